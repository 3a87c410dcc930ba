import { Any, anyStage, bitsFor, Probe, type Module, type Value } from "../lang/index.js";
import { counter } from "../lib/index.js";
import type { Plan } from "./plan.js";

export type IdleMonitorInputs = {
  readonly accepts: Value;
  readonly starts: Value;
  readonly ends: Readonly<Record<"dropped" | "joined" | "left", Value>>;
  readonly isReading: Value;
};

export const idleMonitorProbe = new Probe<Readonly<Record<"started" | "ended" | "ending", Value>>>(
  "the idle monitor",
);

export function idleMonitor(m: Module, plan: Plan, inputs: IdleMonitorInputs): { idle: Value } {
  m.describe("Counts the frames inside the core, for the idle port.", {
    accepts: "A beat is taken at the port.",
    starts: "It was the first of a frame.",
    ends: "Each frame ends in one of these ways. A unit goes on as its first frame.",
    isReading: "A trailer that is thrown away may outlast its unit.",
    idle: "No accepted byte is inside.",
  });
  const { accepts, starts, ends, isReading } = anyStage(inputs);
  const width = bitsFor(2 * (plan.frameFifoBeats + plan.pages));
  const started = counter(m, "frames_started", width, { up: starts });
  const ended = m.register("frames_ended", width, 0);
  const ending = m.pipeWithReset(
    "ending",
    Object.values(ends)
      .map((end) => end.extend(2))
      .reduce((a, b) => a.add(b)),
  );
  m.update(ended, ended.add(ending.extend(width)));
  const idle = m.register("idle", 1, 1);
  m.update(idle, Any(accepts, starts, isReading, started.ne(ended)).not());
  idleMonitorProbe.offer(m, { started, ended, ending });
  return { idle };
}
