import { All, Any, Concat, Constant, If, type Value } from "../../hdl/lang/index.js";
import {
  availableWatcher,
  PUBLISHER_STEPS,
  usedPublisher,
  WATCHER_STEPS,
} from "../../hdl/rsc/virtio/ring-indexes.js";
import { transport } from "../../hdl/rsc/virtio/transport/index.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";
import { watchSteps } from "../steps.js";

type Accesses = Readonly<Record<"read" | "write", Value>>;
type Bus = Readonly<Record<"grants" | "answers", Accesses>>;

/** A level that `sets` raises and `clears` lowers, from the next cycle on. */
function flag(h: CoreHarness, name: string, sets: Value, clears: Value): Value {
  const isSet = h.top.register(`ghost_${name}`, 1, 0);
  h.top.update(isSet, sets.or(isSet.andNot(clears)));
  return isSet;
}

/** Lets the bus take any time over each access. Returns which are in flight. */
function playBus(
  h: CoreHarness,
  name: string,
  bus: Bus,
  requests: Record<keyof Accesses, { valid: Value }>,
): Accesses {
  const inFlight = (access: keyof Accesses): Value => {
    const isOut = flag(h, `${name}_${access}_is_out`, bus.grants[access], bus.answers[access]);
    h.assume({
      [`${name}_${access}_is_served`]: All(
        Implies(bus.grants[access], requests[access].valid),
        Implies(bus.answers[access], isOut),
      ),
    });
    return isOut;
  };
  return { read: inFlight("read"), write: inFlight("write") };
}

function checkInterrupts(h: CoreHarness, hasEventIndex: Value): void {
  const { inputs, outputs } = h.block("device.publisher", usedPublisher);
  const { grants, answers, answer, usedIndex } = inputs;
  const bus = h.cut("used", { grants, answers, answer, usedIndex });
  h.replace(inputs.hasEventIndex, hasEventIndex);
  const { requests, raises, isResting, isDone } = h.lift(outputs);
  const isOut = playBus(h, "used", bus, requests);

  const latest = h.top.pipeWithReset("ghost_latest", requests.write.data, bus.grants.write);
  const before = h.top.pipeWithReset("ghost_before", latest, bus.grants.write);
  const isUnjudged = flag(h, "is_unjudged", bus.grants.write, bus.answers.read);
  // The comparison of 2.7.7.2, as the specification writes it.
  const passesEvent = latest.sub(bus.answer).sub(1).lt(latest.sub(before));
  const isWanted = bus.answers.read.and(If(hasEventIndex, passesEvent, bus.answer.bit(0).not()));
  const isIn = watchSteps(h, "device.publisher", PUBLISHER_STEPS);
  const [shown, shownBefore] = ["shown", "shown_before"].map((name) =>
    h.peek(`device.publisher.${name}_reg`),
  );
  h.assert({
    lemmaPublisherAwaits: All(
      isOut.write.eq(isIn("awaitingAck")),
      isOut.read.eq(isIn("awaitingWish")),
      isUnjudged.eq(isIn("awaitingAck", "reading", "awaitingWish")),
    ),
    lemmaPublisherRemembers: If(
      isIn("writing"),
      shownBefore.eq(latest),
      shown.eq(latest).and(isResting.or(shownBefore.eq(before))),
    ),
    wishIsReadAfterIndex: Implies(requests.read.valid, isUnjudged, isOut.write.not()),
    everyIndexIsJudged: Implies(isResting.or(requests.write.valid), isUnjudged.not()),
    interruptsAsWanted: raises.eq(h.pastSinceReset(isWanted, 3)),
    doneMeansShown: Implies(isDone, latest.eq(bus.usedIndex)),
  });
  h.cover({ interruptsAcrossWrap: All(raises, hasEventIndex, latest.lt(before)) });
}

function checkNotifications(h: CoreHarness, hasEventIndex: Value): void {
  const { inputs, outputs } = h.block("device.watcher", availableWatcher);
  const { grants, answers, answer, mayStart, isNotified } = inputs;
  const bus = h.cut("available", { grants, answers, answer, mayStart, isNotified });
  h.replace(inputs.hasEventIndex, hasEventIndex);
  h.cut("shown", inputs.shownIndex);
  const size = h.chosen("size", inputs.size.width);
  h.replace(inputs.size, size);
  const { requests, isResting, isStale, availableIndex } = h.lift(outputs);
  const isOut = playBus(h, "available", bus, requests);

  const event = h.top.pipe("ghost_event", requests.write.data, bus.grants.write);
  const hasEvent = flag(h, "has_event", bus.grants.write, Constant(0n, 1));
  const isOwedRead = flag(h, "is_owed_read", Any(bus.isNotified, bus.answers.write), bus.grants.read);
  const sleeps = isResting.andNot(isStale);
  const isIn = watchSteps(h, "device.watcher", WATCHER_STEPS);
  const isNew = h.peek("device.watcher.is_new_reg");
  h.assert({
    lemmaWatcherAwaits: All(
      isOut.write.eq(isIn("awaitingAck")),
      isOut.read.eq(isIn("awaitingIndex")),
      Implies(isOwedRead, isStale),
    ),
    lemmaNewRingIsRead: Implies(
      isNew,
      If(isIn("resting", "reading"), isStale, isIn("writing", "awaitingAck", "stuck").not()),
    ),
    lemmaEventIsKnown: Implies(
      hasEventIndex.andNot(isNew.or(isIn("writing", "stuck"))),
      hasEvent,
      event.eq(availableIndex),
    ),
    sleepsWithNothingUnread: Implies(sleeps, Any(isOwedRead, isOut.read, isOut.write).not()),
    sleepsAtItsEvent: Implies(sleeps.and(hasEventIndex), hasEvent, event.eq(availableIndex)),
    eventFollowsTheRing: requests.write.offset.eq(Concat(size, Constant(0n, 3)).add(4)),
  });
  h.cover({ sleepsAfterNews: All(sleeps, hasEventIndex, availableIndex.any()) });
}

export const ringIndexesProof: Proof = {
  name: "ring-indexes",
  claim:
    "After each used index is acknowledged, the driver's wish is read, and the interrupt comes exactly when the specification wants it. The device rests only after reading the available index since the last notification and since avail_event, which then equals that index.",
  assumes: ["Each access is answered once, after it was granted."],
  fault: {
    description: "The available index is not read again after avail_event is written.",
    plant: (h) =>
      h.rewire("device.watcher.is_stale_reg", (isStale, named) => isStale.andNot(named("answers_write"))),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const hasEventIndex = h.chosen("has_event_index", 1);
    // A reset of the device is one more `rst` to these blocks.
    h.replace(h.block("device.transport", transport).outputs.clears, Constant(0n, 1));
    checkInterrupts(h, hasEventIndex);
    checkNotifications(h, hasEventIndex);
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 4 },
      reach: 18,
      parameters: "the receive queue of this configuration",
    };
  },
};
