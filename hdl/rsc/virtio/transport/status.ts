import { Any, Constant, Join, range, type Module, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { FAULTS, RESET_PATIENCE_CYCLES, resetHoldCycles, type FaultName } from "../layout.js";
import { STATUS } from "./map.js";
import type { Write } from "./port.js";

/** Lets every part see that the device has stopped, before their word is taken that the bus is quiet. */
const SETTLING_CYCLES = 8;

export type Faults = Readonly<Record<FaultName, Value>>;

export type StatusInputs = {
  readonly write: Write;
  readonly featuresAreAcceptable: Value;
  readonly faults: Faults;
  readonly queueIsWithdrawn: Value;
  readonly busIsQuiet: Value;
  /** A reset waits for an MSI-X request too, but not for ever. */
  readonly isSignalling: Value;
};

export type StatusOutputs = {
  readonly status: Value;
  /** The faults of the cycle in which the device failed. */
  readonly cause: Value;
  /** High for a cycle when it does. */
  readonly fails: Value;
  /** The driver is ready, and the device is not halted. */
  readonly isLive: Value;
  /** From a fault or the start of a reset until the reset ends. */
  readonly isHalted: Value;
  /** A reset is under way, and has not yet taken long. */
  readonly isResettingBriefly: Value;
  /** The last cycle of a reset. It resets this module too. */
  readonly clears: Value;
};

export function deviceStatus(m: Module, plan: Plan, inputs: StatusInputs): StatusOutputs {
  m.describe("The device status, the cause of a fault, and the reset that waits for the bus.", {
    write: "The driver writes the status.",
    isSignalling: "An MSI-X request waits.",
    status: "What the status reads.",
    cause: "The faults of the cycle in which the device failed.",
    fails: "It has just failed.",
    isLive: "The driver is ready, and the device is not halted.",
    isHalted: "From a fault or the start of a reset until the reset ends.",
    isResettingBriefly: "The write that began the reset is not yet answered.",
    clears: "The last cycle of a reset.",
  });
  const { write } = inputs;
  const flag = (name: string, sets: Value): Value => m.pipeWithReset(name, Constant(1n, 1), sets);
  const resets = m.wire("resets", write.valid.and(write.data.truncate(8).eq(0)));
  const isResetting = flag("is_resetting", resets);
  const isSet = (bit: number): Value => write.valid.andNot(isResetting).and(write.data.bit(bit));

  const featuresOk = flag("features_ok", isSet(STATUS.featuresOk).and(inputs.featuresAreAcceptable));
  const driverOk = flag("driver_ok", isSet(STATUS.driverOk));
  const isLive = m.register("is_live", 1, 0);
  const faults = Join(Object.keys(FAULTS).map((name) => inputs.faults[name as FaultName]));
  const fails = m.wire("finds_fault", isLive.and(faults.any()));
  const halts = m.wire("halts", Any(fails, resets, isLive.and(inputs.queueIsWithdrawn)));
  const isHalted = flag("is_halted", halts);
  m.update(isLive, driverOk.and(featuresOk).andNot(halts.or(isHalted)));
  const cause = m.pipeWithReset("cause", faults, fails);

  const waited = m.register("waited", Math.ceil(Math.log2(RESET_PATIENCE_CYCLES)), 0);
  const isOverdue = waited.ge(RESET_PATIENCE_CYCLES);
  m.update(waited, waited.add(1), isResetting.andNot(isOverdue));
  const mayClear = waited
    .ge(SETTLING_CYCLES)
    .and(inputs.busIsQuiet)
    .and(isOverdue.or(inputs.isSignalling.and(driverOk).not()));

  const bits: Record<number, Value> = {
    [STATUS.acknowledge]: flag("acknowledge", isSet(STATUS.acknowledge)),
    [STATUS.driver]: flag("driver", isSet(STATUS.driver)),
    [STATUS.driverOk]: driverOk,
    [STATUS.featuresOk]: featuresOk,
    [STATUS.needsReset]: flag("needs_reset", fails),
    [STATUS.failed]: flag("failed", isSet(STATUS.failed)),
  };
  return {
    status: Join(range(8).map((bit) => bits[bit] ?? Constant(0n, 1))),
    cause,
    fails: m.pipeWithReset("has_just_failed", fails),
    isLive,
    isHalted,
    isResettingBriefly: isResetting.and(waited.lt(resetHoldCycles(plan))),
    clears: m.pipeWithReset("clears", mayClear),
  };
}
