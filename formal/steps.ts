import { Any, bitsFor, snakeCase, type Value } from "../hdl/lang/index.js";
import { Sum, type Harness } from "./harness.js";

/** Asserts that the state machine of the block at `path` is in exactly one of its steps. Returns a test for them. */
export function watchSteps<const Step extends string>(
  h: Harness,
  path: string,
  names: readonly Step[],
): (...steps: Step[]) => Value {
  const isIn = (step: Step): Value => h.peek(`${path}.is_${snakeCase(step)}_reg`);
  const count = Sum(bitsFor(names.length), ...names.map(isIn));
  h.assert({ [`lemma_${path.replaceAll(".", "_")}_has_one_step`]: count.eq(1) });
  return (...steps) => Any(...steps.map(isIn));
}
