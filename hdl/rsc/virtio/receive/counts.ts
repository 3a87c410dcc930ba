import { Any, Gate, range, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import type { ScatterEvents } from "./scatter.js";

/** What the receive path adds to the counters, by their names. */
export function receiveCounts(plan: Plan, events: ScatterEvents): Record<string, Value> {
  const { drops, storesFrame, queue } = events;
  const ofQueues = range(cardOf(plan).queuePairs).flatMap((number): [string, Value][] => [
    [`queue${number}Frames`, storesFrame.and(queue.eq(number))],
    [`queue${number}Drops`, drops.noBuffer.or(drops.tooLong).and(queue.eq(number))],
  ]);
  return {
    // A cut can undo a verdict's join, so a pure ACK counts here, as it really joins.
    coalescedPkts: events.joinsAck,
    lengthDrops: drops.tooLong,
    badFrameDrops: drops.bad,
    notReadyDrops: drops.notReady,
    noBufferDrops: drops.noBuffer,
    receiveFrames: storesFrame,
    receiveBytes: Gate(storesFrame, events.frameBytes),
    ...Object.fromEntries(ofQueues),
  };
}

/** For a bench: a frame has its turn, and how that goes other than its verdict said. No wire has over 8 bits. */
export function receiveTrace(events: ScatterEvents): Record<string, Value> {
  const discarded = Any(...Object.values(events.drops));
  return {
    delivered: events.storesFrame.or(discarded),
    queue: events.queue.extend(8),
    unmerged: events.isUnmerged,
    discarded,
    unitCut: events.cutsUnit,
    cut: events.cutsAll,
  };
}
