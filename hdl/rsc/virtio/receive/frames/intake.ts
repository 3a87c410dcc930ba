import { Any, anyStage, If, stageOf, type Module, type Stream, type Value } from "../../../../lang/index.js";
import { addFifo } from "../../../../lib/fifo.js";
import type { Framing } from "../../../framing.js";
import { powerOfTwoAtLeast } from "../../../geometry.js";
import type { Plan } from "../../../plan.js";
import type { UnitHeader, Verdict } from "../../../seam.js";

/** A verdict, waiting for its turn. A job with no frame only passes on `sweeps`. */
export type Job = Readonly<
  Record<
    | "sweeps"
    | "hasFrame"
    | "isBad"
    | "isEarly"
    | "entry"
    | "closesUnit"
    | "joins"
    | "opens"
    | "bytes"
    | "payloadEnd"
    | "unitBytes"
    | "isVerified"
    | "hasTimestamp",
    Value
  >
> & { readonly framing: Framing };

type HeaderField = "ack" | "window" | "tsval" | "tsecr" | "flags" | "ttl" | "ipChecksum";

/** What closing needs of a `UnitHeader`. `checksum` is the pseudo-header's sum if `isSegmented`. */
export type Summary = Pick<UnitHeader, HeaderField | "count" | "hasData" | "segSize"> &
  Readonly<Record<"checksum" | "isSegmented", Value>>;

export type IntakeInputs = {
  readonly verdict: Verdict;
  readonly isRunning: Value;
  readonly takes: Readonly<Record<"job" | "swept" | "summary", Value>>;
};

export type IntakeOutputs = {
  readonly job: Stream<Job>;
  readonly swept: Stream<Value>;
  readonly summary: Stream<Summary>;
  readonly queuesJob: Value;
  readonly holdsSweeps: Value;
  readonly hasSweeps: Value;
  readonly isCongested: Value;
  readonly frameEnds: Value;
};

export const JOB_DEPTH = 512;
/** Bounds the cycles from `isCongested` until the input takes no more beats. */
const CONGESTION_CYCLES = 8;

function summaryOf(m: Module, header: UnitHeader): Summary {
  const { ack, window, tsval, tsecr, flags, ttl, ipChecksum, count, hasData, segSize } = header;
  // Only a unit of two data segments or more is a GSO packet. Every UDP unit is one.
  const isSegmented = m.wire("is_segmented", hasData.and(count.slice(1).any()));
  const checksum = If(isSegmented, header.pseudoSum, header.tcpChecksum);
  const fields = { ack, window, tsval, tsecr, flags, ttl, ipChecksum, checksum };
  return { ...fields, count, hasData, segSize, isSegmented };
}

export function intake(m: Module, plan: Plan, { verdict, isRunning, takes }: IntakeInputs): IntakeOutputs {
  m.describe("Queues the verdicts, so that deciding never waits for the bus or the driver.", {
    job: "The oldest verdict.",
    swept: "The entry that the oldest sweep closes.",
    summary: "One for each frame that joins or opens.",
    queuesJob: "A job enters the queue.",
    holdsSweeps: "Sweeps are waiting for a job to ride on.",
    hasSweeps: "A swept unit has not had its turn.",
    isCongested: "The input must stop.",
    frameEnds: "A frame that does not join counts as gone. The path is busy until it is.",
  });
  const { swept, header } = verdict;
  const stage = stageOf(verdict.frame, verdict.sweeps);
  const { valid, ...fields } = verdict.frame;
  const frame = anyStage({ ...m.at(fields, stage), valid: m.atWithReset(valid, stage) });

  // Sweeps cannot be held back, so while the queue is nearly full they wait here for the next job.
  const isFull = m.forward("is_full", 1);
  const waitingSweeps = m.register("waiting_sweeps", plan.bits.units, 0);
  const holdsSweeps = m.wire("holds_sweeps", waitingSweeps.any());
  const queuesJob = m.wire("queues_job", frame.valid.or(holdsSweeps.andNot(isFull)));
  const sweeps = m.wire("sweeps", waitingSweeps.add(anyStage(m.atWithReset(verdict.sweeps, stage))));
  m.update(waitingSweeps, If(queuesJob, 0, sweeps));

  const { entry, bytes, payloadEnd, unitBytes, framing, hasTimestamp } = frame;
  const job: Job = {
    ...{ sweeps, entry, bytes, payloadEnd, unitBytes, framing, hasTimestamp },
    hasFrame: frame.valid,
    isBad: frame.sideband.user.bit(0),
    isEarly: isRunning.not(),
    closesUnit: frame.valid.and(frame.closesUnit),
    joins: frame.joins,
    opens: frame.opens,
    isVerified: frame.sideband.tcpChecksum.bit(0),
  };
  const jobs = addFifo(
    m,
    "jobs",
    { depth: JOB_DEPTH, style: "block", margin: stage + CONGESTION_CYCLES },
    { push: { valid: queuesJob, payload: job }, ready: takes.job },
  );
  m.drive(isFull, jobs.almostFull);

  const margin = Math.ceil((stageOf(header.valid) + CONGESTION_CYCLES) / plan.lookupSpacing);
  const depth = powerOfTwoAtLeast(margin + 16);
  const summaries = addFifo(
    m,
    "summaries",
    { depth, style: "distributed", margin },
    { push: { valid: header.valid, payload: summaryOf(m, header.payload) }, ready: takes.summary },
  );
  // Each of these is a unit that is open here, or whose summary is still queued.
  const sweptDepth = powerOfTwoAtLeast(plan.flows + depth);
  const sweptEntries = addFifo(
    m,
    "swept_entries",
    { depth: sweptDepth, style: sweptDepth > 512 ? "block" : "distributed" },
    { push: { valid: swept.valid, payload: swept.entry }, ready: takes.swept },
  );
  return {
    job: jobs.head,
    swept: sweptEntries.head,
    summary: summaries.head,
    queuesJob,
    holdsSweeps,
    hasSweeps: sweptEntries.busy,
    isCongested: Any(jobs.almostFull, summaries.almostFull),
    frameEnds: frame.valid.andNot(frame.joins),
  };
}
