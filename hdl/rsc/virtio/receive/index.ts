// The receive path: from verdicts and the frame FIFO to the driver's buffers and the used ring.
import { All, Any, anyStage, type Module, type Value } from "../../../lang/index.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import type { Delivered, DeliveryInputs } from "../../seam.js";
import type { FromReceivePath, ToReceivePath } from "../records.js";
import { budget } from "./budget.js";
import { intake } from "./intake.js";
import { ownership } from "./ownership.js";
import { patches } from "./patches.js";
import { pieces } from "./pieces.js";
import { pool } from "./pool.js";
import { prefetcher } from "./prefetcher.js";
import { retirer } from "./retirer.js";
import { sequencer } from "./sequencer.js";
import { bufferLayout, LENGTH_BITS, widthsOf } from "./shape.js";
import { supervisor } from "./supervisor.js";
import { unitLayout, units } from "./units.js";
import { walker } from "./walker.js";
import { writePath } from "./write-path.js";
import type { BusInputs, BusOutputs } from "./write-port.js";

export type ReceivePathInputs = Omit<DeliveryInputs, "ports"> & {
  readonly device: ToReceivePath;
  readonly bus: BusInputs;
};

export type ReceivePathOutputs = Delivered & { readonly device: FromReceivePath; readonly bus: BusOutputs };

/** Where the delivery departs from the verdicts, for a bench to follow. `delivered` comes once for each frame. */
type Trace = Readonly<Record<"cut" | "delivered" | "unmerged" | "discarded", Value>>;

