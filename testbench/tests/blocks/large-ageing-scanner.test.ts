// When the large table's ageing scanner names which unit.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { CONTEXTS_PER_ROW } from "../../../hdl/rsc/geometry.js";
import { Random } from "../../traffic/random.js";
import { flagsOf } from "./bits.js";
import { blocksOf, LARGE_CORE } from "./cores.js";
import { onBench } from "./driver.js";
import { FLOWS, rowOf, contextsOf } from "./large-table.js";
import { stageOfPort, type Stimulus } from "./ports.js";
import { cyclesWith, type Sample } from "./samples.js";

const ageingScanner = blocksOf(LARGE_CORE).block("ageing_scanner");
/** From the reading of a row to the naming of its first unit. */
const LATENCY = 4;
/** Between two rounds, so that the evictions of one show in the next. */
const REST = 10;
/** From a close-all until the context allocator's range shows it. The hold-off is the last four cycles up to then. */
const TO_RANGE = stageOfPort(ageingScanner, "range_first") - stageOfPort(ageingScanner, "closes_all");
const HOLD_OFF = [-3, -2, -1, 0].map((offset) => TO_RANGE + offset);

type Unit = Partial<Record<"isHeld" | "isOld" | "isIdle" | "isLarge", boolean>>;
const nobody = (cycles: number) => range(cycles).map(() => "");

/** Plays the context RAM, which shows a row two advances after it was asked for. */
function scanning(units: readonly Unit[], cycles: number, drive: (cycle: number) => Stimulus) {
  const asked = [0, 0];
  return onBench(ageingScanner, (bench) =>
    bench.answer(cycles, (cycle, before) => {
      if (before.advances) asked.push(Number(before.row));
      const mask = (flag: keyof Unit) =>
        flagsOf(contextsOf(asked[asked.length - 2]), (context) => units[context]?.[flag]);
      const state = { isHeld: mask("isHeld"), isOld: mask("isOld"), isIdle: mask("isIdle") };
      return { state: { ...state, isLarge: mask("isLarge") }, ...drive(cycle) };
    }),
  );
}

function named({
  candidate_valid,
  candidate_context,
  candidate_is_closed,
  candidate_is_old,
  candidate_is_idle,
}: Sample) {
  if (candidate_valid === 0) return "";
  if (candidate_is_closed !== 0) return `${candidate_context} closed`;
  // A unit that is old counts as idle too.
  const why = candidate_is_idle
    ? candidate_is_old
      ? "old"
      : "idle"
    : candidate_is_old
      ? "only old"
      : "large";
  return `${candidate_context} ${why}`;
}

const randomUnits = (random: Random, isHeld: number): Unit[] =>
  range(FLOWS).map(() => ({
    ...{ isHeld: random.chance(isHeld), isLarge: random.chance(0.3) },
    ...{ isOld: random.chance(0.1), isIdle: random.chance(0.1) },
  }));

test("goes round the open units at a row or a due unit a cycle, rests, and hands on the closed ones first", async () => {
  const random = new Random(1);
  const units = randomUnits(random, 0.35);
  /** What is named in each cycle of one pass. `first` and `end` count on beyond the ring's end. */
  const pass = (first: number, end: number, isClosed: boolean) =>
    range(rowOf(end) - rowOf(first) + 1).flatMap((step) => {
      const held = contextsOf(rowOf(first) + step)
        .filter((context) => context >= first && context < end && units[context % FLOWS].isHeld)
        .map((context) => ({ context: context % FLOWS, ...units[context % FLOWS] }));
      const due = held.filter(({ isOld, isIdle }) => isClosed || isOld || isIdle);
      if (due.length > 0)
        return due.map(({ context, isOld }) => `${context} ${isClosed ? "closed" : isOld ? "old" : "idle"}`);
      const large = held.find(({ isLarge }) => isLarge);
      return large ? `${large.context} large` : "";
    });

  const expected = nobody(LATENCY);
  const [ranges, closeAlls]: [Stimulus[], number[]] = [[], []];
  let first = 0;
  for (const lane of random.shuffled(range(CONTEXTS_PER_ROW))) {
    // With as many rows as a rest has cycles, a rest that the close-all cut into is over after them.
    const end = (rowOf(first) + REST) * CONTEXTS_PER_ROW + lane;
    const closesAt = expected.length + random.int(20, 70);
    while (ranges.length < closesAt + TO_RANGE) ranges.push({ first: first % FLOWS, end: end % FLOWS });
    while (expected.length <= closesAt + HOLD_OFF[0])
      expected.push(...pass(first, end, false), ...nobody(REST));
    expected.splice(closesAt + HOLD_OFF[0] + 1, Infinity, ...nobody(HOLD_OFF.length - 1 + LATENCY));
    expected.push(...pass(first, end, true));
    closeAlls.push(closesAt);
    first = end;
  }

  const samples = await scanning(units, expected.length, (cycle) => ({
    range: ranges[cycle] ?? { first: first % FLOWS, end: first % FLOWS },
    closesAll: closeAlls.includes(cycle),
  }));
  expect(samples.map(named)).toEqual(expected);
  expect(cyclesWith(samples, "is_held_off")).toEqual(
    closeAlls.flatMap((at) => HOLD_OFF.map((delay) => at + delay)),
  );
  expect(new Set(expected.map((name) => name.split(" ")[1] ?? "")).size).toBe(5);
});

