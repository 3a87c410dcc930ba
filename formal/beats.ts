// The beats of a run, counted apart from the RTL's `walk`.
import { All, If, type Module, type Value } from "../hdl/lang/index.js";
import { walkProbe } from "../hdl/lib/walk.js";
import { Implies, Same, type Harness } from "./harness.js";

/** The step taken in the cycle before. All but `valid` hold until the next step. */
export type Beat = Readonly<Record<"valid" | "index" | "last", Value>>;

/** The head of a queue, which has `lastIndex + 1` beats. */
export type Run = Readonly<Record<"valid" | "lastIndex", Value>>;

export type Followed = { readonly beat: Beat } & Readonly<Record<"lastIndex" | "takesRun", Value>>;

/** Follows the walk in `block`, and says when it takes the head of its queue. */
export function followBeats(h: Harness, block: Module, queue: Run, go: Value): Followed {
  const { top } = h;
  const name = h.nameOf(block);
  const { width } = queue.lastIndex;
  const { index, lastIndex } = top.register(`ghost_${name}`, { index: width, lastIndex: width }, 0);
  const last = top.wire(`${name}_is_done`, index.eq(lastIndex));
  const takesRun = top.wire(`${name}_takes_ghost_run`, All(go, last, queue.valid));
  const steps = takesRun.or(go.andNot(last));
  top.update(lastIndex, queue.lastIndex, takesRun);
  top.update(index, If(takesRun, 0, index.add(1)), steps);

  const valid = h.pastSinceReset(steps);
  const own = h.probe(walkProbe, block);
  h.assert({
    [`lemma_${name}_walk`]: All(
      index.le(lastIndex),
      Same([own.last, own.valid], [last, valid]),
      Implies(valid, Same([own.first, own.index], [index.eq(0), index])),
      Implies(last.not(), Same([own.index, own.next, own.lastIndex], [index, index.add(1), lastIndex])),
    ),
  });
  return { beat: { valid, index, last }, lastIndex, takesRun };
}