function connect(m: Module, plan: Plan, inputs: ReceivePathInputs): ReceivePathOutputs & { trace: Trace } {
  m.describe("Writes frames and units to the driver's buffers, and those to the used ring.");
  const place = placer(m, plan);
  const { queue, word, takesRead, write, stopsWrites } = inputs.device;
  const [widths, buffer] = [widthsOf(plan), bufferLayout(plan)];
  const takes = m.forward("takes", { job: 1, swept: 1, summary: 1, step: 1, piece: 1, element: 1 });
  const orders = m.forward("orders", { closeAll: 1, discardAll: 1, dropFrame: 1, openNothing: 1 });
  const walking = m.forward("walking", {
    loads: 1,
    isDone: 1,
    saved: { valid: 1, payload: unitLayout(plan) },
  });
  const awaitsOldUnits = m.forward("awaits_old_units", 1);
  const { clears, hasSpace, isRepeated, isClearing, canLookUp, freeBytes, ...given } = m.forward("feedback", {
    ...{ clears: 1, hasSpace: 1, isRepeated: 1, isClearing: 1, canLookUp: 1 },
    freeBytes: widths.id + LENGTH_BITS,
    free: { valid: 1, payload: buffer },
    link: { valid: 1, payload: buffer },
    patch: { valid: 1, payload: { from: LENGTH_BITS, to: LENGTH_BITS } },
    hasSpaceForPieces: 1,
  });

  const queued = place("intake", intake, { verdict: inputs.verdict, isRunning: queue.isRunning, takes });
  const { job, swept } = queued;
  const sequenced = place("sequencer", sequencer, { job, swept, takesStep: takes.step });
  const { task, unit, headers, ...table } = place("units", units, {
    ...{ step: sequenced.step, newSummary: queued.summary, walker: walking },
    ...{ freeBytes, hasSpace, orders },
  });
  const { free, link, patch, hasSpaceForPieces } = given;
  const { start, stride, request, closed, ...walked } = place("walker", walker, {
    ...{ task, unit, free, link, patch },
    hasSpace: hasSpaceForPieces,
  });
  const patched = place("patches", patches, {
    ...{ start, unit, headers, takesPatch: walked.takesPatch, buffers: closed.payload.used },
    isVerified: task.payload.isVerified,
    hasGuestChecksum: queue.hasGuestChecksum,
  });
  const { piece, ...laid } = place("pieces", pieces, {
    ...{ task: task.payload, start, stride },
    literal: patched.literal,
    takesPiece: takes.piece,
  });

  const { claim, posted, ...fetched } = place("prefetcher", prefetcher, {
    ...{ queue, word, takesRead, isRepeated },
    isEnabled: queue.isRunning.andNot(isClearing),
  });
  const { element, returned, release, ...retired } = place("retirer", retirer, {
    ...{ clears, closed, sizeMask: queue.sizeMask, link: link.payload },
    isWritten: takes.piece.and(piece.payload.endsChain),
    canLookUp: canLookUp.andNot(claim.valid),
    takesElement: takes.element,
    takesReturned: posted.valid.not(),
  });
  const owned = place("ownership", ownership, { clears, claim, release });
  const pooled = place("pool", pool, {
    clears,
    posted,
    returned,
    walker: request,
    retiredId: release.payload,
  });
  const written = writePath(m, plan, {
    ...{ piece, element, small: write, fetched: fetched.address, usedAddress: queue.usedAddress },
    ...{ stopsWrites, clears, bus: inputs.bus, fetchedData: inputs.fetchedData },
  });

  const { room, cuts, ...budgeted } = place("budget", budget, {
    ...{ start, clears, sizeMask: queue.sizeMask, freeBuffers: pooled.freeBuffers },
    takesBuffer: request.takes,
    unitBuffers: unit.total,
    isStarved: table.lacksRoom.andNot(fetched.isBusy.or(retired.isBusy)),
    isClosing: table.isClosing.or(queued.hasSweeps),
    awaitsOldUnits,
  });
  const state = m.child(
    "supervisor",
    {
      ...{ queue, cuts, holdsSweeps: queued.holdsSweeps, isScanning: table.isScanning },
      jobs: { enters: queued.queuesJob, leaves: walked.isDone.and(task.payload.endsJob) },
      chains: { enters: closed.valid, leaves: written.acknowledged.chain },
      isFetching: fetched.isBusy,
      isWriting: Any(laid.isBusy, retired.isBusy, written.isBusy),
    },
    supervisor,
  );

  m.drive(takes, { ...sequenced.takes, ...table.takes, ...written.takes });
  m.drive(walking, { loads: start.loads, isDone: walked.isDone, saved: walked.saved });
  m.drive(orders, { ...state, discardAll: state.isStopping, dropFrame: budgeted.dropsFrame });
  m.drive(
    { clears, hasSpace, isRepeated, isClearing, canLookUp, freeBytes, ...given, awaitsOldUnits },
    {
      ...{
        ...pooled,
        ...owned,
        clears: state.clears,
        patch: patched.patch,
        awaitsOldUnits: state.awaitsOldUnits,
      },
      hasSpace: laid.hasSpace.and(retired.hasSpace),
      hasSpaceForPieces: laid.hasSpace,
    },
  );

  const delivered = start.loads.andNot(task.payload.closes);
  return {
    room,
    status: {
      fetch: written.fetch,
      isCongested: queued.isCongested,
      frameLeft: queued.frameEnds,
      isBusy: state.isBusy.or(budgeted.holdsUnits),
      coalesced: patched.coalesced,
    },
    device: {
      read: fetched.read,
      takesWrite: written.takes.small,
      writeIsDone: written.acknowledged.smallWrite,
      usedIndex: written.usedIndex,
      isSettled: state.isSettled,
      isStopped: state.isStopped,
      faults: { ...fetched.faults, writeError: written.acknowledged.error },
      drops: table.drops,
    },
    bus: written.bus,
    trace: {
      cut: cuts,
      delivered,
      unmerged: All(start.isAlone, task.payload.joins.or(task.payload.opens)),
      discarded: delivered.and(task.payload.discards),
    },
  };
}

export function receivePath(top: Module, plan: Plan, inputs: ReceivePathInputs): ReceivePathOutputs {
  const { verdict, ...others } = inputs;
  const { trace, ...outputs } = placer(top, plan)("receive", connect, { verdict, ...anyStage(others) });
  top.expose("trace", trace);
  return outputs;
}
