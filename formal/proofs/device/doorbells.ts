import { All, Any, AtMostOne, Join } from "../../../hdl/lang/index.js";
import { indexWatcher, watcherProbe } from "../../../hdl/virtio/fetch/index-watcher.js";
import { eventOf, wiper } from "../../../hdl/virtio/queue-table.js";
import { idBits, rowCount } from "../../../hdl/virtio/shape.js";
import { DeviceHarness, isFor, portsOf } from "./harness.js";
import { Implies } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { followWord, forgetRams } from "../../rams.js";

export const doorbellsProof: Proof = {
  name: "doorbells",
  claim:
    "No doorbell is lost, on any queue and through any reset. A read of the available index is owed after a doorbell, and after avail_event was written. " +
    "A queue counts as current only once that read is answered, and with EVENT_IDX only if avail_event was written since the index last moved.",
  assumes: [
    "Each read and write is answered once, and later; a FIFO keeps its words (fifo).",
    "No queue runs while the queue table is being reset.",
  ],
  fault: {
    description: "A doorbell is not heard while an index is being read.",
    plant: (h) =>
      h.override(portsOf(h, indexWatcher).inputs.doorbell.valid, (rings) =>
        rings.andNot(h.probe(watcherProbe).busy.any()),
      ),
  },
  setUp(params) {
    const h = new DeviceHarness("doorbells", params);
    const row = h.anyQueue();
    const wipe = wiper(h.top, h.shape);
    const hasEventIndex = h.chosen("has_event_index", 1);
    const inputs = {
      ...h.free("in", {
        running: rowCount(h.shape),
        exhausted: rowCount(h.shape),
        answer: { valid: 1, payload: { row: h.rowBits, value: 16 } },
      }),
      ...{ wipe, hasEventIndex, doorbell: h.anyEvent("doorbell"), eventIsWritten: h.anyEvent("written") },
      ...{ sizeMask: h.anyColumn("size_mask", idBits(h.shape)), delivered: h.anyColumn("delivered", 16) },
    };
    const watcher = h.place("watcher", indexWatcher, inputs);
    // The solver decides when to poll, and how the indexes compare.
    const state = h.probe(watcherProbe);
    h.cut("found", state.found);
    const oldest = h.cut("oldest", state.oldest);
    const { hasAsked } = followWord(h, state.before, row);
    forgetRams(h);
    const [read, write] = [h.sink("read", watcher.read), h.sink("write", watcher.eventWrite)];
    const [reads, writes, isAnswered, hasNews] = [
      read.transfers,
      write.transfers,
      { ...oldest, valid: state.takes },
      watcher.news,
    ].map((flow) => isFor(row, eventOf(flow)));
    const [rings, isWritten] = [inputs.doorbell, inputs.eventIsWritten].map((event) => isFor(row, event));

    const isReading = h.flag("is_reading", reads, isAnswered);
    const isWriting = h.flag("is_writing", writes, isWritten);
    const isOwed = h.flag("is_owed", rings.or(isWritten), reads, 1);
    const isAwaited = h.flag("is_awaited", reads.and(isOwed), isAnswered);
    const eventIsStale = h.flag("event_is_stale", hasNews, isWritten, 1);
    h.assume({
      answersWereAskedFor: All(
        Implies(isFor(row, eventOf(oldest)), isReading),
        Implies(isWritten, isWriting),
      ),
      answerHolds: h.holdsUntilReady(oldest.valid, state.takes, oldest.payload.row),
      nothingRunsWhileWiped: Implies(wipe.valid, inputs.running.eq(0), oldest.valid.not()),
    });

    const isCurrent = watcher.current.at(row);
    const accesses = [isFor(row, eventOf(read)), isReading, isWriting];
    const asks = isFor(row, eventOf(write));
    const isWiped = h.pastSinceReset(wipe.valid.not().or(wipe.row.gt(row)));
    h.assert({
      owedReadIsDue: Implies(isOwed, state.due.at(row).or(isFor(row, eventOf(read)))),
      currentOwesNothing: Implies(isCurrent, isOwed.not(), isAwaited.not(), isWriting.not()),
      currentHasAsked: Implies(isCurrent.and(hasEventIndex), eventIsStale.not()),
      lemmaAccessesExcludeEachOther: All(
        AtMostOne(Join(accesses)),
        Implies(Any(...accesses), state.busy.at(row)),
      ),
      lemmaWriteFollowsAnswer: Implies(write.valid, oldest.valid, hasEventIndex),
      lemmaAskingIsNotCurrent: Implies(asks, isCurrent.not()),
      lemmaCurrentRemembersAsking: Implies(isCurrent.and(hasEventIndex), hasAsked),
      lemmaAwaitedIsRead: Implies(isAwaited, isReading),
      lemmaNothingBeginsWhileWiped: Implies(
        wipe.valid,
        wipe.row.lt(rowCount(h.shape)),
        eventIsStale,
        Any(...accesses, isCurrent).not(),
      ),
      lemmaAskingIsRemembered: Implies(
        All(isWiped, hasAsked, hasEventIndex, eventIsStale),
        Any(asks, isWriting),
      ),
    });
    h.cover({ queueIsCurrent: isCurrent.and(hasEventIndex) });
    return {
      harness: h,
      method: { kind: "induction", depth: 8 },
      reach: 24 + 3 * rowCount(h.shape),
      parameters: "this configuration",
    };
  },
};
