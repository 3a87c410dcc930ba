// The two indexes of a split ring, and the rules that keep a notification from being lost (2.7.7 and 2.7.10):
// each side first publishes, and only when that is acknowledged reads what the other side asked for.
import { Concat, Constant, Gate, If, type Module, type Stream, type Value } from "../../lang/index.js";
import type { Place } from "../block.js";
import type { Plan } from "../plan.js";
import type { ByAccess, Request, Requests } from "./bus/accesses.js";
import { request } from "./bus/request.js";
import { INDEX_BITS } from "./records.js";
import { steps } from "./steps.js";

const INDEX_OFFSET = 2;
const ALWAYS = Constant(1n, 1);

type Access = "read" | "write";

type RingInputs = {
  readonly size: Value;
  readonly hasEventIndex: Value;
  /** Starts over on another ring, at this index. Only while nothing is under way. */
  readonly resume: Stream<Value>;
  readonly grants: Readonly<Record<Access, Value>>;
  readonly answers: Readonly<Record<Access, Value>>;
  /** The two bytes that a read brought. */
  readonly answer: Value;
};

type WatcherInputs = RingInputs & {
  readonly mayStart: Value;
  readonly isNotified: Value;
  readonly shownIndex: Value;
};

type WatcherOutputs = {
  readonly availableIndex: Value;
  readonly requests: Readonly<Record<Access, Request>>;
  readonly isResting: Value;
  /** The index has to be read again. */
  readonly isStale: Value;
  /** The index fell, or ran more than a ring ahead. */
  readonly isBad: Value;
};

export const WATCHER_STEPS = [
  "resting",
  "reading",
  "awaitingIndex",
  "measuring",
  "judging",
  "writing",
  "awaitingAck",
  "stuck",
] as const;

export function availableWatcher(m: Module, _: Plan, inputs: WatcherInputs): WatcherOutputs {
  m.describe("Follows the driver's available index, and asks for a notification when it moves on.", {
    resume: "Starts over on another ring, at this index.",
    availableIndex: "The driver's index as last read.",
    requests: "Reads that index, and writes avail_event.",
    isResting: "No access is under way.",
    isStale: "The index has to be read again.",
    isBad: "It fell, or ran more than a ring ahead.",
  });
  const { size, hasEventIndex, resume, grants, answers } = inputs;
  const { is, go } = steps(m, WATCHER_STEPS);
  const known = m.register("known", INDEX_BITS, 0);
  const read = m.pipe("read", inputs.answer, answers.read);
  const news = m.pipe("news", read.sub(known));
  const room = m.pipe("room", m.pipe("limit", inputs.shownIndex.add(size.extend(INDEX_BITS))).sub(known));
  const isBad = m.wire("overruns", news.gt(room));
  m.update(known, If(resume.valid, resume.payload, read), resume.valid.or(is.judging.andNot(isBad)));

  // Whatever lay in avail_event before is overwritten once.
  const isNew = m.register("is_new", 1, 1);
  m.update(isNew, resume.valid.or(isNew.andNot(is.judging)));
  const asksAgain = m.wire("asks_again", hasEventIndex.and(isNew.or(news.any())));
  const isStale = m.register("is_stale", 1, 1);
  m.update(isStale, inputs.isNotified.or(resume.valid).or(answers.write).or(isStale.andNot(grants.read)));

  go([
    ["resting", isStale.and(inputs.mayStart), "reading"],
    ["reading", grants.read, "awaitingIndex"],
    ["awaitingIndex", answers.read, "measuring"],
    ["measuring", ALWAYS, "judging"],
    ["judging", isBad, "stuck"],
    ["judging", asksAgain.andNot(isBad), "writing"],
    ["judging", asksAgain.or(isBad).not(), "resting"],
    ["writing", grants.write, "awaitingAck"],
    ["awaitingAck", answers.write, "resting"],
  ]);
  return {
    availableIndex: known,
    requests: {
      read: request(is.reading, INDEX_OFFSET, 2),
      write: request(is.writing, Concat(size, Constant(4n, 3)), 2, known),
    },
    isResting: is.resting,
    isStale,
    isBad: is.stuck,
  };
}

type PublisherInputs = RingInputs & { readonly usedIndex: Value };

type PublisherOutputs = {
  /** What the driver may have seen. */
  readonly shownIndex: Value;
  readonly requests: Readonly<Record<Access, Request>>;
  /** The driver can see `shownIndex`, and has had its interrupt. In such a cycle `usedIndex` is taken to be shown. */
  readonly isResting: Value;
  /** And there is nothing more to show. */
  readonly isDone: Value;
  readonly raises: Value;
};

export const PUBLISHER_STEPS = [
  "resting",
  "writing",
  "awaitingAck",
  "reading",
  "awaitingWish",
  "measuring",
  "judging",
] as const;

