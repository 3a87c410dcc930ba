// The evictor, the timers and the open units together, as a driver sees them close units.
import { describe, expect, test } from "vitest";
import { Gate, Module, OneHot, range } from "../../../hdl/lang/index.js";
import { placer } from "../../../hdl/rsc/block.js";
import { evictor, type EvictorInputs } from "../../../hdl/rsc/decide/evictor.js";
import { openUnits, type OpenUnitInputs } from "../../../hdl/rsc/decide/open-units.js";
import { REASON_NAMES } from "../../../hdl/rsc/reasons.js";
import { scanMask } from "../../../hdl/rsc/decide/scan.js";
import { timers, type TimerInputs } from "../../../hdl/rsc/decide/timers.js";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";

describe.each([
  [64, 3, 31.25],
  [512, 5, 50],
] as const)("the timers and the evictor at %i bits, %i flows and %d MHz", (dataWidth, flows, clockMhz) => {
  const { plan, inputsOf } = blocksOf({ dataWidth, flows, clockMhz }, { idleTimeoutUs: 4, maxAgeUs: 12 });
  const { stages } = plan;
  const us = (microseconds: number) => Math.round(microseconds * clockMhz);

  // Both blocks speak of whichever entry the scan is at. The table of open units turns that into closes.
  const bench = new Module("closing");
  const place = placer(bench, plan);
  const { coming, decision, timeouts } = inputsOf<TimerInputs>("timers", bench);
  const outside = inputsOf<EvictorInputs>("evictor", bench);
  const { opens, staysOpen } = inputsOf<OpenUnitInputs>("open_units", bench);
  const back = {
    willEvict: bench.forward("will_evict", 1),
    open: bench.forward("open", flows),
  };
  const causes = place("causes", evictor, { ...outside, decision, willEvict: back.willEvict });
  const { closeAll, pressure, settingsWillApply: settingsChanged } = causes;
  const { eviction, willEvict } = place("clocks", timers, {
    coming,
    decision,
    timeouts,
    settingsChanged,
    pressure,
    open: back.open,
  });
  const touched = bench.pipeWithReset("touched", Gate(coming.valid, OneHot(coming.entry, flows)));
  const scan = scanMask(bench, "scan", plan, stages.lookup);
  const { swept, open } = place("units", openUnits, {
    found: coming,
    touched,
    scan,
    closeAll,
    eviction,
    opens,
    staysOpen,
  });
  bench.drive(back, { willEvict, open });
  bench.output("swept", swept);

  /** Times are those of a frame's last beat at the input. */
  function traffic() {
    const script = new Script();
    const take =
      (opened: boolean) =>
      (cycle: number, entry: number, bytes = 100) => {
        const decision = {
          hasEntry: 1,
          entry,
          isEligible: 1,
          opened,
          joined: !opened,
          staysOpen: 1,
          after: { bytes },
        };
        script.at(cycle + stages.decide - 1, { timers: { coming: { valid: 1, entry } } });
        script.at(cycle + stages.decide, { openUnits: { opens: opened, staysOpen: 1 } });
        script.at(cycle + stages.decided, { timers: { decision } });
      };
    return {
      script,
      open: take(true),
      join: take(false),
      configure(cycle: number, idleTimeoutUs: number, maxAgeUs: number) {
        script.from(cycle + stages.sampled, { timers: { timeouts: { idleTimeoutUs, maxAgeUs } } });
        script.at(cycle + stages.sampled, { evictor: { settingsChanged: 1 } });
      },
      closes: async (drain = us(2)) =>
        (await script.run(bench, drain)).flatMap(({ swept_valid, swept_entry, swept_reason }, cycle) =>
          swept_valid === 0
            ? []
            : [{ entry: swept_entry, reason: REASON_NAMES[Number(swept_reason)], cycle }],
        ),
    };
  }
  const due = (entry: number, reason: string, cycle: number) => ({
    entry,
    reason,
    cycle: expect.toSatisfy((at) => at >= cycle && at <= cycle + us(2), `within 2 µs from ${cycle}`),
  });
  /** Fills the table with the timers off. */
  function fullTable() {
    const scene = traffic();
    scene.configure(0, 0, 0);
    for (const entry of range(flows)) scene.open(20 + 5 * entry, entry);
    return scene;
  }

  test("a join puts off the idle timeout, but not the maximum age", async () => {
    const { open, join, closes } = traffic();
    range(3).forEach((entry) => open(5 * entry, entry));
    join(us(3) + 5, 1);
    for (const time of [3, 6, 9, 11]) join(us(time) + 10, 2);
    expect(await closes(us(10))).toEqual([
      due(0, "idleTimeout", us(4)),
      due(1, "idleTimeout", us(7) + 5),
      due(2, "maxAge", us(12) + 10),
    ]);
  });

  test("a unit that opens around the old one's timeout gets its own full time", async () => {
    const { open, closes } = traffic();
    const restarts = range(24).map((step) => step * us(12) + us(4) - 4 + step);
    restarts.forEach((cycle, step) => [step * us(12), cycle].forEach((at) => open(at, 1)));
    // The old unit may or may not have run out first.
    const isOfOldUnit = ({ cycle }: { cycle: number }) =>
      restarts.some((restart) => cycle >= restart - 24 && cycle <= restart + stages.decided);
    expect((await closes(us(8))).filter((close) => !isOfOldUnit(close))).toEqual(
      restarts.map((cycle) => due(1, "idleTimeout", cycle + us(4))),
    );
  });

  test("new timeouts close the open units, and hold for the next; 0 is off", async () => {
    const { open, configure, closes } = traffic();
    open(0, 0);
    configure(20, 0, 100);
    open(40, 1);
    expect(await closes(us(104))).toEqual([due(0, "settingChanged", 20), due(1, "maxAge", 40 + us(100))]);
  });

  test.each([
    ["flush", { flush: 1 }],
    ["hiddenPorts", { hiddenPorts: 1 }],
    ["bufferShort", { room: { isExhausted: 1 } }],
  ])("%s closes each unit once", async (reason, cause) => {
    const { script, closes } = fullTable();
    script.at(100, { evictor: cause });
    expect((await closes()).sort((a, b) => Number(a.entry) - Number(b.entry))).toEqual(
      range(flows).map((entry) => due(entry, reason, 100)),
    );
  });

  test("a flush takes the frame that ended a cycle before it, and not the next", async () => {
    const { script, open, closes } = traffic();
    open(9, 2);
    script.at(10, { evictor: { flush: 1 } });
    open(9 + plan.lookupSpacing, 0);
    expect(await closes(us(8))).toEqual([due(2, "flush", 10), due(0, "idleTimeout", 10 + us(4))]);
  });

  /** The buffer is short for long enough to find one unit. */
  function shortage(script: Script, cycle: number) {
    script.from(cycle, { evictor: { room: { isShort: 1 } } });
    script.from(cycle + flows + 1, { evictor: { room: { isShort: 0 } } });
  }

  test("a short buffer evicts the largest unit first, while others open", async () => {
    const { script, open, join, closes } = fullTable();
    join(80, 2, 60000);
    join(90, 1, 3000);
    for (const cycle of range(us(5))) open(120 + cycle, 0);
    shortage(script, 150);
    expect(await closes()).toEqual([due(2, "bufferShort", 150)]);
  });

  test("a lasting shortage goes on to the smaller units", async () => {
    const { script, join, closes } = fullTable();
    [9000, 1000, 30000].forEach((bytes, entry) => join(80 + 5 * entry, entry, bytes));
    script.from(150, { evictor: { room: { isShort: 1 } } });
    const entries = (await closes(400)).map(({ entry }) => entry);
    expect(entries.slice(0, 2)).toEqual([2, 0]);
    expect(entries.toSorted()).toEqual(range(flows));
  });

  test("a short buffer spares a unit that has just replaced a large one", async () => {
    const { script, open, join, closes } = fullTable();
    // Each distance between the shortage and the restart meets each place of the scan.
    const period = 40 * flows + 1;
    const restarts = range(32 * flows).map((round) => {
      const start = 200 + round * period;
      open(start - 50, 1);
      join(start - 40, 1, 60000);
      shortage(script, start + 16);
      const restart = start - 16 + Math.floor(round / flows);
      open(restart, 1);
      return restart + stages.decided;
    });
    const closed = await closes();
    expect(closed.length).toBeGreaterThan(0);
    const isOfNewUnit = ({ cycle }: { cycle: number }) =>
      restarts.some((at) => cycle > at && cycle < at + 40);
    expect(closed.filter(isOfNewUnit)).toEqual([]);
  });
});
