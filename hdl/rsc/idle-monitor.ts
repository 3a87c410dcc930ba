import { Any, bitsFor, type Module, type Value } from "../lang/index.js";
import type { Plan } from "./plan.js";

export type IdleMonitorInputs = {
  /** A beat is taken at the port. */
  readonly accepts: Value;
  /** A cycle later: it was the first of a frame. */
  readonly starts: Value;
  /** Each frame ends in one of these ways. A unit goes on as its first frame. */
  readonly ends: Readonly<Record<"dropped" | "joined" | "left", Value>>;
  /** A trailer that is thrown away may outlast its unit. */
  readonly isReading: Value;
};

export function idleMonitor(
  m: Module,
  plan: Plan,
  { accepts, starts, ends, isReading }: IdleMonitorInputs,
): { idle: Value } {
  m.description = "Counts the frames inside the core, for the idle port.";
  const width = bitsFor(2 * (plan.frameFifoBeats + plan.pages));
  const count = m.register("frames", { started: width, ended: width }, 0);
  const ending = m.pipeWithReset(
    "ending",
    Object.values(ends)
      .map((end) => end.extend(2))
      .reduce((a, b) => a.add(b)),
  );
  m.update(count, {
    started: count.started.add(starts.extend(width)),
    ended: count.ended.add(ending.extend(width)),
  });
  const idle = m.register("idle", 1, 1);
  m.update(idle, Any(accepts, starts, isReading, count.started.ne(count.ended)).not());
  return { idle };
}
