import { Choose, type Bundle, type Value } from "../hdl/lang/index.js";
import { Implies, Same, type Harness } from "./harness.js";

/** Something on its way, with the state of some count before and after it. */
export type Leg<State extends Bundle> = {
  readonly valid: Value;
  readonly before: State;
  readonly after: State;
};

/**
 * Asserts that each leg, the oldest first, ends where the next begins, and the last at `newest`. So none is lost,
 * doubled or out of turn. Returns the state before each place, whether or not it holds a leg.
 */
export function lineUp<State extends Bundle>(
  h: Harness,
  name: string,
  legs: readonly Leg<State>[],
  newest: State,
  doesNotWrap: (before: State, after: State) => Value,
): State[] {
  const states: State[] = [newest];
  for (const [at, { valid, before, after }] of [...legs.entries()].toReversed()) {
    const [next] = states;
    const state: State = h.shared(Choose(valid, before, next));
    h.assert({
      [`lemma_${name}${at}_is_in_line`]: Implies(valid, Same(after, next)).and(doesNotWrap(state, next)),
    });
    states.unshift(state);
  }
  return states;
}
