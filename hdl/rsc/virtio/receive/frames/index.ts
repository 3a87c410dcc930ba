// From verdicts to pieces: which bytes go where in which buffer.
import { All, type Module, type Stream, type Value } from "../../../../lang/index.js";
import type { Traffic } from "../../../../lib/counters.js";
import { placer } from "../../../block.js";
import type { Plan } from "../../../plan.js";
import type { DeliveryStatus, Verdict } from "../../../seam.js";
import type { ReceiveQueue } from "../../records.js";
import { LENGTH_BITS, type BufferRequest, type Chain, type Piece } from "../shape.js";
import { intake } from "./intake.js";
import { patches } from "./patches.js";
import { pieces } from "./pieces.js";
import { sequencer } from "./sequencer.js";
import { unitLayout, units, type UnitsInputs, type UnitsOutputs } from "./units.js";
import { walker, type Start, type WalkerInputs } from "./walker.js";

export type FramesInputs = Pick<UnitsInputs, "freeBytes" | "orders"> &
  Pick<WalkerInputs, "free" | "link"> &
  Readonly<Record<"takesPiece" | "canClose", Value>> & {
    readonly verdict: Verdict;
    readonly queue: ReceiveQueue;
  };

export type FramesOutputs = Pick<UnitsOutputs, "lacksRoom" | "isScanning" | "isClosing" | "drops"> &
  Readonly<Record<"unitBuffers" | "holdsSweeps" | "hasSweeps" | "hasPieces", Value>> & {
    readonly piece: Stream<Piece>;
    readonly closed: Stream<Chain>;
    readonly request: BufferRequest;
    readonly start: Start;
    readonly jobs: Traffic;
    readonly status: Pick<DeliveryStatus, "isCongested" | "frameLeft" | "coalesced">;
    /** For a bench: a frame has its turn, and whether that goes other than its verdict said. */
    readonly trace: Readonly<Record<"delivered" | "unmerged" | "discarded", Value>>;
  };

export function layFrames(m: Module, plan: Plan, inputs: FramesInputs): FramesOutputs {
  const place = placer(m, plan);
  const { verdict, queue, free, link, freeBytes, orders, takesPiece } = inputs;
  const takes = m.forward("takes", { job: 1, swept: 1, summary: 1, step: 1 });
  const walking = m.forward("walking", {
    loads: 1,
    isDone: 1,
    saved: { valid: 1, payload: unitLayout(plan) },
  });
  const patch = m.forward("patch", { valid: 1, payload: { from: LENGTH_BITS, to: LENGTH_BITS } });
  const hasSpace = m.forward("has_space_for_pieces", 1);

  const { job, swept, summary, ...queued } = place("intake", intake, {
    verdict,
    isRunning: queue.isRunning,
    takes,
  });
  const { step, ...sequenced } = place("sequencer", sequencer, { job, swept, takesStep: takes.step });
  const { task, unit, headers, ...table } = place("units", units, {
    ...{ step, summary, freeBytes, orders, walker: walking },
    hasSpace: hasSpace.and(inputs.canClose),
  });
  const { start, stride, request, closed, isDone, saved, takesPatch } = place("walker", walker, {
    ...{ task, unit, free, link, patch, hasSpace },
  });
  const { literal, coalesced, ...patched } = place("patches", patches, {
    ...{ start, unit, headers, takesPatch },
    buffers: closed.payload.used,
    isVerified: task.payload.isVerified,
    hasPayload: task.payload.payloadBytes.any(),
    hasGuestChecksum: queue.hasGuestChecksum,
  });
  const { piece, ...laid } = place("pieces", pieces, {
    task: task.payload,
    start,
    stride,
    literal,
    takesPiece,
  });
  m.drive(takes, { ...sequenced.takes, ...table.takes });
  m.drive(walking, { loads: start.loads, isDone, saved });
  m.drive(patch, patched.patch);
  m.drive(hasSpace, laid.hasSpace);

  const { closes, joins, opens, discards, endsJob } = task.payload;
  const delivered = start.loads.andNot(closes);
  return {
    ...{ ...table, piece, closed, request, start },
    hasSweeps: queued.hasSweeps,
    unitBuffers: unit.total,
    holdsSweeps: queued.holdsSweeps,
    hasPieces: laid.isBusy,
    jobs: { enters: queued.queuesJob, leaves: isDone.and(endsJob) },
    status: { isCongested: queued.isCongested, frameLeft: queued.frameEnds, coalesced },
    trace: { delivered, unmerged: All(start.isAlone, joins.or(opens)), discarded: delivered.and(discards) },
  };
}
