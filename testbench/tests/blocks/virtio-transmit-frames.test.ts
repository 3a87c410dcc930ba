// The way of a frame's bytes, from the bus's beats to the MAC.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { MARKS } from "../../../hdl/rsc/virtio/bus/accesses.js";
import { Random } from "../../traffic/random.js";
import { littleEndian } from "./bits.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { onBench, Script } from "./driver.js";
import { cyclesWith, during, whenValid } from "./samples.js";

const { plan, block } = blocksOf(VIRTIO_CORE);
const { beatBytes } = plan;
const junkBeat = (random: Random) => ({
  mark: random.int(0, 2),
  lastLane: random.int(0, beatBytes - 1),
  data: random.bits(8 * beatBytes),
});

test("the packer turns pieces of any alignment into whole beats, and ends each chain with its mark", async () => {
  const LATENCY = 3;
  const random = new Random(1);
  const script = new Script();
  const expected: object[] = [];
  const ends: number[] = [];
  let cycle = 0;
  const offer = (beat: object) => {
    const junk = () => ({ ...junkBeat(random), firstLane: random.int(0, beatBytes - 1) });
    while (random.chance(0.3)) script.at(cycle++, { beat: { ...junk(), isMark: random.chance(0.5) } });
    script.at(cycle++, { beat: { ...junk(), valid: 1, ...beat } });
  };

  for (const chain of range(120)) {
    const bytes: number[] = [];
    for (let pieces = random.int(chain === 0 ? 2 : 0, 5); pieces > 0; pieces--) {
      const data = random.bytes(beatBytes);
      const firstLane = random.pick([0, random.int(0, beatBytes - 1)]);
      const lastLane = random.pick([beatBytes - 1, random.int(firstLane, beatBytes - 1)]);
      offer({ firstLane, lastLane, data: littleEndian(data) });
      bytes.push(...data.subarray(firstLane, lastLane + 1));
    }
    const mark = random.int(0, 2);
    offer({ isMark: 1, mark });
    ends.push(cycle - 1 + LATENCY);
    while (bytes.length > beatBytes)
      expected.push({ is_last: 0, last_lane: beatBytes - 1, data: littleEndian(bytes.splice(0, beatBytes)) });
    const rest = bytes.length > 0 && { last_lane: bytes.length - 1, data: littleEndian(bytes) };
    expected.push({ is_last: 1, mark, ...rest });
  }

  const samples = await script.run(block("device.outgoing.packer"));
  expect(whenValid(samples, "valid")).toMatchObject(expected);
  expect(cyclesWith(samples, "valid").filter((at) => samples[at].is_last)).toEqual(ends);
});

describe("the frame store", () => {
  const store = block("device.outgoing.store");
  const longestBeats = Math.ceil(plan.maxFrame / beatBytes);
  /** It has a power of two of beats, and keeps room for a longest frame and one beat more. */
  const spareBeats = 2 ** Math.ceil(Math.log2(longestBeats + 256)) - longestBeats - 2;
  const promise = (beats: number) => ({ promise: { valid: 1, payload: beats - 1 } });
  const beatOf = (index: number, beats: number) => ({
    beat: { valid: 1, isLast: index === beats - 1, mark: MARKS.frame, data: index },
  });

  test("sends whole frames without a gap, and nothing of waste, commands or what a reset cut short", () =>
    onBench(store, async (bench) => {
      const random = new Random(2);
      const expected: object[] = [];
      const readiness: boolean[] = [];
      bench.junk = () => ({
        beat: { ...junkBeat(random), isLast: random.chance(0.5) },
        tready: (readiness[bench.now] = random.chance(0.6)),
      });
      for (let chain = 0; chain < 100; chain++) {
        const fate = random.pick(["frame", "frame", "frame", "waste", "command", "cut"] as const);
        const beats = range(random.int(1, 6)).map(() => junkBeat(random));
        for (const [index, beat] of beats.entries()) {
          const isLast = index === beats.length - 1 && fate !== "cut";
          await bench.pause(random.pick([0, 0, 1]));
          await bench.step({ beat: { ...beat, valid: 1, isLast, ...(isLast && { mark: MARKS[fate] }) } });
          const keep = 2 ** (beat.lastLane + 1) - 1;
          if (fate === "frame")
            expected.push({ axis_tdata: beat.data, axis_tkeep: keep, axis_tlast: +isLast });
        }
        if (fate === "cut") await bench.step({ clears: 1 });
      }
      await bench.pause(60);

      const { samples } = bench;
      const offered = cyclesWith(samples, "axis_tvalid");
      expect(offered.filter((at) => readiness[at]).map((at) => samples[at])).toMatchObject(expected);
      const unfinished = offered.filter((at) => !readiness[at] || !samples[at].axis_tlast);
      expect(unfinished.filter((at) => !samples[at + 1].axis_tvalid)).toEqual([]);
    }));

  test("offers a frame three cycles after its last beat, and the next right behind it", async () => {
    const script = new Script().at(0, beatOf(0, 1)).from(10, { tready: 1 });
    for (const index of range(4)) script.at(4 + index, beatOf(index, 4));
    const samples = await script.run(store);
    expect(cyclesWith(samples, "axis_tvalid")).toEqual(during(3, 14));
  });

  test("has room while a longest frame fits beside what was promised and has not left", () =>
    onBench(store, async (bench) => {
      const random = new Random(3);
      bench.junk = () => ({ promise: { payload: random.bits(14) } });
      bench.hold({ tready: 1 });
      await bench.see({ hasRoom: 0 }, promise(5));
      for (const index of range(5)) await bench.step(beatOf(index, 5));
      // A reset forgets the promises that were not kept.
      for (let round = 0; round < 2; round++) {
        await bench.see({ hasRoom: 1 }, {}, 8);
        await bench.step(promise(spareBeats));
        await bench.see({ hasRoom: 1 }, {}, 3);
        await bench.see({ hasRoom: 1 }, promise(1));
        await bench.see({ hasRoom: 1 });
        await bench.see({ hasRoom: 0 }, {}, 3);
        await bench.see({ hasRoom: 0 }, { clears: 1 });
        await bench.see({ hasRoom: 0 });
      }
    }));
});
