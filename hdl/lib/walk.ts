import { inStage, Probe, type Bundle, type Module, type Flow, type Value } from "../lang/index.js";

/** How many beats the run at the head of a queue has. `isSingle` says early that `lastIndex` is 0. */
export type RunLength = { readonly lastIndex: Value; readonly isSingle: Value };

export type WalkedBeat = Readonly<Record<"valid" | "first" | "last" | "index", Value>>;

export interface Walk<B extends Bundle> {
  /** Pops the queue. It depends on registers and `go` alone. */
  readonly ready: Value;
  /** Whether the next step, if there is one, starts a run. */
  readonly isBetweenRuns: Value;
  /** The step taken in the cycle before, and the run that it belongs to. They begin a pipeline, in stage 1. */
  readonly beat: WalkedBeat;
  readonly run: B;
}

export const walkProbe = new Probe<WalkedBeat & Readonly<Record<"next" | "lastIndex", Value>>>("a walk");

/** Steps through each run of a queue, one beat in each cycle with `go`, with no gap between runs. */
export function walk<B extends Bundle>(m: Module, queue: Flow<B>, length: RunLength, go: Value): Walk<B> {
  const last = m.register("at_last", 1, 1);
  const { index, next } = m.register("walk", { index: length.lastIndex.width, next: length.lastIndex.width });
  const ready = m.wire("takes_run", go.and(last));
  const lastIndex = m.pipe("last_index", length.lastIndex, ready);
  const first = { last: length.isSingle.or(queue.valid.not()), index: 0, next: 1 };
  const later = { last: next.eq(lastIndex), index: next, next: next.add(1) };
  m.when(go, () => {
    m.when(last, () => m.set({ last, index, next }, first)).otherwise(() =>
      m.set({ last, index, next }, later),
    );
  });
  const valid = m.pipeWithReset("stepped", go.and(queue.valid.or(last.not())));
  const beat = { valid, first: m.pipe("at_first", last), last, index };
  walkProbe.offer(m, { ...beat, next, lastIndex });
  return {
    ready,
    isBetweenRuns: last,
    ...inStage({ beat, run: m.pipe("run", queue.payload, ready) }, 1),
  };
}
