import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { LITERAL_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import { LITERAL_PERIOD } from "../../../hdl/rsc/virtio/receive/write/aligner.js";
import { Random } from "../../traffic/random.js";
import { bytesIn, maskOf } from "./bits.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { junkFor, stageOfPort } from "./ports.js";
import { cyclesWith, during } from "./samples.js";

describe.each([64, 128] as const)("the aligner at %i bits", (dataWidth) => {
  const { plan, block } = blocksOf({ ...VIRTIO_CORE, dataWidth });
  const aligner = block("receive.aligner");
  const { beatBytes } = plan;
  const [entry, exit] = ["move_steps", "beat_valid"].map((port) => stageOfPort(aligner, port));

  /** Sends random writes, each a leading step and a few beats. Between steps all other inputs are junk. */
  async function expectBeats(isFromFrame: boolean) {
    const [random, script] = [new Random(dataWidth), new Script()];
    const expected: { cycle: number; strobes: bigint; last: number; lanes: number[]; bytes: number[] }[] = [];
    let [cycle, shift, before] = [0, 0, 0n];
    for (const step of range(120)) {
      const rest = { ...junkFor(aligner, random, /move|data/), move: { steps: 0, writes: 0 } };
      while (random.chance(0.3)) script.item(cycle++, rest);
      const writes = step > 0 && random.chance(0.75);
      if (!writes) shift = random.int(0, beatBytes - 1);
      const [data, literal, endsBurst] = [
        random.bits(dataWidth),
        random.bits(8 * LITERAL_BYTES),
        random.int(0, 1),
      ];
      const firstLane = random.pick([0, random.int(0, beatBytes - 1)]);
      const firstByte = random.int(0, LITERAL_BYTES - 1);
      const furthest = Math.min(
        beatBytes - 1,
        isFromFrame ? Infinity : firstLane + LITERAL_BYTES - 1 - firstByte,
      );
      const lastLane = random.pick([furthest, random.int(firstLane, furthest)]);
      const turn = (firstByte - firstLane) & (LITERAL_PERIOD - 1);
      const move = { steps: 1, writes, endsBurst, isFromFrame, shift, firstLane, lastLane, literal, turn };
      const lanes = during(firstLane, lastLane);
      const bytes = isFromFrame
        ? [before, data].flatMap((beat) => bytesIn(beat, beatBytes)).slice(beatBytes - shift + firstLane)
        : bytesIn(literal, LITERAL_BYTES).slice(firstByte);
      const strobes = maskOf(lanes);
      if (writes)
        expected.push({
          cycle: cycle + exit,
          strobes,
          last: endsBurst,
          lanes,
          bytes: bytes.slice(0, lanes.length),
        });
      script.item(cycle++, { move, data });
      before = data;
    }
    const samples = await script.run(aligner);
    expect(cyclesWith(samples, "beat_valid")).toEqual(expected.map(({ cycle }) => cycle));
    for (const { cycle, strobes, last, lanes, bytes } of expected) {
      const beat = samples[cycle];
      const all = bytesIn(beat.beat_payload_data, beatBytes);
      expect([BigInt(beat.beat_payload_strobes ?? 0), beat.beat_payload_last]).toEqual([strobes, last]);
      expect(lanes.map((lane) => all[lane])).toEqual(bytes);
    }
  }

  test("shifts a frame up, and fills the low lanes from the step before, however long ago", () =>
    expectBeats(true));

  test("turns a literal to the lanes that are written", () => expectBeats(false));

  test("is busy from a step that writes until its beat is out", async () => {
    const script = new Script().item(0, { move: { steps: 1 } }).item(10, { move: { steps: 1, writes: 1 } });
    expect(cyclesWith(await script.run(aligner), "is_busy")).toEqual(during(10 + entry, 10 + exit));
  });
});
