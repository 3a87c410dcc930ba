import {
  Any,
  anyStage,
  Gate,
  If,
  stageOf,
  type Channel,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { flowFifo } from "../../../lib/fifo.js";
import { powerOfTwoAtLeast, SHORTEST_WIRE_FRAME } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import type { FrameVerdict, Verdict } from "../../seam.js";
import { NET_HEADER_BYTES } from "../card.js";
import { LENGTH_BITS, type Summary } from "./shape.js";

/** A verdict that waits for its turn. One with no frame only passes on `sweeps`. */
export type QueuedVerdict = Pick<
  FrameVerdict,
  "entry" | "closesUnit" | "joins" | "opens" | "bytes" | "payloadStart" | "payloadEnd"
> &
  Readonly<Record<"sweeps" | "hasFrame" | "queue" | "isBad" | "isEarly" | "isVerified", Value>>;

export type VerdictQueueInputs = {
  readonly verdict: Verdict;
  /** The receive queue of the verdict's frame. */
  readonly queue: Value;
  readonly isReceiving: Value;
};

export type VerdictQueueOutputs = Readonly<
  Record<"queuesVerdict" | "holdsSweeps" | "hasSweeps" | "isCongested" | "frameEnds", Value>
> & {
  readonly verdicts: Channel<QueuedVerdict>;
  readonly sweptEntries: Channel<Value>;
  readonly summaries: Channel<Summary>;
};

/** Bounds the cycles from `isCongested` until the input takes no more beats. */
const CONGESTION_CYCLES = 8;
/** A block RAM has no fewer words. */
const LEAST_DEPTH = 512;

/** As many as the frame FIFO holds frames, so that it is the one to fill, as `rx_pause` assumes. */
export const verdictDepth = ({ frameFifoBeats, beatBytes }: Plan): number =>
  Math.max(LEAST_DEPTH, frameFifoBeats / Math.ceil(SHORTEST_WIRE_FRAME / beatBytes));

function summaryOf(m: Module, { frame, header }: Verdict): Summary {
  const { ack, window, tsval, tsecr, flags, ttl, ipChecksum, count, hasData, segSize } = header.payload;
  const { framing, hasTimestamp, unitBytes } = frame;
  const known = m.at({ framing, hasTimestamp, unitBytes }, stageOf(header) - 1);
  // Only a unit of two data segments or more is a GSO packet. Every UDP unit is one.
  const isSegmented = m.wire("is_segmented", hasData.and(count.slice(1).any()));
  return {
    ...{ ack, window, tsval, tsecr, flags, ttl, ipChecksum, count, hasData, segSize, isSegmented },
    ipIdAndFlags: header.payload.ipIdAndFlags,
    checksum: If(isSegmented, header.payload.pseudoSum, header.payload.tcpChecksum),
    ...m.at({ framing, hasTimestamp }, stageOf(header)),
    bytes: m.pipe("packet_bytes", known.unitBytes.extend(LENGTH_BITS).add(NET_HEADER_BYTES)),
  };
}

export function verdictQueue(m: Module, plan: Plan, inputs: VerdictQueueInputs): VerdictQueueOutputs {
  m.describe("Queues the verdicts, so that deciding never waits for the bus or the driver.", {
    verdicts: "The oldest verdict.",
    sweptEntries: "The entry that the oldest sweep closes.",
    summaries: "One for each frame that joins.",
    queuesVerdict: "A verdict enters the queue.",
    holdsSweeps: "Sweeps are waiting for a verdict to ride on.",
    hasSweeps: "A swept unit has not had its turn.",
    isCongested: "The input must stop.",
    frameEnds: "A frame that does not join counts as gone. The path is busy until it is.",
  });
  const { verdict } = inputs;
  const { valid, entry, closesUnit, joins, opens, bytes, payloadStart, payloadEnd, sideband } = verdict.frame;
  const fields = { entry, closesUnit, joins, opens, bytes, payloadStart, payloadEnd, queue: inputs.queue };
  const stage = stageOf(fields, sideband, verdict.sweeps);
  const frame = anyStage(m.at({ ...fields, user: sideband.user, checksum: sideband.tcpChecksum }, stage));
  const hasFrame = anyStage(m.atWithReset(valid, stage));

  // Sweeps cannot be held back, so while the queue is nearly full they wait here for the next verdict.
  const isFull = m.forward("is_full", 1);
  const waitingSweeps = m.register("waiting_sweeps", plan.bits.units, 0);
  const holdsSweeps = m.wire("holds_sweeps", waitingSweeps.any());
  const queuesVerdict = m.wire("queues_verdict", hasFrame.or(holdsSweeps.andNot(isFull)));
  const sweeps = m.wire("sweeps", waitingSweeps.add(anyStage(m.atWithReset(verdict.sweeps, stage))));
  m.update(waitingSweeps, Gate(queuesVerdict.not(), sweeps));

  const { user, checksum, ...rest } = frame;
  const payload: QueuedVerdict = {
    ...{ ...rest, sweeps, hasFrame },
    closesUnit: hasFrame.and(frame.closesUnit),
    isBad: user.bit(0),
    isEarly: inputs.isReceiving.not(),
    isVerified: checksum.bit(0),
  };
  const depth = verdictDepth(plan);
  const shape = { depth, style: "block", margin: stageOf(verdict.header) + CONGESTION_CYCLES } as const;
  const verdicts = flowFifo(m, "verdict_fifo", shape, { valid: queuesVerdict, payload });
  m.drive(isFull, verdicts.almostFull);
  const summaries = flowFifo(m, "summary_fifo", shape, {
    valid: verdict.header.valid.and(m.at(joins, stageOf(verdict.header))),
    payload: summaryOf(m, verdict),
  });

  // Each is a unit that is open here, or that a queued verdict opens.
  const sweptDepth = powerOfTwoAtLeast(plan.flows + depth + CONGESTION_CYCLES);
  const { swept } = verdict;
  const sweptEntries = flowFifo(
    m,
    "swept_fifo",
    { depth: sweptDepth, style: "block" },
    { valid: swept.valid, payload: swept.entry },
  );
  return {
    ...{ verdicts: verdicts.head, sweptEntries: sweptEntries.head, summaries: summaries.head },
    ...{ queuesVerdict, holdsSweeps },
    hasSweeps: sweptEntries.busy,
    isCongested: Any(verdicts.almostFull, summaries.almostFull),
    frameEnds: hasFrame.andNot(frame.joins),
  };
}
