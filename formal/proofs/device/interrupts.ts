import { All, Any, If, range, type Value } from "../../../hdl/lang/index.js";
import { interruptProbe, interrupts } from "../../../hdl/virtio/interrupts.js";
import { eventOf } from "../../../hdl/virtio/queue-table.js";
import { idBits } from "../../../hdl/virtio/shape.js";
import { DeviceHarness, isFor, portsOf } from "./harness.js";
import { Implies } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { followWord, forgetRams } from "../../rams.js";

const VISIT_CYCLES = 3;
const ANSWER_CYCLES = 3;

/** `vring_need_event` of the specification. */
const needsEvent = (event: Value, now: Value, before: Value): Value =>
  now.sub(event).sub(1).lt(now.sub(before));

export const interruptsProof: Proof = {
  name: "interrupts",
  claim:
    "No interrupt is lost, on any queue, with any moderation and through any reset. While a used index is shown that the driver was not asked about, the queue is due or is looked at in each microsecond. " +
    "The driver is asked only about an index that was acknowledged, and the queue interrupts exactly if the specification's test holds for all elements since it was last asked.",
  assumes: [
    "Each read is answered once, and later.",
    "No index is shown until the queue table has been reset.",
  ],
  fault: {
    description: "An index that is shown as a queue's turn begins is overlooked.",
    plant(h) {
      const { turn } = h.probe(interruptProbe);
      h.override(portsOf(h, interrupts).inputs.shown.valid, (shows) => shows.andNot(turn.valid));
    },
  },
  setUp(params) {
    const h = new DeviceHarness("raising", params);
    const row = h.anyQueue();
    const hasEventIndex = h.chosen("has_event_index", 1);
    const wipe = h.anyEvent("wipe");
    const { shown, event } = h.free("in", {
      shown: { valid: 1, payload: { row: h.rowBits, index: 16, groups: 16 } },
      event: { valid: 1, payload: { row: h.rowBits, value: 16 } },
    });
    const moderation = h.source("moderation", { row: h.rowBits, writes: 1, frames: 32, microseconds: 32 });
    const sizeMask = h.anyColumn("size_mask", idBits(h.shape));
    const { eventRead, raise } = h.place("interrupts", interrupts, {
      wipe,
      shown,
      event,
      moderation,
      sizeMask,
      hasEventIndex,
    });
    h.sink("read", eventRead);
    const state = h.probe(interruptProbe);
    // Each column's word is the last that was written to it.
    const lastShown = followWord(h, state.shown, row).index;
    const lastTold = followWord(h, state.before, row).index;
    const stretch = followWord(h, state.stretch, row);
    forgetRams(h);

    const [shows, isAnswered] = [shown, event].map((flow) => isFor(row, eventOf(flow)));
    const [visits, tells] = [state.turn, state.tells].map((each) => isFor(row, each));
    const [due, held, busy] = [state.due, state.held, state.busy].map((flags) => flags.at(row));
    const lately = (happens: Value, cycles: number): Value =>
      Any(...range(cycles).map((ago) => h.pastSinceReset(happens, ago + 1)));
    const hasShown = h.flag("has_shown", shows);
    const isAsking = h.flag("is_asking", tells, isAnswered);
    const asked = h.top.pipe("ghost_asked", { before: lastTold, now: state.shown.index }, tells);
    h.assume({
      answerWasAskedFor: Implies(isAnswered, isAsking),
      wipeComesFirst: Implies(wipe.valid, hasShown.or(shows).not()),
    });
    const answer = h.past({ ...asked, event: event.payload.value }, ANSWER_CYCLES);
    const isWanted = If(
      hasEventIndex,
      needsEvent(answer.event, answer.now, answer.before),
      answer.event.bit(0).not(),
    );
    h.assert({
      newsIsNotForgotten: Implies(
        hasShown.and(lastShown.ne(lastTold)),
        Any(due, held, lately(visits, VISIT_CYCLES + 1)),
      ),
      heldQueueIsVisited: Implies(h.pastSinceReset(held.and(state.ticks)), due),
      driverIsAskedAboutWhatIsShown: Implies(
        tells,
        h.pastSinceReset(visits.and(hasShown), VISIT_CYCLES),
        state.shown.index.eq(h.past(lastShown, VISIT_CYCLES)),
      ),
      raisesExactlyIfWanted: isFor(row, raise).eq(h.pastSinceReset(isAnswered, ANSWER_CYCLES).and(isWanted)),
      lemmaAskingIsBusy: All(Implies(isAsking, busy, tells.not()), Implies(Any(due, held), hasShown)),
      lemmaStretchIsKept: Implies(
        isAsking,
        stretch.from.eq(asked.before),
        stretch.elements.eq(asked.now.sub(asked.before)),
      ),
    });
    h.cover({ queueInterrupts: isFor(row, raise).and(hasEventIndex), queueIsHeld: held });
    return {
      harness: h,
      method: { kind: "induction", depth: 9 },
      reach: 16 + 2 ** h.rowBits,
      parameters: "this configuration",
    };
  },
};
