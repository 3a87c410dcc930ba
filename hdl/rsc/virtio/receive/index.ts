// The receive path: from verdicts and the frame FIFO to the driver's buffers and the used rings.
import {
  Constant,
  selfStarting,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import type { WriteRequest } from "../../../lib/write-request.js";
import type { ClassInputs, ClassOutputs } from "../../../virtio/ports.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import type { DeliveryStatus, Room, Verdict } from "../../seam.js";
import { clearedPlacer } from "../reset.js";
import { budget } from "./budget.js";
import { completer } from "./completer.js";
import { descriptorPool } from "./descriptor-pool.js";
import { releasedBeats } from "./fifo-release.js";
import { listReader } from "./list-reader.js";
import { outbox } from "./outbox.js";
import { patcher } from "./patcher.js";
import { scatter, type ScatterEvents } from "./scatter.js";
import { sequencer } from "./sequencer.js";
import { LENGTH_BITS, widthsOf } from "./shape.js";
import { shortage } from "./shortage.js";
import { supervisor } from "./supervisor.js";
import { verdictQueue } from "./verdict-queue.js";

export type ReceivePathInputs = Readonly<
  Record<"queue" | "isReceiving" | "isMergeable" | "marksValid" | "changes" | "isFenced" | "clears", Value>
> &
  Pick<ClassOutputs, "descriptor" | "isDry" | "posted"> & {
    readonly verdict: Verdict;
    /** The beat of the frame FIFO that the DMA engine reads. */
    readonly read: Flow<Value>;
  };

export type ReceivePathOutputs = Readonly<Record<"fence" | "isSettled" | "isQuiet", Value>> & {
  readonly device: ClassInputs;
  readonly frameWrites: Channel<WriteRequest>;
  readonly patchWrites: Channel<WriteRequest>;
  readonly room: Room;
  readonly status: DeliveryStatus;
  readonly events: ScatterEvents;
};

export function receivePath(m: Module, plan: Plan, inputs: ReceivePathInputs): ReceivePathOutputs {
  m.describe("Writes frames and units to the driver's buffers, and completes those.", {
    device: "What the device needs to know of the receive queues.",
    frameWrites: "Pieces of frames, from the frame FIFO.",
    patchWrites: "New header fields of merged units.",
    events: "What became of each frame.",
  });
  const { verdict, queue, isReceiving, isMergeable, marksValid, isDry: dryQueues } = inputs;
  const place = placer(m, plan);
  // What knows of buffers starts over at a reset. The verdicts go on, because frames keep coming.
  const placeCleared = clearedPlacer(m, plan, inputs.clears);
  const widths = widthsOf(plan);
  const isSecondCycle = m.register("is_second_cycle", 1, 0);
  m.update(isSecondCycle, isSecondCycle.not());
  selfStarting.offer(m, isSecondCycle);

  const descriptorLayout = {
    address: inputs.descriptor.payload.address.width,
    length: LENGTH_BITS,
    id: widths.id,
    isLast: 1,
    isReturned: 1,
  };
  const returned = m.channel("returned", { ...descriptorLayout, queue: widths.queue });
  const back = m.forward("back", {
    entry: { ...descriptorLayout, next: widths.index },
    peeked: { index: widths.index, isThere: 1, isDry: 1 },
    orders: { cuts: 1, givesUp: 1, isStopping: 1, opensNothing: 1 },
    isFree: 1,
  });

  const { verdicts, sweptEntries, summaries, ...queued } = place("verdict_queue", verdictQueue, {
    verdict,
    queue,
    isReceiving,
  });
  const { steps } = place("sequencer", sequencer, { verdicts, sweptEntries });
  const { piece, closed, events, access, demand, wait } = place("scatter", scatter, {
    ...{ ...back, isSecondCycle, steps, summaries, isMergeable, marksValid },
  });
  const { packets, isFree, ...sent } = place("outbox", outbox, { piece, closed });
  const { retired, descriptors } = place("list_reader", listReader, {
    isSecondCycle,
    packets,
    entry: back.entry,
  });
  const { patched, coalesced, ...patches } = place("patcher", patcher, {
    descriptors,
    summaries: sent.summaries,
    marksValid,
  });
  const completed = place("completer", completer, { patched });
  m.connect(returned, completed.returned);

  const fetched = inputs.descriptor.map(({ queue, address, length, id, isLast }) => ({
    ...{ address, length, id, isLast, isReturned: Constant(0n, 1), queue },
  }));
  const { entry, peeked, ...pool } = placeCleared("pool", descriptorPool, {
    ...{
      isSecondCycle,
      fetched,
      returned,
      dryQueues,
      retired,
      isSettled: completed.passes,
      scatter: access,
      isStopping: back.orders.isStopping,
    },
  });
  const state = place("supervisor", supervisor, {
    ...{ isReceiving, changes: inputs.changes, isFenced: inputs.isFenced, holdsSweeps: queued.holdsSweeps },
    ...{ cutsAll: events.cutsAll, isCutting: wait.isCutting },
    verdicts: { enters: queued.queuesVerdict, leaves: events.endsVerdict },
    packets: {
      enters: events.endsPacket,
      leaves: completed.isDone,
    },
  });
  const { room, cuts, givesUp, holdsUnits } = place("shortage", shortage, {
    ...{ pool, wait, events, dryQueues, hasPackets: state.hasPackets, awaitsOldUnits: state.awaitsOldUnits },
    budget: placeCleared("budget", budget, { posted: inputs.posted, events }),
    isClosing: queued.hasSweeps.or(steps.valid.and(steps.payload.closes)),
  });
  m.when(inputs.clears, () => m.assert("no_list_outlives_a_reset", holdsUnits.or(state.hasPackets).not()));
  m.drive(back, {
    entry,
    peeked,
    isFree,
    orders: { cuts, givesUp, isStopping: isReceiving.not(), opensNothing: state.opensNothing },
  });

  return {
    ...{ room, events, fence: state.fence, isSettled: state.isSettled, isQuiet: state.isQuiet },
    device: {
      ...{ hasRoom: pool.hasRoom, isTight: pool.isTight, demand, completion: completed.completions },
      consumed: { valid: events.usesDescriptor, payload: events.queue },
    },
    frameWrites: sent.writes,
    patchWrites: patches.writes,
    status: {
      ...{ coalesced, isCongested: queued.isCongested, frameLeft: queued.frameEnds },
      fetch: releasedBeats(m, inputs.read),
      isBusy: state.isBusy.or(holdsUnits),
    },
  };
}
