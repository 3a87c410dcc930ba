import { If, type Module, type Stream, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";

export type TurnInputs = {
  readonly controlIsRunning: Value;
  readonly controlIsNotified: Value;
  /** The queue whose turn it is has nothing more to do. */
  readonly isFinished: Value;
  /** Nothing of it is under way. */
  readonly isStill: Value;
  readonly usedIndex: Value;
};

export type TurnOutputs = {
  readonly isControl: Value;
  readonly isYielding: Value;
  /** High for the last cycle of a turn, with the other queue's index. */
  readonly resume: Stream<Value>;
};

export function turns(m: Module, _: Plan, inputs: TurnInputs): TurnOutputs {
  m.describe(
    "Lends the transmit queue's logic to the control queue, between two frames. A stalled MAC does not delay that.",
    {
      isFinished: "The queue whose turn it is has nothing more to do.",
      isStill: "Nothing of it is under way.",
      isControl: "It is the control queue's turn.",
      isYielding: "The turn is ending.",
      resume: "The last cycle of a turn, with the other queue's index.",
    },
  );
  const isControl = m.register("is_control", 1, 0);
  const isYielding = m.register("is_yielding", 1, 0);
  const swaps = m.register("swaps", 1, 0);
  // The first turn comes unasked, to set the control queue's avail_event.
  const controlIsDue = m.register("control_is_due", 1, 1);
  m.update(controlIsDue, inputs.controlIsNotified.or(controlIsDue.andNot(swaps.andNot(isControl))));
  m.update(
    isYielding,
    isYielding.or(If(isControl, inputs.isFinished, controlIsDue.and(inputs.controlIsRunning))).andNot(swaps),
  );
  m.update(swaps, isYielding.and(inputs.isStill).andNot(swaps));
  m.update(isControl, isControl.not(), swaps);
  return {
    isControl,
    isYielding,
    resume: { valid: swaps, payload: m.pipeWithReset("parked_index", inputs.usedIndex, swaps) },
  };
}
