import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, LARGE, NARROW, NARROW_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { cyclesWith } from "./samples.js";
import { Scoreboard } from "./scoreboard.js";

test.each([NARROW, LARGE])(
  "the evictor of %s closes all units for a flush, a setting, hidden ports or no room, and names the first",
  async (_, hardware) => {
    const { plan, block } = blocksOf(hardware);
    const evictor = block("evictor");
    const [script, board, random] = [new Script(), new Scoreboard(evictor), new Random(1)];
    for (const item of range(200)) {
      const causes = range(4).map(() => random.chance(0.25));
      const [flush, settingsChanged, hiddenPorts, isExhausted] = causes;
      script.item(item, { flush, settingsChanged, hiddenPorts });
      // The room has no stage, and acts on the very next lookup.
      script.item(item + plan.stages.lookup - 1, { room: { isExhausted } });
      const valid = causes.includes(true);
      const closeAll = { valid, ...(valid && { cause: causes.indexOf(true) }) };
      board.owe(item, { closesAll: valid, closeAll, closedAll: closeAll });
      board.owe(item, { settingsWillApply: settingsChanged, settingsApply: settingsChanged });
    }
    board.check(await script.run(evictor));
    for (const cause of range(4)) expect(board.countOf({ closed_all_cause: cause })).toBeGreaterThan(5);
  },
);

test.each([NARROW, LARGE])("the evictor of %s reports no new settings after reset", async (_, hardware) => {
  const samples = await new Script().run(blocksOf(hardware).block("evictor"));
  expect(cyclesWith(samples, "settings_apply")).toEqual([]);
});

describe("the evictor, for a short buffer,", () => {
  const evictor = blocksOf(NARROW_CORE).block("evictor");
  const unit = (size: number, staysOpen = 1) => ({ decision: { staysOpen, after: { bytes: 256 * size } } });
  const barsOf = async (script: Script, cycles: number) =>
    (await script.run(evictor, cycles)).map((sample) => sample.pressure_least_size);

  test("lowers its bar by a sixteenth and one in every second cycle, and only a larger unit raises it", async () => {
    const script = new Script()
      .at(0, unit(40))
      .at(2, unit(30))
      .at(4, unit(99, 0))
      .from(10, { room: { isShort: 1 } });
    const steps = [40];
    for (let bar = 40; bar > 0;) steps.push((bar -= (bar >> 4) + 1));
    const bars = await barsOf(script, 70);
    expect(bars.slice(0, 11)).toEqual([0, ...range(10).map(() => 40)]);
    expect(bars.slice(11)).toEqual(range(bars.length - 11).map((cycle) => steps[cycle >> 1] ?? 0));
  });

  test("lets a larger unit raise a sinking bar, but not one of the bar's own size hold it up", async () => {
    const barAfter = async (size: number) => {
      const script = new Script().at(0, unit(10)).from(0, { room: { isShort: 1 } });
      return (await barsOf(script.at(2, unit(size)), 1))[3];
    };
    expect([await barAfter(10), await barAfter(11)]).toEqual([9, 11]);
  });

  test("asks for no second eviction until the room can show the first", async () => {
    const script = new Script()
      .from(0, { room: { isShort: 1 } })
      .at(5, { willEvict: 1 })
      .from(20, { room: { isShort: 0 } });
    expect(cyclesWith(await script.run(evictor), "pressure_for_buffer")).toEqual([
      1, 2, 3, 4, 5, 15, 16, 17, 18, 19, 20,
    ]);
  });
});

describe("the evictor, for a full table,", () => {
  const evictor = blocksOf(NARROW_CORE).block("evictor");
  const join = { hasEntry: 1, isEligible: 1, joined: 1, entry: 1 };

  /** Which of so many newcomers, from cycle 100 on, may displace a unit. */
  async function admitted(script: Script, newcomers: number) {
    const arrivals = range(newcomers).map((count) => 100 + 3 * count);
    for (const cycle of arrivals) script.at(cycle, { foundFull: 1 });
    const samples = await script.run(evictor);
    return range(newcomers).filter((count) => samples[arrivals[count]].pressure_for_table !== 0);
  }

  test("gives way to every 32nd newcomer while no traffic comes in bursts", async () => {
    expect(await admitted(new Script(), 100)).toEqual([31, 63, 95]);
  });

  test.each([
    ["20 joins in a row", range(20).map(() => ({})), 15],
    ["3 joins in a row", range(3).map(() => ({})), 2],
    ["joins that take turns", range(6).map((turn) => ({ entry: turn % 2 })), 0],
    ["segments in a row that do not join", range(3).map(() => ({ joined: 0 })), 0],
    ["joins around a frame without an entry", [{}, { hasEntry: 0, joined: 0 }, {}], 0],
    ["joins around an exception", [{}, { entry: 2, hasEntry: 0, isEligible: 0, joined: 0 }, {}], 1],
  ])("lets in as many newcomers as it has credit for after %s", async (_, frames, credit) => {
    const script = new Script();
    frames.forEach((frame, at) => script.at(2 * at, { decision: { ...join, ...frame } }));
    expect(await admitted(script, 20)).toEqual(range(credit));
  });

  test.each([
    [2, 3],
    [15, 14],
  ])("turns a credit of %i into %i when a join and a newcomer meet", async (before, after) => {
    const script = new Script();
    for (const cycle of range(before + 2)) script.at(cycle, { decision: join });
    // A join counts in the cycle after its decision.
    script.at(before + 2, { foundFull: 1 });
    expect(await admitted(script, 20)).toEqual(range(after));
  });
});
