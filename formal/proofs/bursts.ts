import { All, Concat, Constant, Gate, If, stageOf, type Value } from "../../hdl/lang/index.js";
import { RECEIPTS } from "../../hdl/rsc/virtio/receive/shape.js";
import { addresser } from "../../hdl/rsc/virtio/receive/write/addresser.js";
import { aligner } from "../../hdl/rsc/virtio/receive/write/aligner.js";
import { burster } from "../../hdl/rsc/virtio/receive/write/burster.js";
import { CoreHarness } from "../blocks.js";
import { followBeats } from "../by-name.js";
import { Implies, NEVER, Same, type Values } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

/** `lastByte` + 1 bytes from `address` on, unless it is empty. */
type Write = Values<"address" | "lastByte" | "isEmpty" | "receipt">;

const BOUNDARY_BITS = 12;

/** Any pieces, elements and small writes go in. Each gets its buffer's, the ring's or its own address. */
function checkAddresses(h: CoreHarness): void {
  const { inputs, outputs } = h.block("receive.addresser", addresser);
  const { piece, element, small, usedAddress } = h.cut("source", { ...inputs, advances: [] });
  const { takes, write } = h.lift(outputs);
  const advances = h.lift(inputs.advances);
  const own = (register: string): Value => h.peek(`receive.addresser.${register}_reg`);
  const { width } = own("picked_offset");
  const wide = (bytes: Value | number): Value =>
    typeof bytes === "number"
      ? Constant(bytes, piece.payload.bytes.width)
      : bytes.extend(piece.payload.bytes.width);
  const picked = h.top.pipe(
    "ghost_picked",
    {
      offset: If(
        small.valid,
        0,
        If(takes.piece, piece.payload.offset.extend(width), element.payload.offset.extend(width)),
      ),
      bytes: If(small.valid, wide(small.payload.bytes), If(takes.piece, piece.payload.bytes, wide(8))),
      ...{ isSmall: small.valid, isPiece: takes.piece, address: small.payload.address },
    },
    advances,
  );
  const base = If(picked.isPiece, own("addresses_word"), If(picked.isSmall, picked.address, usedAddress));
  const based = h.top.pipe("ghost_based", { base, offset: picked.offset, bytes: picked.bytes }, advances);
  const added = h.top.pipe(
    "ghost_added",
    { address: based.base.add(based.offset.extend(base.width)), lastByte: based.bytes.sub(1) },
    advances,
  );
  const placed = h.top.pipe("ghost_placed", added, advances);
  const [low, high] = [own("added_low"), own("added_high")];
  h.assert({
    writeHasItsAddress: Implies(write.valid, Same(placed, write.payload)),
    lemmaPicked: Implies(
      own("has_picked"),
      Same(
        [own("picked_offset"), own("picked_bytes"), own("small_address")],
        [picked.offset, picked.bytes, picked.address],
      ),
      Same(
        [picked.isPiece, picked.isSmall],
        [own("picked_receipt").eq(RECEIPTS.none), own("picked_receipt").eq(RECEIPTS.smallWrite)],
      ),
    ),
    lemmaBased: Implies(
      own("has_based"),
      Same(based, { base: own("base"), offset: own("based_offset"), bytes: own("based_bytes") }),
    ),
    lemmaAdded: Implies(
      own("has_added"),
      Same(added, {
        address: Concat(high.add(low.msb.extend(high.width)), low.truncate(width)),
        lastByte: own("added_last_byte"),
      }),
    ),
  });
}

/** The write that the burster is at, and how many beats of it have gone before this step. */
function followWrites(
  h: CoreHarness,
): Write & Values<"writes" | "beat" | "isUnfinished" | "position" | "end"> {
  const { lane } = h.plan.bits;
  const { inputs, outputs } = h.block("receive.burster", burster);
  const { write, hasSpace } = h.cut("burster", inputs);
  const own = (register: string): Value => h.peek(`receive.burster.${register}_reg`);
  const { address, lastByte, isEmpty, receipt } = write.payload;
  const planned = h.top.pipe(
    "ghost_planned",
    { address, lastByte, isEmpty, receipt },
    h.lift(outputs.advances),
  );
  const reachOf = ({ address, lastByte }: Write): Value =>
    h.shared(lastByte.addWithCarry(address.truncate(lane).extend(lastByte.width)));
  const lastBeatOf = (write: Write): Value =>
    Gate(write.isEmpty.not(), reachOf(write).slice(lane)).extend(own("last_index").width);
  const lastIndexOf = (write: Write, primes: Value): Value =>
    lastBeatOf(write).add(primes.andNot(write.isEmpty).extend(own("last_index").width));
  const next = { valid: own("is_planned"), lastIndex: lastIndexOf(planned, own("planned_primes")) };
  const { beat, lastIndex, takesRun } = followBeats(h, "receive.burster", next, hasSpace);
  const run = h.top.pipe("ghost_run", planned, takesRun);
  const holds = (stage: string, write: Write): Value =>
    All(
      Same(
        [own(`${stage}_is_empty`), own(`${stage}_receipt`), own(`${stage}_last_lane`)],
        [write.isEmpty, write.receipt, reachOf(write).truncate(lane)],
      ),
      Same(
        [own(`${stage}_page`), own(`${stage}_first_lane`)],
        [write.address.slice(64 - own(`${stage}_page`).width), write.address.truncate(lane)],
      ),
      Implies(write.isEmpty, own(`${stage}_primes`)),
    );
  const firstBeat = (write: Write): Value => write.address.slice(lane, own("planned_first_beat").width);
  const wide = (beats: Value): Value => beats.extend(own("run_start").width);
  const position = own("run_start").add(wide(beat.index));
  const primes = own("run_primes");
  h.assert({
    lemmaPlanned: Implies(
      own("is_planned"),
      holds("planned", planned),
      own("planned_first_beat").eq(firstBeat(planned)),
      wide(own("planned_last_beat")).eq(wide(lastBeatOf(planned))),
    ),
    lemmaRun: Implies(
      beat.valid.or(beat.last.not()),
      All(holds("run", run), lastIndex.eq(lastIndexOf(run, primes)), lastBeatOf(run).le(lastIndex)),
      Same(
        [own("run_start"), own("run_end")],
        [wide(firstBeat(run)).sub(wide(primes)), wide(firstBeat(run)).add(wide(lastBeatOf(run)))],
      ),
    ),
    lemmaPrimed: own("has_primed")
      .eq(All(primes, beat.index.eq(beat.valid.extend(beat.index.width))))
      .or(If(beat.valid, beat.index.eq(0), beat.last)),
  });
  h.assert({
    lemmaPosition: Implies(
      beat.valid.or(beat.last.not()).and(beat.index.any().or(primes.not())),
      position.le(own("run_end")),
      position.eq(own("run_end")).eq(beat.last),
    ),
  });
  const hasBegun = beat.index.any().or(primes.not());
  return h.shared({
    ...{ ...run, position, end: own("run_end"), beat: beat.index.sub(primes.extend(beat.index.width)) },
    ...{ writes: beat.valid.and(hasBegun), isUnfinished: hasBegun.andNot(beat.last) },
  });
}

