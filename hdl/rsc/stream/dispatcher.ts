import { All, Any, If, type Module, type Stream, type Value } from "../../lang/index.js";
import { addFifo } from "../../lib/fifo.js";
import { timedControl } from "../../lib/timed.js";
import type { Description } from "../parse/classifier.js";
import type { Framing } from "../framing.js";
import type { Decision } from "../decide/joiner.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../records.js";

/** What to do with the next frame in the frame FIFO. A job with no frame only passes on `sweeps`. */
export type Job = {
  /** Units in the swept queue that leave first. */
  readonly sweeps: Value;
  /** The next unit in the closed queue leaves: before the frame, or after it if the frame joined. */
  readonly closesUnit: Value;
  readonly hasFrame: Value;
  readonly joins: Value;
  readonly opens: Value;
  readonly entry: Value;
  readonly slot: Value;
  readonly lastByte: Value;
  readonly isSingleBeat: Value;
  /** The last byte of the datagram. */
  readonly lastPayloadByte: Value;
  /** For a join: where the payload starts, in 32-bit words from byte 2; and that position less the unit's length. */
  readonly payloadWord: Value;
  readonly setback: Value;
  readonly hasPayload: Value;
  readonly reason: Value;
  readonly sideband: Sideband;
};

/** What the output needs first of a unit. */
export type Extent = {
  readonly lastByte: Value;
  readonly isMerged: Value;
  readonly framing: Framing;
  readonly hasTimestamp: Value;
};

export type DispatcherInputs = {
  /** In the stage `admitted`. */
  readonly admitted: Value;
  /** These three are in the stage `decided`. */
  readonly decision: Decision;
  readonly description: Description;
  readonly hasTimestamp: Value;
  /** These are in the stage after. */
  readonly later: Pick<Job, "sweeps" | "closesUnit" | "slot" | "reason" | "sideband">;
  /** The writer is at the end of a job, or has none. */
  readonly jobDone: Value;
};

export type DispatcherOutputs = {
  /** A frame is in the stage `decided`. */
  readonly decided: Value;
  readonly job: Stream<Job>;
  /** In the stage after `decided`. */
  readonly extent: Stream<Extent>;
  readonly almostFull: Value;
};

/** As many as the largest frame FIFO holds of 60-byte frames. */
const JOB_DEPTH = 512;

export function dispatcher(m: Module, plan: Plan, inputs: DispatcherInputs): DispatcherOutputs {
  m.description = "Queues a job for each decision, so that deciding never waits for storing.";
  const { stages, bits } = plan;
  const { decision, description: frame, later } = inputs;
  const hasFrame = timedControl(m, "has_frame", stages.admitted, inputs.admitted);
  const { joined, opened } = m.pipeWithReset("frame", { joined: decision.joined, opened: decision.opened });
  const offsetBits = bits.lane + bits.word;
  const lastByte = m.wire("last_byte", frame.bytes.sub(1));
  const fields = m.pipe("job", {
    entry: decision.entry,
    lastByte,
    isSingleBeat: frame.bytes.le(plan.beatBytes).or(hasFrame.at(stages.decided).not()),
    lastPayloadByte: frame.datagramEnd.sub(1),
    payloadWord: If(decision.joined, frame.payloadStart.slice(2), 0),
    setback: If(
      decision.joined,
      frame.payloadStart.truncate(offsetBits).sub(decision.before.bytes.truncate(offsetBits)),
      0,
    ),
    hasPayload: frame.hasPayload,
  });

  // Sweeps ride on the next frame's job. They get one of their own only while the writer has nothing to do,
  // because at line rate it has no cycle to spare.
  const waitingSweeps = m.register("waiting_sweeps", bits.units, 0);
  const sweeps = m.wire("sweeps", waitingSweeps.add(later.sweeps));
  const pushes = m.forward("pushes", 1);
  const queueIsBusy = m.forward("queue_is_busy", 1);
  const sweepsAlone = m.register("sweeps_alone", 1, 0);
  m.update(sweepsAlone, All(waitingSweeps.any(), inputs.jobDone, queueIsBusy.not(), pushes.not()));
  m.drive(pushes, hasFrame.at(stages.decided + 1).or(sweepsAlone));
  m.update(waitingSweeps, If(pushes, 0, sweeps));

  const job = {
    ...later,
    ...fields,
    sweeps,
    hasFrame: hasFrame.at(stages.decided + 1),
    joins: joined,
    opens: opened,
  };
  const queue = addFifo(
    m,
    "jobs",
    { depth: JOB_DEPTH, style: "block", margin: stages.decided + 8 },
    { push: { valid: pushes, payload: job }, ready: inputs.jobDone },
  );
  m.drive(queueIsBusy, queue.busy);

  const extent = m.pipe("extent", {
    lastByte: If(decision.joined, decision.after.bytes, frame.bytes.extend(bits.unitBytes)).sub(1),
    isMerged: decision.joined,
    framing: frame.framing,
    hasTimestamp: inputs.hasTimestamp,
  });
  return {
    decided: hasFrame.at(stages.decided),
    job: queue.head,
    extent: { valid: Any(joined, opened), payload: extent },
    almostFull: queue.almostFull,
  };
}
