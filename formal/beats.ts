// The beats of a run, counted apart from the RTL's `walk`.
import { All, If, type Value } from "../hdl/lang/index.js";
import { Implies, Same, type Harness } from "./harness.js";

/** The step taken in the cycle before. All but `valid` hold until the next step. */
export type Beat = Readonly<Record<"valid" | "index" | "last", Value>>;

/** Follows the walk in `block` over a queue whose head has `lastIndex + 1` beats. Returns when it takes that head. */
export function followBeats(
  h: Harness,
  block: string,
  queue: Readonly<Record<"valid" | "lastIndex", Value>>,
  go: Value,
): { beat: Beat; lastIndex: Value; takesRun: Value } {
  const { top } = h;
  const name = block.replaceAll(".", "_");
  const { width } = queue.lastIndex;
  const { index, lastIndex } = top.register(`ghost_${name}`, { index: width, lastIndex: width }, 0);
  const last = top.wire(`${name}_is_done`, index.eq(lastIndex));
  const takesRun = top.wire(`${name}_takes_ghost_run`, All(go, last, queue.valid));
  const steps = takesRun.or(go.andNot(last));
  top.update(lastIndex, queue.lastIndex, takesRun);
  top.update(index, If(takesRun, 0, index.add(1)), steps);

  const valid = h.pastSinceReset(steps);
  const own = (register: string): Value => h.peek(`${block}.${register}_reg`);
  h.assert({
    [`lemma_${name}_walk`]: All(
      index.le(lastIndex),
      Same([own("at_last"), own("stepped")], [last, valid]),
      Implies(valid, Same([own("at_first"), own("walk_index")], [index.eq(0), index])),
      Implies(
        last.not(),
        Same(["walk_index", "walk_next", "last_index"].map(own), [index, index.add(1), lastIndex]),
      ),
    ),
  });
  return { beat: { valid, index, last }, lastIndex, takesRun };
}
