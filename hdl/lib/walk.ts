import { If, type Module, type Value } from "../lang/index.js";

/** A run of beats that waits at the head of a queue. `isSingle` says early that `lastIndex` is 0. */
export type Run = { readonly valid: Value; readonly lastIndex: Value; readonly isSingle: Value };

export type WalkedBeat = {
  readonly valid: Value;
  readonly first: Value;
  readonly last: Value;
  readonly index: Value;
};

/** Steps through a run, one beat in each cycle with `go`, with no gap between runs. `done` pops the queue. */
export function walk(m: Module, run: Run, go: Value): { beat: WalkedBeat; done: Value } {
  const first = m.register("at_first", 1, 1);
  const endsLaterRun = m.register("at_later_last", 1);
  const index = m.register("index", run.lastIndex.width, 0);
  const valid = m.wire("steps", run.valid.and(go));
  const last = m.wire("at_last", If(first, run.isSingle, endsLaterRun));
  const left = m.register("left", run.lastIndex.width);
  const leftNow = m.wire("left", If(first, run.lastIndex, left));
  m.update(first, last, valid);
  m.update(index, If(last, 0, index.add(1)), valid);
  m.update(left, leftNow.sub(1), valid);
  m.update(endsLaterRun, leftNow.eq(1), valid);
  return { beat: { valid, first, last, index }, done: go.and(last) };
}
