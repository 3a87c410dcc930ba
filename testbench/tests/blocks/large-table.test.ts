// The large table's choices: which seat a unit gets, and when the patrol comes to it.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { blocksOf, Script, whenValid } from "./driver.js";

const { block } = blocksOf(
  { dataWidth: 512, flows: 512, bufferKib: 128, clockMhz: 64 },
  { idleTimeoutUs: 1, maxAgeUs: 2 },
);
const lanes = (...numbers: number[]) => numbers.reduce((mask, lane) => mask | (1 << lane), 0);

describe("the patrol", () => {
  /** The open units sit in seats 3 to 19, and every row is in the same state. */
  const scene = (state: object) =>
    new Script().from(0, { range: { first: 3, end: 20 }, state: { isHeld: 0xffff, ...state } });
  async function suspects(script: Script) {
    const samples = await script.at(60, {}).run(block("patrol"), 0);
    return samples.flatMap((sample, cycle) =>
      sample.suspect_valid === 0 || cycle < 14 ? [] : { ...sample, cycle },
    );
  }
  const seatsOf = async (script: Script) =>
    (await suspects(script)).map(({ suspect_seat: seat, cycle }) => [cycle, seat]);

  test("names each unit that is due, the lowest first, and then rests", async () => {
    const round = (start: number) => [
      [start, 5],
      [start + 1, 9],
      [start + 2, 17],
    ];
    expect(await seatsOf(scene({ isIdle: lanes(1, 5, 9) }))).toEqual([18, 31, 44, 57].flatMap(round));
  });

  test("names one large unit of a row, if none there is due, and says why it names each", async () => {
    const why = async (state: object) =>
      (await suspects(scene(state)))
        .slice(0, 2)
        .map((each) => [each.suspect_seat, each.suspect_is_old, each.suspect_is_idle]);
    expect(await why({ isLarge: lanes(2, 7, 8) })).toEqual([
      [7, 0, 0],
      [18, 0, 0],
    ]);
    expect(await why({ isLarge: lanes(4), isOld: lanes(7), isIdle: lanes(6) })).toEqual([
      [6, 0, 1],
      [7, 1, 1],
    ]);
    expect(await why({ isHeld: 0, isLarge: 0xffff, isOld: 0xffff, isIdle: 0xffff })).toEqual([]);
  });

  test.each([
    ["an idle unit that a frame touches", "isIdle", { touches: 1 }, [13, 14, 15, 16]],
    ["an old unit that a frame touches", "isOld", { touches: 1 }, []],
    ["an old unit that a frame replaces", "isOld", { touches: 1, replaces: 1 }, [13, 14, 15, 16]],
    ["a unit of another row", "isIdle", { touches: 1, replaces: 1, seat: 25 }, []],
  ])("forgets what it has read of %s only from its reading to its turn", async (_, kind, event, cycles) => {
    const isSpared = async (cycle: number) =>
      !(await seatsOf(scene({ [kind]: lanes(5, 9) }).at(cycle, { event: { seat: 9, ...event } }))).some(
        ([at, seat]) => at < 20 && seat === 9,
      );
    const tried = range(8).map((step) => 11 + step);
    const spared = await Promise.all(tried.map(isSpared));
    expect(tried.filter((_, at) => spared[at])).toEqual(cycles);
  });
});

test("a unit takes the seat that was just evicted, or else one that is free, or else the next in the ring", async () => {
  const script = new Script();
  const frame = (cycle: number, entry: number, does: object) =>
    script.item(cycle, { found: { entry }, ...does });
  const opens = { opens: 1, staysOpen: 1 };
  const roster = block("roster");
  const decide = roster.signals.get("opens").value.stages.first;
  range(4).forEach((entry) => frame(entry, entry, opens));
  frame(10, 2, { isOpen: 1 }).at(20 + decide, { evicted: { valid: 1, payload: 1 } });
  frame(30, 7, opens).at(30 + decide, { evicted: { valid: 1, payload: 0 } });
  [8, 9, 10].forEach((entry) => frame(30 + entry, entry, opens));
  frame(50, 3, { isOpen: 1, ...opens });
  frame(52, 3, { isOpen: 1 });
  frame(60, 11, { ...opens, closesAll: 1 });
  frame(70, 12, opens);
  const samples = await script.run(roster);
  expect(whenValid(samples, "event_replaces").map((sample) => sample.event_seat)).toEqual([
    0, 1, 2, 3, 2, 0, 1, 2, 4, 3, 3, 5, 6,
  ]);
  expect(samples.at(-1)).toMatchObject({ range_first: 5, range_end: 7 });
});

