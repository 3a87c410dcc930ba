import {
  All,
  Any,
  bitsFor,
  Constant,
  If,
  Join,
  Probe,
  range,
  type Module,
  type Value,
} from "../../lang/index.js";
import { counter, flag } from "../../lib/counters.js";
import { FAULTS, MSIX_PATIENCE_CYCLES, RESET_HOLD_CYCLES, type FaultName } from "../layout.js";
import type { DeviceShape } from "../shape.js";
import { STATUS } from "./map.js";
import type { Write } from "./port.js";

/** Lets every part see that the device has stopped, before their word is taken that the bus is quiet. */
const SETTLING_CYCLES = 8;

export type Faults = Readonly<Record<FaultName, Value>>;

export type StatusInputs = Readonly<
  Record<
    | "functionReset"
    | "featuresAreAcceptable"
    | "queueIsWithdrawn"
    | "isPrepared"
    | "isQuiet"
    | "isSignalling",
    Value
  >
> & { readonly write: Write; readonly faults: Faults };

export type StatusOutputs = Readonly<
  Record<
    | "status"
    | "cause"
    | "fails"
    | "isLive"
    | "stops"
    | "forgets"
    | "clears"
    | "holdsResponse"
    | "functionResetDone",
    Value
  >
> & { readonly driver: Readonly<Record<"isThere" | "hasAgreed", Value>> };

export const statusProbe = new Probe<
  Pick<StatusOutputs, "status" | "forgets" | "holdsResponse"> &
    Readonly<Record<"resets" | "waited", Value>> & { readonly write: Write }
>("the device status");

/**
 * A reset has two steps. The registers are forgotten at once, so a driver that does not wait can set the device up again.
 * The rest is cleared when the bus is quiet, and only then can the device go live.
 */
export function deviceStatus(m: Module, { transport }: DeviceShape, inputs: StatusInputs): StatusOutputs {
  m.describe("The device status, the cause of a fault, and the reset that waits for the bus.", {
    write: "The driver writes the status.",
    isPrepared: "The queue table is as after a reset.",
    isSignalling: "An MSI-X request waits.",
    status: "What the status reads.",
    cause: "The faults of the cycle in which the device failed.",
    fails: "It has just failed.",
    isLive: "The driver is ready, and the device has not stopped.",
    stops: "From a fault or the start of a reset until the reset ends.",
    forgets: "The first cycle of a reset.",
    clears: "The last cycle of a reset.",
    holdsResponse: "The write that began the reset is not yet answered.",
    functionResetDone: "A function reset is over, and no driver has come since.",
    driver: "It has set ACKNOWLEDGE, and FEATURES_OK.",
  });
  const { write, functionReset } = inputs;
  const writesZero = m.wire("writes_zero", write.valid.and(write.data.truncate(8).eq(0)));
  const functionResets = m.wire(
    "function_resets",
    functionReset.andNot(m.pipeWithReset("was_reset", functionReset)),
  );
  const resets = m.wire("resets", writesZero.or(functionResets));
  const untilReset = (name: string, sets: Value): Value =>
    flag(m, name, { set: sets.andNot(resets), clear: resets });
  const forgets = m.pipeWithReset("forgets", resets);
  // Only a function reset can come so shortly before a write, whose features would then be forgotten.
  const isSet = (bit: number): Value => write.valid.andNot(forgets).and(write.data.bit(bit));

  const acknowledge = untilReset("acknowledge", isSet(STATUS.acknowledge));
  const featuresOk = untilReset("features_ok", isSet(STATUS.featuresOk).and(inputs.featuresAreAcceptable));
  const driverOk = untilReset("driver_ok", isSet(STATUS.driverOk));
  const isLive = m.register("is_live", 1, 0);
  const clears = m.register("clears", 1, 0);
  const faults = Join(Object.keys(FAULTS).map((name) => inputs.faults[name as FaultName]));
  const fails = m.wire("finds_fault", isLive.and(faults.any()));
  const halts = m.wire("halts", Any(fails, resets, isLive.and(inputs.queueIsWithdrawn)));
  const stops = flag(m, "is_stopped", { set: halts, clear: clears });
  m.update(isLive, All(driverOk, featuresOk, inputs.isPrepared).andNot(halts.or(stops)));
  const cause = m.pipeWithReset("cause", If(resets, 0, faults), fails.or(resets));

  const isResetting = flag(m, "is_resetting", { set: resets, clear: clears });
  const longest = Math.max(RESET_HOLD_CYCLES[transport], MSIX_PATIENCE_CYCLES);
  const isCounting = m.forward("is_counting", 1);
  const waited = counter(m, "waited", bitsFor(longest), { up: isCounting, clear: resets });
  m.drive(isCounting, isResetting.and(waited.lt(longest)));
  const hasRun = flag(m, "has_run", { set: isLive, clear: clears });
  const isOver = All(
    waited.ge(SETTLING_CYCLES),
    inputs.isQuiet,
    inputs.isSignalling.and(hasRun).not().or(waited.ge(MSIX_PATIENCE_CYCLES)),
  );
  m.update(clears, isResetting.and(isOver).andNot(clears.or(resets)));
  const holdsResponse = flag(m, "holds_response", {
    set: writesZero,
    clear: clears.or(waited.ge(RESET_HOLD_CYCLES[transport])),
  });
  const wasFunctionReset = flag(m, "was_function_reset", {
    set: functionResets,
    clear: write.valid.andNot(writesZero),
  });

  const bits: Record<number, Value> = {
    [STATUS.acknowledge]: acknowledge,
    [STATUS.driver]: untilReset("driver", isSet(STATUS.driver)),
    [STATUS.driverOk]: driverOk,
    [STATUS.featuresOk]: featuresOk,
    [STATUS.needsReset]: untilReset("needs_reset", fails),
    [STATUS.failed]: untilReset("failed", isSet(STATUS.failed)),
  };
  const current = m.wire("current", Join(range(8).map((bit) => bits[bit] ?? Constant(0n, 1))));
  const before = m.register("before_reset", 8, 0);
  const status = m.wire("status", If(isResetting.and(current.eq(0)), before, current));
  m.update(before, status, resets);

  statusProbe.offer(m, { status, forgets, holdsResponse, resets, waited, write });
  return {
    ...{ forgets, status, cause, isLive, stops, clears, holdsResponse },
    fails: m.pipeWithReset("has_just_failed", fails.andNot(resets)),
    functionResetDone:
      functionReset.constant === 0n ? functionReset : wasFunctionReset.andNot(isResetting.or(functionResets)),
    driver: { isThere: acknowledge, hasAgreed: featuresOk },
  };
}
