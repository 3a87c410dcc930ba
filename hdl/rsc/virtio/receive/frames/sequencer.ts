import { All, Any, If, type Module, type Stream, type Value } from "../../../../lang/index.js";
import { numberFor, transportBytes } from "../../../framing.js";
import type { Plan } from "../../../plan.js";
import type { Job } from "./intake.js";
import { LENGTH_BITS, NET_HEADER_BYTES } from "../shape.js";

/** One thing that a job asks for: to close the unit in `entry`, or else to store or drop a frame. */
export type Step = Pick<
  Job,
  "entry" | "isBad" | "isEarly" | "joins" | "opens" | "isVerified" | "framing" | "hasTimestamp"
> &
  Readonly<Record<"closes" | "endsJob" | "bytes" | "payloadStart" | "payloadBytes" | "hasTrailer", Value>> &
  /** Where the frame ends if it is stored whole, and where its unit ends, both counting the virtio header. */
  Readonly<Record<"frameEnd" | "unitEnd", Value>>;

export type SequencerInputs = {
  readonly job: Stream<Job>;
  readonly swept: Stream<Value>;
  readonly takesStep: Value;
};

export type SequencerOutputs = {
  readonly step: Stream<Step>;
  readonly takes: Readonly<Record<"job" | "swept", Value>>;
};

export function sequencer(m: Module, plan: Plan, inputs: SequencerInputs): SequencerOutputs {
  m.describe("Splits each job into steps: its sweeps, the unit that its frame closes, and the frame.", {
    step: "The next unit to close, or frame to store.",
    takes: "Takes the head of a queue.",
  });
  const { payload: job } = inputs.job;
  const done = m.register("done", { sweeps: plan.bits.units, close: 1, frame: 1 }, 0);
  const valid = m.register("step_valid", 1, 0);

  // A step is worked out in one cycle and made in the next. The walker takes longer than that over any of them.
  const next = m.pipe("next", {
    sweeps: done.sweeps.ne(job.sweeps),
    isLastSweep: done.sweeps.add(1).eq(job.sweeps),
    closes: All(job.closesUnit, done.close.not(), done.frame.or(job.joins.not())),
  });
  const isKnown = m.register("is_known", 1, 0);
  const makes = m.wire("makes", All(isKnown, valid.not(), inputs.swept.valid.or(next.sweeps.not())));
  m.update(isKnown, inputs.job.valid.andNot(makes));
  const endsJob = m.wire(
    "ends_job",
    If(
      next.sweeps,
      next.isLastSweep.andNot(job.hasFrame),
      If(next.closes, done.frame, job.closesUnit.and(job.joins).not()),
    ),
  );
  const takes = m.wire("takes", { job: makes.and(endsJob), swept: makes.and(next.sweeps) });
  m.update(done.sweeps, If(takes.job, 0, done.sweeps.add(takes.swept.extend(done.sweeps.width))));
  m.update(done.close, All(endsJob.not(), next.sweeps.not(), next.closes), makes);
  m.update(done.frame, Any(endsJob, next.sweeps, next.closes).not(), makes);
  m.update(valid, makes.or(valid.andNot(inputs.takesStep)));

  const { isBad, isEarly, joins, opens, bytes, isVerified, framing, hasTimestamp } = job;
  // Worked out again rather than queued, which keeps a job within the 72 bits of one block RAM.
  const payloadStart = m.pipe(
    "payload_start",
    numberFor(plan, framing, 7, ({ transport }) => transport).add(
      transportBytes(framing.isUdp, hasTimestamp, 7),
    ),
  );
  const step: Step = {
    ...{ isBad, isEarly, joins, opens, bytes, payloadStart, isVerified, framing, hasTimestamp, endsJob },
    closes: next.sweeps.or(next.closes),
    entry: If(next.sweeps, inputs.swept.payload, job.entry),
    payloadBytes: job.payloadEnd.sub(payloadStart.extend(job.payloadEnd.width)),
    hasTrailer: job.payloadEnd.ne(bytes.extend(job.payloadEnd.width)),
    frameEnd: bytes.extend(LENGTH_BITS).add(NET_HEADER_BYTES),
    unitEnd: job.unitBytes.extend(LENGTH_BITS).add(NET_HEADER_BYTES),
  };
  return { step: { valid, payload: m.pipe("step", step, valid.not()) }, takes };
}
