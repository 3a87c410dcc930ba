import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { junkFor, type Stimulus } from "./ports.js";
import { cyclesWith, during, sampleOf, whenValid } from "./samples.js";

const { plan, block } = blocksOf(VIRTIO_CORE);
const pieces = block("receive.pieces");
const FIFO_BYTES = plan.frameFifoBeats * plan.beatBytes;
const QUEUE_DEPTH = 32;

/** Plays the walker, and lists the pieces that its strides ask for. */
class Walker {
  readonly script = new Script();
  readonly pieces: Stimulus[] = [];
  private cycle = 0;
  /** Where the next frame begins in the frame FIFO. */
  private position = 0;

  constructor(private readonly random: Random) {}

  private noStride() {
    return junkFor(pieces, this.random, /^stride_(?!valid|finishes)/);
  }

  /** A span over a few buffers. It may first pass buffers that get none of it. */
  private span(bytes: number, source: number, isPatch: boolean, leaves: boolean) {
    const { random, script } = this;
    const literal = random.bits(96);
    let [done, beginsSpan] = [0, true];
    do {
      while (random.chance(0.2)) script.at(this.cycle++, this.noStride());
      const length =
        done === 0 && random.chance(0.2)
          ? 0
          : random.pick([bytes - done, random.int(Math.min(1, bytes), bytes - done)]);
      const [id, from] = [random.bits(8), random.int(100, 60000)];
      const to = length > 0 ? from + length : from - random.int(0, 100);
      const endsChain = leaves && length > 0 && done + length === bytes;
      script
        .at(this.cycle++, { stride: { valid: 1, id, from, to, beginsSpan, isPatch, endsChain } })
        .at(this.cycle, { literal });
      const origin = {
        isFromFrame: !isPatch,
        source: (source + done) % FIFO_BYTES,
        ...(isPatch ? { literal } : {}),
      };
      if (length > 0) this.pieces.push({ ...origin, id, offset: from, bytes: length, endsChain, isEmpty: 0 });
      [done, beginsSpan] = [done + length, false];
    } while (done < bytes);
  }

  task(kind: string) {
    const { random, script, position } = this;
    const [closes, discards] = [kind === "closes" || kind === "discardsUnit", kind.startsWith("discards")];
    const [payloadStart, payloadBytes, trailer] = [
      random.int(42, 94),
      random.pick([0, 1, random.int(2, 9000)]),
      random.pick([0, 0, 20]),
    ];
    const bytes = payloadStart + payloadBytes + trailer;
    const task = { closes, discards, bytes, payloadStart, payloadBytes, hasTrailer: trailer > 0 };
    script.from(this.cycle, junkFor(pieces, random, /^task_/));
    this.cycle += random.int(0, 2);
    script
      .from(this.cycle, { task })
      .at(this.cycle++, { start: { loads: 1, ...(discards ? {} : { [kind]: 1 }) } });
    if (!closes) this.position += Math.ceil(bytes / plan.beatBytes) * plan.beatBytes;

    if (kind === "joins") this.span(payloadBytes, position + payloadStart, false, false);
    else if (!discards) this.span(closes ? 0 : bytes, position, false, false);
    if (kind === "closes" || kind === "isAlone")
      for (const isLast of [false, true]) this.span(random.int(2, 12), 0, true, isLast);
    else script.at(this.cycle++, { ...this.noStride(), stride: { finishes: 1 } });
    this.cycle++;

    const leavesEndUnread =
      kind === "discardsFrame" || (kind === "joins" && (trailer > 0 || payloadBytes === 0));
    if (leavesEndUnread)
      this.pieces.push({ isEmpty: 1, isFromFrame: 1, endsChain: 0, source: this.position % FIFO_BYTES });
  }
}

describe("the pieces", () => {
  test("say where each stride's bytes come from, and free the frames whose end is not read", async () => {
    const random = new Random(1);
    const walker = new Walker(random);
    const kinds = ["opens", "joins", "joins", "joins", "closes", "isAlone", "discardsFrame", "discardsUnit"];
    for (const kind of range(20).flatMap(() => random.shuffled(kinds))) walker.task(kind);
    const samples = await walker.script.from(0, { takesPiece: 1 }).run(pieces);
    expect(whenValid(samples, "piece_valid")).toMatchObject(
      walker.pieces.map((payload) => sampleOf(pieces, { piece: { payload } })),
    );
    expect(samples.at(-1)?.is_busy).toBe(0);
  });

  test("stop the walker when there is just room for the strides under way", async () => {
    const stride = (id: number) => ({ stride: { valid: 1, id, to: 8 } });
    const eager = await new Script().from(0, stride(0)).run(pieces, 2 * QUEUE_DEPTH);
    const allowed = cyclesWith(eager, "has_space");
    // Four places are kept for a task that has started by then.
    expect(allowed).toEqual(range(QUEUE_DEPTH - 4));

    const script = new Script().from(40, { takesPiece: 1 });
    for (const id of range(QUEUE_DEPTH)) script.at(id, stride(id));
    const samples = await script.run(pieces, 40);
    expect(whenValid(samples.slice(40), "piece_valid").map((piece) => piece.piece_payload_id)).toEqual(
      range(QUEUE_DEPTH),
    );
    expect(cyclesWith(samples, "is_busy")).toEqual(during(1, 39 + QUEUE_DEPTH));
  });

  test.each([
    ["a stride until its piece is taken", { stride: { valid: 1, to: 8 } }, during(6, 15)],
    ["a stride until it proves to have no bytes", { stride: { valid: 1, from: 8, to: 8 } }, during(6, 7)],
    ["no piece that only frees a frame", { stride: { finishes: 1 } }, []],
  ])("are busy with %s", async (_, stride, cycles) => {
    const script = new Script()
      .at(4, { start: { loads: 1 }, task: { discards: 1 } })
      .at(5, stride)
      .at(15, { takesPiece: 1 });
    expect(cyclesWith(await script.run(pieces), "is_busy")).toEqual(cycles);
  });
});
