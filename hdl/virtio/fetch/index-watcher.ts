// No doorbell may be lost (2.7.10): after the device has written avail_event, it reads the index once more.
import {
  All,
  Constant,
  Gate,
  Probe,
  selfStarting,
  type Bundle,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { counter, flag, flowFifo } from "../../lib/index.js";
import { INDEX_BITS } from "../layout.js";
import {
  bitOf,
  column,
  lookup,
  rowFlags,
  rowsWhere,
  takeTurns,
  type Column,
  type RowEvent,
} from "../queue-table.js";
import { rowCount, type DeviceShape } from "../shape.js";
import { readOfOne, RING_FIELDS, type RingField, type RingRead } from "./ring-reader.js";

/** More would crowd a bridge that allows few reads at once. */
export const INDEX_READ_BITS = 2;
const POLL_BITS = 11;

/** Sets avail_event, which follows the `size` elements of the used ring. */
export type EventWrite = Readonly<Record<"row" | "size" | "index", Value>>;
export type News = Readonly<Record<"row" | "count" | "size", Value>>;

export type WatcherInputs = Readonly<Record<"wipe" | "doorbell" | "eventIsWritten", RowEvent>> &
  Readonly<Record<"running" | "exhausted" | "hasEventIndex", Value>> &
  Readonly<Record<"sizeMask" | "delivered", Column>> & { readonly answer: Flow<RingField> };

export type WatcherOutputs = Readonly<Record<"current" | "overruns", Value>> & {
  readonly read: Channel<RingRead>;
  readonly eventWrite: Channel<EventWrite>;
  readonly available: Column;
  readonly news: Flow<News>;
};

/** A bit for each queue whose index will be read again, and for each that is being read or written. */
export const watcherProbe = new Probe<
  Readonly<Record<"due" | "busy" | "takes", Value>> & {
    readonly found: Bundle;
    readonly before: { readonly hasAsked: Value };
    readonly oldest: Flow<RingField>;
  }
>("the index watcher");

/** With EVENT_IDX, a queue is read again for as long as that brings news, and only then asks for a doorbell. */
export function indexWatcher(m: Module, shape: DeviceShape, inputs: WatcherInputs): WatcherOutputs {
  m.describe("Follows the driver's available indexes.", {
    answer: "An index that was read.",
    read: "Reads an index.",
    eventWrite: "Writes avail_event.",
    available: "The indexes as last read.",
    news: "An index has moved on.",
    current:
      "A bit for each queue whose index is the latest that the driver told of, and that will hear of the next.",
    overruns: "An index fell, or ran more than a ring ahead.",
  });
  const { hasEventIndex } = inputs;
  const rows = m.forward("rows", { due: rowCount(shape), busy: rowCount(shape) });
  const hasRead = m.forward("has_read", 1);
  const answers = flowFifo(
    m,
    "answers",
    { depth: 2 ** INDEX_READ_BITS, style: "distributed" },
    inputs.answer,
  ).head;
  const inFlight = m.forward("in_flight", INDEX_READ_BITS + 1);
  const turn = takeTurns(
    m,
    "turn",
    rows.due.andNot(rows.busy).and(inputs.running),
    hasRead.or(inFlight.msb).not(),
  );
  const read = m.offer("read", hasRead, readOfOne(shape, turn.row, Constant(RING_FIELDS.index, 1)));
  m.drive(hasRead, flag(m, "is_asking", { set: turn.valid, clear: read.ready }));
  m.drive(inFlight, counter(m, "reads", inFlight.width, { up: turn.valid, down: answers.fires }));

  // These follow the oldest answer, a step in each state.
  const { row, value: index } = answers.payload;
  const known = m.forward("known", { valid: 1, row: row.width, data: { index: INDEX_BITS, hasAsked: 1 } });
  const before = lookup(m, "before", known, row);
  const count = m.pipe("count", index.sub(before.index));
  const ahead = m.pipe("ahead", index.sub(lookup(m, "delivered", inputs.delivered, row)));
  const size = m.pipe("size", lookup(m, "size_mask", inputs.sizeMask, row).addWithCarry(1));
  const { hasNews, isTooFar, hasFallen } = m.pipe("found", {
    hasNews: count.any(),
    isTooFar: ahead.gt(size.extend(INDEX_BITS)),
    hasFallen: count.gt(ahead),
  });
  const asks = m.wire("asks", hasEventIndex.andNot(hasNews.or(before.hasAsked)));

  const step = m.stateMachine("step", ["looking", "measuring", "comparing", "judging", "asking", "stuck"]);
  const eventWrite = m.offer("event_write", step.is("asking"), { row, size, index });
  const isSound = m.wire("is_sound", step.is("judging").andNot(isTooFar.or(hasFallen)));
  step.in("looking", () => m.when(answers.valid, () => step.goto("measuring")));
  step.in("measuring", () => step.goto("comparing"));
  step.in("comparing", () => step.goto("judging"));
  step.in("judging", () =>
    m
      .when(isSound.not(), () => step.goto("stuck"))
      .elseWhen(asks, () => step.goto("asking"))
      .otherwise(() => step.goto("looking")),
  );
  step.in("asking", () => m.when(eventWrite.ready, () => step.goto("looking")));
  const ends = m.wire("ends", isSound.andNot(asks));
  m.drive(answers.ready, ends.or(eventWrite.fires));
  m.drive(
    known,
    column(m, "learnt", inputs.wipe, { valid: isSound, row, data: { index, hasAsked: hasNews.not() } }),
  );

  const has = m.pipeWithReset("has", { ended: ends, news: isSound.and(hasNews) });
  const ended = m.wire("ended", bitOf(shape, { valid: has.ended, row: known.row }));
  const written = bitOf(shape, inputs.eventIsWritten);
  const doubted = m.wire(
    "doubted",
    bitOf(shape, inputs.doorbell).or(Gate(has.news.and(hasEventIndex), ended)),
  );
  const current = m.forward("current", rowCount(shape));
  // Some drivers do not notify.
  const pollTimer = counter(m, "poll_timer", POLL_BITS, { up: All() });
  const polls = m.pipeWithReset("polls", pollTimer.all());
  const polled = Gate(
    polls,
    rowsWhere(shape, ({ isStock }) => isStock)
      .and(inputs.exhausted)
      .andNot(rows.busy),
  );
  const started = m.wire("started", bitOf(shape, turn));
  m.drive(rows, {
    due: rowFlags(m, "is_due", { set: doubted.or(written).or(polled), clear: started }, 1),
    busy: rowFlags(m, "is_busy", { set: started, clear: ended.or(written) }),
  });
  m.drive(current, rowFlags(m, "is_current", { set: ended.andNot(rows.due.or(doubted)), clear: doubted }));
  selfStarting.offer(m, pollTimer);
  watcherProbe.offer(m, {
    ...rows,
    before,
    takes: answers.fires,
    oldest: { valid: answers.valid, payload: answers.payload },
    found: [hasNews, isTooFar, hasFallen, polls],
  });
  return {
    ...{ read, eventWrite, current },
    available: { ...known, data: known.data.index },
    news: { valid: has.news, payload: { row: known.row, count: count.truncate(size.width), size } },
    overruns: m.pipeWithReset("overruns", step.is("stuck")),
  };
}