test("each seat keeps its own unit's times and size, whatever the idle inputs say", async () => {
  const script = new Script().from(0, { row: 1, advances: 1, leastSize: 9 });
  const unit = { staysOpen: 1, size: 9 };
  for (const lane of range(16)) {
    const seat = 16 + lane;
    script.at(lane, {
      event: { seat, touches: 1, replaces: 1 },
      unit,
      offer: { seat, isTaken: 1, changes: 1 },
    });
    script.at(40 + lane, { event: { seat }, offer: { seat } });
    script.at(100 + lane, { event: { seat, touches: 1 }, unit: { size: 8 } });
  }
  const samples = await script.run(block("seat_rows"), 50);
  const stateAt = (cycle: number) =>
    ["held", "idle", "old", "large"].map((name) => samples[cycle][`state_is_${name}`]);
  expect([60, 95, 125, 160].map(stateAt)).toEqual([
    [0xffff, 0, 0, 0xffff],
    [0xffff, 0xffff, 0, 0xffff],
    [0xffff, 0, 0, 0],
    [0xffff, 0, 0xffff, 0],
  ]);
});

describe("the sweeper", () => {
  const sweeper = block("sweeper");
  const [SUSPECTED, SEAT, ENTRY] = [30, 5, 77];
  const lead =
    sweeper.signals.get("opens").value.stages.first - sweeper.signals.get("found_entry").value.stages.first;
  /** The cycles, counted from the patrol's word, in which `upset` keeps the unit from being evicted. */
  async function sparing(suspect: object, upset: (script: Script, cycle: number) => Script) {
    const tried = range(8).map((step) => step - 3);
    const script = new Script()
      .at(0, { found: { entry: ENTRY } })
      .at(lead + 1, { event: { seat: SEAT, replaces: 1 } });
    tried.forEach((offset, round) => {
      const cycle = SUSPECTED + 20 * round;
      upset(script.at(cycle, { suspect: { valid: 1, seat: SEAT, ...suspect } }), cycle + offset);
    });
    const samples = await script.run(sweeper);
    return tried.filter((_, round) => samples[SUSPECTED + 20 * round + 2].eviction_valid === 0);
  }
  const idle = { isIdle: 1 };
  const old = { isIdle: 1, isOld: 1 };
  const deciding = (does: object) => (script: Script, cycle: number) =>
    script.at(cycle - lead, { found: { valid: 1, entry: ENTRY } }).at(cycle, does);
  const giving = (inputs: object) => (script: Script, cycle: number) => script.at(cycle, inputs);

  test.each([
    ["an idle unit that was touched", idle, giving({ event: { seat: SEAT, touches: 1 } }), [-1, 0, 1, 2]],
    ["an old unit that was touched", old, giving({ event: { seat: SEAT, touches: 1 } }), []],
    ["a unit beside one that was touched", idle, giving({ event: { seat: SEAT + 1, touches: 1 } }), []],
    ["a unit near a close-all", old, giving({ isHushed: 1 }), [0, 1, 2]],
    ["an idle unit that is being joined", idle, deciding({ staysOpen: 1 }), [2]],
    ["an old unit that is being joined", old, deciding({ staysOpen: 1 }), []],
    ["an old unit that is being closed", old, deciding({}), [2]],
    ["an old unit that is being replaced", old, deciding({ opens: 1, staysOpen: 1 }), [2]],
    ["a large unit while the buffer is not short", {}, giving({ forBuffer: 1 }), [-3, -2, -1, 0, 1, 3, 4]],
  ])("spares %s in just these cycles", async (_, suspect, upset, cycles) => {
    expect(await sparing(suspect, upset)).toEqual(cycles);
  });
});