test("however close the close-alls, it hands on each closed unit once and in order, and names none as open", async () => {
  const random = new Random(2);
  const units = randomUnits(random, 0.8);
  const [BUSY, CYCLES] = [1200, 1260];
  // They come in bursts.
  const closesAll = range(CYCLES).map(
    (cycle) => cycle < BUSY && random.chance(cycle % 100 < 50 ? 0.3 : 0.03),
  );
  let [first, end] = [0, 0];
  const firsts: number[] = [];
  const samples = await scanning(units, CYCLES, (cycle) => {
    if (closesAll[cycle - TO_RANGE]) first = end;
    if (cycle < BUSY && random.chance(0.4)) end++;
    firsts.push(first);
    return { range: { first: first % FLOWS, end: end % FLOWS }, closesAll: closesAll[cycle] };
  });

  const closed = range(first).flatMap((context) =>
    units[context % FLOWS].isHeld ? `${context % FLOWS} closed` : [],
  );
  expect(samples.map(named).filter((name) => name.endsWith("closed"))).toEqual(closed);
  const open = cyclesWith(samples, "candidate_valid").filter((cycle) => !samples[cycle].candidate_is_closed);
  expect(open.filter((cycle) => Number(samples[cycle].candidate_context) < firsts[cycle])).toEqual([]);
  expect(open.filter((cycle) => samples[cycle - 1].is_held_off)).toEqual([]);
  expect(end).toBeLessThan(FLOWS);
  expect(Math.min(open.length, closed.length)).toBeGreaterThan(10);
});

test("names the lower of two due units first, and says of each whether it is old, wherever they sit in a row", async () => {
  const pairs = range(CONTEXTS_PER_ROW).flatMap((high) => range(high).map((low) => [low, high]));
  const ROWS = 30;
  for (let done = 0; done < pairs.length; done += ROWS) {
    const units: Unit[] = [];
    const expected = pairs.slice(done, done + ROWS).flatMap((lanes, row) => {
      const [idle, old] = lanes.map((lane) => contextsOf(row)[lane]);
      units[idle] = { isHeld: true, isIdle: true };
      units[old] = { isHeld: true, isOld: true };
      return [`${idle} idle`, `${old} old`];
    });
    const inUse = { range: { first: 0, end: ROWS * CONTEXTS_PER_ROW } };
    const samples = await scanning(units, LATENCY + expected.length, () => inUse);
    expect(samples.slice(LATENCY).map(named)).toEqual(expected);
  }
});

test("a frame makes it forget its own unit, and no other of the row", async () => {
  // In row n the frame is for lane n.
  const contexts = range(CONTEXTS_PER_ROW ** 2);
  const touched = range(CONTEXTS_PER_ROW).map((row) => contextsOf(row)[row]);
  const units = contexts.map(() => ({ isHeld: true, isIdle: true }));
  const samples = await scanning(units, LATENCY + contexts.length - touched.length, (cycle) => ({
    range: { first: 0, end: contexts.length },
    // Each row takes a cycle for each unit that is left, and the frames keep just ahead.
    event: { context: touched[Math.floor(cycle / (CONTEXTS_PER_ROW - 1))] ?? 0, touches: 1 },
  }));
  expect(samples.slice(LATENCY).map(named)).toEqual(
    contexts.flatMap((context) => (touched.includes(context) ? [] : `${context} idle`)),
  );
});

const CONTEXT = 3 * CONTEXTS_PER_ROW + 9;
const [JOINS, REPLACES] = [{ touches: 1 }, { touches: 1, replaces: 1 }];

test.each([
  ["forgets an idle unit that a frame joins", "isIdle", JOINS, true],
  ["forgets a large unit that a frame joins", "isLarge", JOINS, true],
  ["forgets an old unit that a frame replaces", "isOld", REPLACES, true],
  ["still names an old unit that a frame joins", "isOld", JOINS, false],
  ["still names a unit whose context is only on the port", "isIdle", {}, false],
  [
    "still names a unit if a frame replaces its neighbour",
    "isIdle",
    { ...REPLACES, context: CONTEXT + 1 },
    false,
  ],
  [
    "still names a unit if a frame replaces one a row on",
    "isOld",
    { ...REPLACES, context: CONTEXT + CONTEXTS_PER_ROW },
    false,
  ],
])("between a unit's reading and its turn, it %s", async (_, flag, event, forgets) => {
  // Three due units in each row before it make its row wait at every step, and two more come before it in its own.
  const before = [0, 1, 2, 16, 17, 18, 32, 33, 34, ...(flag === "isLarge" ? [] : [48, 49])];
  const units: Unit[] = range(FLOWS).map((context) => ({ isHeld: before.includes(context), isOld: true }));
  units[CONTEXT] = { isHeld: true, [flag]: true };
  // A unit of the next row must not stand in for it.
  units[CONTEXT + CONTEXTS_PER_ROW] = { isHeld: true, isLarge: true };
  // Each trial ends in a reset, and has the frame a cycle later than the one before.
  const [turn, length] = [LATENCY + before.length, LATENCY + before.length + 2];
  const samples = await scanning(units, length * turn, (cycle) => ({
    range: { first: 0, end: 5 * CONTEXTS_PER_ROW },
    rst: cycle % length === length - 1,
    ...(cycle % length === Math.floor(cycle / length) && { event: { context: CONTEXT, ...event } }),
  }));
  const reading = samples.findIndex(({ row, advances }) => row === rowOf(CONTEXT) && advances);
  const forgotten = range(turn).filter((at) => !named(samples[at * length + turn]).startsWith(`${CONTEXT} `));
  // From the cycle before its turn on, it is the unit closer that spares it.
  expect(forgotten).toEqual(range(turn).filter((at) => forgets && at >= reading && at < turn - 1));
});
