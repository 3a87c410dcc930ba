import {
  All,
  Any,
  anyStage,
  Constant,
  range,
  selfStarting,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { Plan } from "../plan.js";
import { firstReason, reasonCode, type EntryEvent } from "../records.js";
import { clock, timeoutTicks, type TimeoutInputs } from "./clock.js";
import { sizeOf, type Pressure } from "./evictor.js";
import type { Decision } from "./joiner.js";
import type { Eviction } from "./open-units.js";
import { scanEntry } from "./scan.js";

export type TimerInputs = TimeoutInputs & {
  readonly coming: EntryEvent;
  readonly decision: Decision;
  readonly open: Value;
  readonly pressure: Omit<Pressure, "forTable">;
};

/** Reading a stamp, two steps of arithmetic, and the request's way to the open units. */
const LOOKAHEAD_CYCLES = 4;

export function timers(m: Module, plan: Plan, inputs: TimerInputs): { eviction: Eviction; willEvict: Value } {
  m.describe("Keeps each unit's two time stamps and its size, which the scan reads in turn (T2, T3).", {
    eviction: "Asks to close the unit that the scan is at, if there is one.",
    willEvict: "It asks for the buffer's sake.",
  });
  // The scan runs ahead of the frames, and meets them wherever they are.
  const { coming, decision, open, pressure, ...settings } = anyStage(inputs);
  const timeouts = timeoutTicks(m, plan, settings);
  const now = clock(m, plan, timeouts.age.width);
  const readStage = stageOf(inputs.coming) - LOOKAHEAD_CYCLES;
  const deciding = m.pipe("deciding", coming.entry);
  const earlyScan = scanEntry(m, "scan", plan, readStage - 1);
  const isAtScan = range(LOOKAHEAD_CYCLES).map((step) =>
    m.pipe(`is_at_scan${step}`, deciding.eq(m.at(earlyScan, readStage - 1 + step))),
  );
  const scan = m.at(earlyScan, readStage);

  // These follow levels, so they may rise right after reset.
  const pipeLevel = (name: string, holds: Value): Value => {
    const register = m.pipeWithReset(name, holds);
    selfStarting.offer(m, register);
    return register;
  };

  // What was read of an entry does not count once `restarts` has changed it.
  const isCurrent = (name: string, restarts: Value, atFirst: Value): Value =>
    isAtScan.reduce((sofar, isHere, step) => {
      const still = sofar.andNot(restarts.and(isHere));
      return step < isAtScan.length - 1 ? pipeLevel(`${name}_is_current${step}`, still) : still;
    }, atFirst);
  const kept = (name: string, enable: Value, data: Value): Value =>
    m.ram(name, {
      style: "distributed",
      write: { enable, address: decision.entry, data },
      read: { address: scan },
    });
  const timer = (name: keyof typeof timeouts, restarts: Value): Value => {
    const elapsed = m.pipe(`${name}_elapsed`, now.sub(kept(`${name}_stamps`, restarts, now)));
    const hasRunOut = m.pipe(`${name}_has_run_out`, elapsed.gt(timeouts[name]).note("T2"));
    return hasRunOut.and(isCurrent(name, restarts, pipeLevel(`${name}_is_on`, timeouts[name].any())));
  };
  const [isIdle, isOld] = [timer("idle", decision.joined.or(decision.opened)), timer("age", decision.opened)];

  const seen = m.pipe("seen", {
    size: kept("sizes", decision.staysOpen, sizeOf(decision)),
    isOpen: m.pipe("is_open", open.at(scan)),
  });
  const isLarge = m.pipe("is_large", seen.isOpen.and(seen.size.ge(pressure.leastSize)));
  const forBuffer = m.wire(
    "for_buffer",
    All(pressure.forBuffer, isLarge, isCurrent("unit", decision.opened, Constant(1n, 1))),
  );
  return {
    eviction: {
      valid: Any(isIdle, isOld, forBuffer),
      isForAge: isOld,
      reason: firstReason({ maxAge: isOld, idleTimeout: isIdle }, reasonCode("bufferShort")),
    },
    willEvict: forBuffer,
  };
}
