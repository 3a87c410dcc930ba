// The receive path as a whole: what its blocks owe only together.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { NET_HEADER_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import { Random } from "../../traffic/random.js";
import { elementsIn, play } from "./receive-surroundings.js";
import { cyclesWith, cyclesWithout, during, pulsesOf, type Sample } from "./samples.js";

/** After a reset or a stop, a few buffers have been fetched within this many cycles. */
const READY = 170;
/** Ethernet, IPv4 and TCP. */
const HEADER_BYTES = 54;

const alone = (bytes: number, isBad = false) => ({ frame: { valid: 1, bytes, sideband: { user: isBad } } });
const opens = (bytes: number, payloadEnd = bytes, entry = 0) => ({
  frame: { valid: 1, opens: 1, entry, bytes, payloadEnd, unitBytes: payloadEnd },
  header: { valid: 1 },
});
const joins = (payload: number, unitBytes: number, closesUnit = 0) => ({
  frame: {
    valid: 1,
    joins: 1,
    closesUnit,
    unitBytes,
    bytes: HEADER_BYTES + payload,
    payloadEnd: HEADER_BYTES + payload,
  },
  header: { valid: 1 },
});
const SWEEP = { sweeps: 1, swept: { valid: 1 } };

const lastAcknowledgement = (samples: Sample[]) => Number(cyclesWith(samples, "bus_bvalid").at(-1));

/** `cycles` have no gap, and begin and end within a few registers after `first` and `last`. */
function expectToSpan(cycles: number[], first: number, last: number) {
  const [begins, ends] = [cycles[0], cycles[cycles.length - 1]];
  expect(cycles).toEqual(during(begins, ends));
  expect(during(first, first + 2)).toContain(begins);
  expect(during(last, last + 4)).toContain(ends);
}

test("it is busy from a frame's verdict until its last write is acknowledged", async () => {
  const samples = await play(READY + 120, {
    ...{ size: 8, length: 2048, verdicts: { [READY]: alone(60) } },
    momentOf: (cycle) => ({ acknowledges: cycle > READY + 100 }),
  });
  expectToSpan(cyclesWith(samples, "status_is_busy"), READY, lastAcknowledgement(samples));
  expect(elementsIn(samples)).toEqual([{ id: 0, length: NET_HEADER_BYTES + 60, isWritten: true }]);
});

test("it is busy while it holds a unit, and counts a join at once only if that has no payload", async () => {
  const [data, ack, closing] = [READY + 20, READY + 60, READY + 140];
  const verdicts = {
    [READY]: opens(60),
    [data]: joins(1, 61),
    [ack]: joins(0, 61),
    [closing]: joins(6, 67, 1),
  };
  const samples = await play(closing + 100, { size: 8, length: 2048, verdicts });
  expectToSpan(cyclesWith(samples, "status_is_busy"), READY, lastAcknowledgement(samples));
  const counted = cyclesWith(samples.slice(0, closing), "status_coalesced_frames");
  expect(counted.map((cycle) => cycle > ack)).toEqual([true]);
  expect(elementsIn(samples)).toEqual([{ id: 0, length: NET_HEADER_BYTES + 67, isWritten: true }]);
});

test("a starved frame cuts no unit while descriptors are on their way, but does once they prove too few", async () => {
  // The unit takes four buffers, which is over its budget. The frame needs five.
  const [posted, answered] = [READY + 10, READY + 120];
  const samples = await play(answered + 60, {
    ...{ size: 8, length: 64, verdicts: { [READY]: opens(240), [READY + 20]: alone(300) } },
    momentOf: (cycle) => ({
      availableIndex: cycle < posted ? 6 : 8,
      answersReads: cycle < posted || cycle >= answered,
    }),
  });
  expect(cyclesWith(samples, "room_is_exhausted").map((cycle) => cycle > answered)).toEqual([true]);
});

test("a starved frame cuts no unit while a closed one's spare buffers are coming back", async () => {
  // The first unit keeps 5 of its 14 buffers: the others held only a trailer. The second unit's 10 are over the
  // budget, and leave 8 free. The frame needs 14.
  const verdicts = {
    [READY + 30]: opens(210, 60),
    [READY + 40]: joins(1, 61),
    [READY + 50]: opens(140, 140, 1),
    [READY + 60]: SWEEP,
    [READY + 70]: alone(210),
  };
  const samples = await play(READY + 330, { size: 32, length: 16, verdicts });
  expect(cyclesWith(samples, "room_is_exhausted")).toEqual([]);
  expect(samples.at(-1)?.device_used_index).toBe(5 + 14);
});

