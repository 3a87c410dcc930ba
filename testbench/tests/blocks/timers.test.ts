import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { TICKS_PER_US } from "../../../hdl/rsc/params.js";
import { REASONS } from "../../../hdl/rsc/reasons.js";
import { Random } from "../../traffic/random.js";
import { maskOf } from "./bits.js";
import { EVICTION_REASONS } from "./close-reasons.js";
import { blocksOf, NARROW, VIRTIO, WIDE } from "./cores.js";
import { Script } from "./driver.js";
import { Scoreboard } from "./scoreboard.js";

test.each([
  ["idle", { idleTimeoutUs: 1, maxAgeUs: 0 }],
  ["age", { idleTimeoutUs: 0, maxAgeUs: 1 }],
])(
  "the %s timer runs out in the tick after its time, in whichever cycle of a tick it began",
  async (_, settings) => {
    const [microsecond, tick, period] = [64, 4, 97];
    const timers = blocksOf({ flows: 1, clockMhz: microsecond }, settings).block("timers");
    const starts = range(tick).map((phase) => phase * period);
    const script = new Script().at(tick * period, {});
    for (const cycle of starts) script.at(cycle, { decision: { opened: 1 } });
    const samples = await script.run(timers);
    const waits = starts.map(
      (start) => samples.slice(start + 1).findIndex((sample) => sample.eviction_valid !== 0) + 1,
    );
    // The stamp takes three cycles to be read and compared.
    expect(waits.toSorted((a, b) => a - b)).toEqual(range(tick).map((late) => microsecond + 4 + late));
  },
);

const CYCLES_PER_TICK = 3;
/** A third is rounded down, so that the clock is never ahead: it ticks in cycles 5, 8 and so on. */
const ticksBy = (cycle: number) => Math.floor(Math.max(0, cycle - 2) / CYCLES_PER_TICK);
/** A request knows nothing of what came in its last four cycles, but is withdrawn if a frame has changed it. */
const READ_CYCLES = 4;

type Unit = { opened: number; used: number; sizes: { cycle: number; size: number }[] };

test.each([NARROW, VIRTIO, WIDE])(
  "the timers of %s ask to close the unit at the scan just when it is too old, idle, or large in a shortage",
  async (_, hardware) => {
    let timeouts = { idleTimeoutUs: 1, maxAgeUs: 2 };
    const { plan, block } = blocksOf({ ...hardware, clockMhz: CYCLES_PER_TICK * TICKS_PER_US }, timeouts);
    const timers = block("timers");
    const [script, board, random] = [new Script(), new Scoreboard(timers), new Random(1)];
    const { decided } = plan.stages;
    const units = new Map<number, Unit>();
    const [wasOpen, bars]: [number[][], number[]] = [[], []];

    function frame(cycle: number, entry: number) {
      const [item, size, unit] = [cycle - decided, random.int(0, 3), units.get(entry)];
      const joined = unit !== undefined && random.chance(0.75);
      const opened = !joined && random.chance(0.9);
      const staysOpen = opened || (joined && random.chance(0.95));
      script.item(item, { coming: { valid: 1, entry } });
      script.item(item, {
        decision: { entry, joined, opened, staysOpen, after: { bytes: 256 * size + 99 } },
      });
      const { sizes, ...times } = joined ? unit : { opened: cycle, sizes: [] };
      if (staysOpen) units.set(entry, { ...times, used: cycle, sizes: [...sizes, { cycle, size }] });
      else units.delete(entry);
    }

    function changeSettings(cycle: number) {
      timeouts = { idleTimeoutUs: random.int(0, 2), maxAgeUs: random.int(0, 3) };
      script.item(cycle - decided, { settingsChanged: 1 });
      script.item(cycle - 1, { timeouts });
      units.clear();
    }

    /** A request comes three stages before the decision of its item. */
    function request(cycle: number, forBuffer: boolean) {
      const item = cycle - (decided - 3);
      const [entry, read] = [item % plan.flows, cycle - READ_CYCLES];
      const unit = units.get(entry);
      if (!wasOpen[read + 1].includes(entry)) board.owe(item, { willEvict: 0 });
      if (!unit) return;
      const hasRunOut = (since: number, us: number) =>
        us > 0 && ticksBy(cycle - 2) - ticksBy(since) > us * TICKS_PER_US;
      const size = unit.sizes.findLast((change) => change.cycle <= read)?.size ?? -1;
      const reasons = {
        maxAge: hasRunOut(unit.opened, timeouts.maxAgeUs),
        idleTimeout: hasRunOut(unit.used, timeouts.idleTimeoutUs),
        bufferShort: forBuffer && size >= bars[cycle - 1],
      };
      const reason = EVICTION_REASONS.find((name) => reasons[name]);
      board.owe(item, { eviction: { valid: reason !== undefined }, willEvict: reasons.bufferShort });
      if (reason) board.owe(item, { eviction: { isForAge: reasons.maxAge, reason: REASONS[reason].code } });
    }

    let nextFrame = decided;
    for (const cycle of range(2400)) {
      if (cycle % 400 === 399) changeSettings(cycle);
      // Frames mostly go to the entries that are being read.
      if (cycle >= nextFrame) {
        frame(cycle, (cycle - decided + random.int(2, 8)) % plan.flows);
        nextFrame = cycle + plan.lookupSpacing + random.pick([0, 0, 1, 2, 3, 20]);
      }
      [wasOpen[cycle], bars[cycle]] = [[...units.keys()], random.int(0, 3)];
      const forBuffer = random.chance(0.4);
      script.item(cycle, { pressure: { forBuffer, leastSize: bars[cycle] } });
      if (cycle < decided) continue;
      script.item(cycle - decided, { open: maskOf(units.keys()) });
      request(cycle, forBuffer);
    }
    script.junk(timers, random, /^timeouts_(idle|max_age)|_entry$|^decision_after_bytes$/);
    board.check(await script.run(timers));
    for (const { code } of [REASONS.maxAge, REASONS.idleTimeout, REASONS.bufferShort])
      expect(board.countOf({ eviction_reason: code })).toBeGreaterThan(5);
  },
);