export const burstsProof: Proof = {
  name: "bursts",
  claim:
    "A write goes to its buffer's address plus its offset, or to the used ring's. Its strobes are those of its bytes and no others. Each burst has as many beats as it says, and crosses no 4 KiB boundary. Only a write's last burst has its receipt.",
  assumes: [],
  fault: {
    description: "A write's last beat has all its strobes.",
    plant: (h) => h.rewire("receive.burster.move_last_lane_reg", (lane) => lane.or(lane.not())),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { bits } = h.plan;
    checkAddresses(h);
    const stepped = followWrites(h);
    const cutter = h.block("receive.burster", burster).outputs;
    const { beat } = h.lift(h.block("receive.aligner", aligner).outputs);
    const [burstStage, beatStage] = ["burster.burst_valid", "aligner.beat_valid"].map((path) =>
      stageOf(h.signal(`receive.${path}`).value),
    );
    const burst = h.pastSinceReset(h.lift(cutter.burst), beatStage - burstStage);
    const write = h.pastSinceReset(stepped, beatStage - 1);

    // Addresses count beats here.
    const due = h.shared(write.address.slice(bits.lane).add(write.beat.extend(64 - bits.lane)));
    const first = { at: burst.payload.address.slice(bits.lane), left: burst.payload.length };
    const rest = h.ghost("rest", first);
    const [at, left] = [If(burst.valid, first.at, rest.at), If(burst.valid, first.left, rest.left)];
    h.top.update(rest, { at: at.add(1), left: left.sub(1) }, beat.valid);
    const isInBurst = h.top.pipeWithReset("ghost_is_in_burst", beat.payload.last.not(), beat.valid);
    const lane = h.chosen("lane", bits.lane);
    const fromBeatStart = Concat(NEVER, write.beat, lane);
    const wide = (bytes: Value): Value => bytes.extend(fromBeatStart.width);
    const isWritten = fromBeatStart.sub(wide(write.address.truncate(bits.lane))).le(wide(write.lastByte));
    const inBurst = write.position.truncate(left.width);
    const isFinal = h.shared(write.position.slice(left.width).eq(write.end.slice(left.width)));
    const leftNow = h.shared(If(isFinal, write.end.truncate(left.width), 2 ** left.width - 1).sub(inBurst));
    const was = h.pastSinceReset({ goesOn: write.isUnfinished.andNot(inBurst.all()), due, leftNow });
    h.assert({
      lemmaBeatsLeft: Implies(beat.valid, left.eq(leftNow)),
      eachBeatIsWrittenOnce: beat.valid.eq(write.writes),
      beatHasItsAddress: Implies(
        beat.valid,
        at.eq(due),
        Implies(burst.valid, burst.payload.address.truncate(bits.lane).eq(0)),
      ),
      strobesAreTheWritesBytes: Implies(beat.valid, beat.payload.strobes.at(lane).eq(isWritten)),
      burstBeginsWithItsAddress: burst.valid.eq(beat.valid.andNot(isInBurst)),
      burstHasItsLength: Implies(beat.valid, beat.payload.last.eq(left.eq(0))),
      burstStaysInPage: All(beat.valid, isInBurst, at.truncate(BOUNDARY_BITS - bits.lane).eq(0)).not(),
      lastBurstHasTheReceipt: Implies(burst.valid, burst.payload.receipt.eq(Gate(isFinal, write.receipt))),
      lastBurstEndsTheWrite: Implies(beat.valid.and(beat.payload.last), write.isUnfinished.ne(isFinal)),
      lemmaInBurst: isInBurst
        .eq(was.goesOn)
        .and(Implies(isInBurst, rest.at.eq(was.due.add(1)), rest.left.eq(was.leftNow.sub(1)))),
    });
    h.cover({
      writeIsCut: burst.valid.and(write.beat.any()),
      lastBeatIsPartial: All(beat.valid, isInBurst, beat.payload.strobes.msb.not()),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: beatStage + 1 },
      reach: beatStage + 10,
      parameters: "this configuration",
    };
  },
};