export function usedPublisher(m: Module, _: Plan, inputs: PublisherInputs): PublisherOutputs {
  m.describe("Shows the driver the used index, then interrupts it if it wants that.", {
    resume: "Starts over on another ring, at this index.",
    shownIndex: "What the driver may have seen.",
    requests: "Writes the index, and reads the driver's wish.",
    isResting: "The driver can see it, and has had its interrupt.",
    isDone: "And there is nothing more to show.",
    raises: "The driver wants an interrupt.",
  });
  const { size, hasEventIndex, resume, grants, answers, usedIndex } = inputs;
  const { is, go } = steps(m, PUBLISHER_STEPS);
  const shown = m.register("shown", INDEX_BITS, 0);
  m.update(shown, If(resume.valid, resume.payload, usedIndex), is.resting);
  const before = m.pipe("shown_before", shown, is.resting);
  const hasNews = m.wire("has_news", usedIndex.ne(shown));

  // The wish is used_event, or else the ring's flags, whose bit 0 declines interrupts.
  const wish = m.pipe("wish", inputs.answer, answers.read);
  const passesEvent = m.pipe("event_distance", wish.sub(before)).lt(m.pipe("progress", shown.sub(before)));
  const wishOffset = Concat(size.extend(size.width + 1).add(2), Constant(0n, 1));
  go([
    ["resting", hasNews, "writing"],
    ["writing", grants.write, "awaitingAck"],
    ["awaitingAck", answers.write, "reading"],
    ["reading", grants.read, "awaitingWish"],
    ["awaitingWish", answers.read, "measuring"],
    ["measuring", ALWAYS, "judging"],
    ["judging", ALWAYS, "resting"],
  ]);
  return {
    shownIndex: shown,
    requests: {
      read: request(is.reading, m.pipe("wish_offset", Gate(hasEventIndex, wishOffset)), 2),
      write: request(is.writing, INDEX_OFFSET, 2, shown),
    },
    isResting: is.resting,
    isDone: is.resting.andNot(hasNews),
    raises: m.pipeWithReset("raises", is.judging.and(If(hasEventIndex, passesEvent, wish.bit(0).not()))),
  };
}

/** A queue's accesses: reading the available index, writing avail_event, writing the used index, reading the wish. */
const ACCESSES = {
  receive: ["readReceiveIndex", "writeReceiveEvent", "showReceived", "readReceiveEvent"],
  outgoing: ["readSendIndex", "writeSendEvent", "showSent", "readSendEvent"],
} as const;

export type IndexInputs = Omit<WatcherInputs & PublisherInputs, "grants" | "answers" | "shownIndex"> &
  Readonly<Record<"grants" | "answers", ByAccess>>;

export type IndexOutputs<Queue extends keyof typeof ACCESSES> = Pick<
  WatcherOutputs,
  "availableIndex" | "isBad"
> & {
  readonly requests: Requests<(typeof ACCESSES)[Queue][number]>;
  readonly publisher: Pick<PublisherOutputs, "isResting" | "isDone">;
  readonly raises: Value;
  /** `availableIndex` is the latest that the driver told of. */
  readonly isUpToDate: Value;
  /** No access is under way, and `usedIndex` is shown. */
  readonly isStill: Value;
};

export function ringIndexes<Queue extends keyof typeof ACCESSES>(
  place: Place,
  queue: Queue,
  { grants, answers, mayStart, isNotified, usedIndex, ...ring }: IndexInputs,
): IndexOutputs<Queue> {
  const [readIndex, writeEvent, writeIndex, readWish] = ACCESSES[queue];
  const publisher = place("publisher", usedPublisher, {
    ...ring,
    usedIndex,
    grants: { read: grants[readWish], write: grants[writeIndex] },
    answers: { read: answers[readWish], write: answers[writeIndex] },
  });
  const watcher = place("watcher", availableWatcher, {
    ...ring,
    mayStart,
    isNotified,
    shownIndex: publisher.shownIndex,
    grants: { read: grants[readIndex], write: grants[writeEvent] },
    answers: { read: answers[readIndex], write: answers[writeEvent] },
  });
  return {
    availableIndex: watcher.availableIndex,
    isBad: watcher.isBad,
    requests: {
      [readIndex]: watcher.requests.read,
      [writeEvent]: watcher.requests.write,
      [writeIndex]: publisher.requests.write,
      [readWish]: publisher.requests.read,
    } as IndexOutputs<Queue>["requests"],
    publisher: { isResting: publisher.isResting, isDone: publisher.isDone },
    raises: publisher.raises,
    isUpToDate: watcher.isResting.andNot(watcher.isStale),
    isStill: watcher.isResting.and(publisher.isDone),
  };
}
