import { Concat, Constant, selfStarting, type Module, type Value } from "../../lang/index.js";
import { counter } from "../../lib/index.js";
import { TICKS_PER_US } from "../params.js";
import type { Plan } from "../plan.js";

export type TimeoutInputs = {
  readonly timeouts: Readonly<Record<"idleTimeoutUs" | "maxAgeUs", Value>>;
  /** The timeouts are taken over only when the units that began under the old ones close. */
  readonly settingsChanged: Value;
};

const TICK_BITS = Math.log2(TICKS_PER_US);
const PHASE_BITS = 24;

/** Counts sixteenths of a microsecond. The step is rounded down, so that the count is never ahead. */
export function clock(m: Module, plan: Plan, width: number): Value {
  const phase = m.register("phase", PHASE_BITS + 1, 0);
  const step = Math.floor((2 ** PHASE_BITS * TICKS_PER_US) / plan.clockMhz);
  m.update(phase, phase.truncate(PHASE_BITS).addWithCarry(step));
  selfStarting.offer(m, phase);
  return counter(m, "now", width, { up: phase.msb });
}

/** The timeouts in force, in the clock's ticks. 0 is off. */
export function timeoutTicks(m: Module, plan: Plan, inputs: TimeoutInputs): Record<"idle" | "age", Value> {
  const ticks = (name: string, setting: keyof TimeoutInputs["timeouts"]): Value => {
    const timeout = m.register(
      `${name}_timeout`,
      inputs.timeouts[setting].width,
      plan.resetSettings[setting],
    );
    m.update(timeout, inputs.timeouts[setting], inputs.settingsChanged);
    return Concat(timeout, Constant(0n, TICK_BITS));
  };
  return { idle: ticks("idle", "idleTimeoutUs"), age: ticks("age", "maxAgeUs") };
}