test("with the queue off it reads nothing, and is stopped unless a small write is under way", async () => {
  const samples = await play(READY, {
    ...{ size: 8, length: 2048 },
    momentOf: (cycle) => ({ isRunning: false, writesSmall: cycle === 10, acknowledges: cycle > 50 }),
  });
  const unstopped = cyclesWithout(samples, "device_is_stopped").filter((cycle) => cycle > 0);
  expectToSpan(unstopped, 10, lastAcknowledgement(samples));
  expect(cyclesWith(samples, "device_read_valid")).toEqual([]);
});

test("a write that failed while the queue was off does not hold back the next driver's frames", async () => {
  const samples = await play(READY + 80, {
    ...{ size: 8, length: 2048, verdicts: { [READY]: alone(60) } },
    momentOf: (cycle) => ({ isRunning: cycle > 60, writesSmall: cycle === 10, fails: cycle < 60 }),
  });
  expect(pulsesOf(samples, "device_faults")).toEqual(["write_error"]);
  expect(samples.at(-1)?.device_used_index).toBe(1);
});

test("once stopped it has forgotten the old driver, so a new one may post the same buffers at once", async () => {
  const [stop, next] = [READY + 80, READY + 330];
  let isRestarted = false;
  const samples = await play(next + 80, {
    ...{ size: 16, length: 2048, verdicts: { [READY]: alone(60), [next]: alone(70) } },
    momentOf(cycle, before) {
      isRestarted ||= cycle > stop && before.device_is_stopped === 1;
      return { isRunning: cycle < stop || isRestarted };
    },
  });
  const [stopped] = cyclesWith(samples, "device_is_stopped").filter((cycle) => cycle > stop);
  expect([stop, stopped, next + 79].map((cycle) => samples[cycle].device_used_index)).toEqual([1, 0, 1]);
  expect(pulsesOf(samples, "device_faults")).toEqual([]);
  expect(elementsIn(samples).map(({ id }) => id)).toEqual([0, 0]);
});

test("a stop waits for spare buffers to come back, so that the next driver's frames find none", async () => {
  // Of the unit's 58 buffers, 52 held only a trailer. They are still coming back long after the last write.
  const [opened, closed, stop, next] = [READY + 150, READY + 400, READY + 450, READY + 680];
  const samples = await play(next + 50, {
    ...{ size: 64, length: 12 },
    verdicts: { [opened]: opens(680, 58), [closed]: joins(1, 59, 1), [next]: alone(60) },
    momentOf: (cycle) => (cycle < stop ? {} : { isRunning: cycle >= next - 5, availableIndex: 0 }),
  });
  expect(elementsIn(samples)).toHaveLength(6);
  expect(samples[next - 6].device_is_stopped).toBe(1);
  expect(cyclesWith(samples.slice(next), "bus_awvalid")).toEqual([]);
});

test("behind a slow memory, every good frame's buffers are used in order and after they are written", async () => {
  const random = new Random(1);
  const [size, length, stalledUntil] = [64, 80, READY + 250];
  const times = (count: number, bytes: () => number, isBad = false) =>
    range(count).map(() => ({ bytes: bytes(), isBad }));
  // Bad frames pile up behind the first long frame, and short ones close faster than the second one's elements leave.
  const frames = [
    ...[...times(1, () => 1500), ...times(30, () => 60, true)],
    ...[...times(1, () => 1500), ...times(20, () => 60)],
    ...times(12, () => random.int(60, 400)),
  ];
  const verdicts = Object.fromEntries(
    frames.map(({ bytes, isBad }, index) => [READY + 5 * index, alone(bytes, isBad)]),
  );
  const samples = await play(1350, {
    ...{ size, length, verdicts },
    momentOf: (cycle, before) => ({
      availableIndex: size + Number(before.device_used_index ?? 0),
      takesWrites: cycle > stalledUntil && random.chance(0.8),
    }),
  });
  const lengths = frames
    .filter(({ isBad }) => !isBad)
    .map(({ bytes }) => NET_HEADER_BYTES + bytes)
    .flatMap((bytes) =>
      range(Math.ceil(bytes / length)).map((index) => Math.min(length, bytes - index * length)),
    );
  expect(elementsIn(samples)).toEqual(
    lengths.map((length, index) => ({ id: index % size, length, isWritten: true })),
  );
  expect(pulsesOf(samples, "device_faults")).toEqual([]);
});
