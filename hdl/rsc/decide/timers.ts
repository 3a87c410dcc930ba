import { anyStage, Concat, Constant, range, stageOf, type Module, type Value } from "../../lang/index.js";
import type { Decision } from "./joiner.js";
import { TICKS_PER_US } from "../params.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";
import { scanEntry } from "./scan.js";

export type TimerInputs = {
  readonly coming: EntryEvent;
  readonly decision: Decision;
  readonly timeouts: Readonly<Record<"idleTimeoutUs" | "maxAgeUs", Value>>;
  /** The timeouts are taken over only when the units that began under the old ones close. */
  readonly settingsChanged: Value;
};

/** It `isSettled` unless it opened while the scan was reading its entry. */
export type Expiry = Readonly<Record<"isIdle" | "isOld" | "isSettled", Value>>;

const TICK_BITS = Math.log2(TICKS_PER_US);
const PHASE_BITS = 24;
/** Reading a stamp, two steps of arithmetic, and the request's way to the open units. */
const LOOKAHEAD_CYCLES = 4;

/** Counts sixteenths of a microsecond. The step is rounded down, so that the count is never ahead. */
function clock(m: Module, plan: Plan, width: number): Value {
  const phase = m.register("phase", PHASE_BITS + 1, 0);
  m.update(
    phase,
    phase.truncate(PHASE_BITS).addWithCarry(Math.floor((2 ** PHASE_BITS * TICKS_PER_US) / plan.clockMhz)),
  );
  const now = m.register("now", width, 0);
  m.update(now, now.add(1), phase.msb);
  return now;
}

export function timers(m: Module, plan: Plan, inputs: TimerInputs): { expiry: Expiry } {
  m.describe("The idle and age timers (T2). Each unit has two time stamps, which the scan reads in turn.", {
    expiry: "Whether the unit that the scan is at has run out.",
  });
  // The scan runs ahead of the frames, and meets them wherever they are.
  const { coming, decision, timeouts, settingsChanged } = anyStage(inputs);
  const now = clock(m, plan, timeouts.maxAgeUs.width + TICK_BITS);
  const readStage = stageOf(inputs.coming) - LOOKAHEAD_CYCLES;
  const deciding = m.pipe("deciding", coming.entry);
  const isAtScan = range(LOOKAHEAD_CYCLES).map((step) => {
    const stage = readStage + step - 1;
    return m.pipe(`is_at_scan${step}`, deciding.eq(scanEntry(m, `scan_s${stage}`, plan, stage)));
  });
  const scan = scanEntry(m, "scan", plan, readStage);

  // What was read of an entry does not count once `restarts` has changed it.
  const isCurrent = (name: string, restarts: Value, atFirst: Value): Value =>
    isAtScan.reduce((sofar, isHere, step) => {
      const still = sofar.andNot(restarts.and(isHere));
      return step < isAtScan.length - 1 ? m.pipeWithReset(`${name}_is_current${step}`, still) : still;
    }, atFirst);
  const timer = (name: string, restarts: Value, timeoutUs: Value, resetUs: number): Value => {
    const timeout = m.register(`${name}_timeout`, timeoutUs.width, resetUs);
    m.update(timeout, timeoutUs, settingsChanged);
    const stamp = m.ram(`${name}_stamps`, {
      style: "distributed",
      write: { enable: restarts, address: decision.entry, data: now },
      read: { address: scan },
    });
    const elapsed = m.pipe(`${name}_elapsed`, now.sub(stamp));
    const hasRunOut = m.pipe(
      `${name}_has_run_out`,
      elapsed.gt(Concat(timeout, Constant(0n, TICK_BITS))).note("T2"),
    );
    return hasRunOut.and(isCurrent(name, restarts, m.pipeWithReset(`${name}_is_on`, timeout.any())));
  };
  const { idleTimeoutUs, maxAgeUs } = plan.resetSettings;
  const expiry = {
    isIdle: timer("idle", decision.joined.or(decision.opened), timeouts.idleTimeoutUs, idleTimeoutUs),
    isOld: timer("age", decision.opened, timeouts.maxAgeUs, maxAgeUs),
    isSettled: isCurrent("unit", decision.opened, Constant(1n, 1)),
  };
  return { expiry };
}
