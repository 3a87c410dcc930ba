// No interrupt may be lost (2.7.7): what the driver wants is read only after the used index was acknowledged.
import {
  All,
  Any,
  bitsFor,
  Constant,
  Gate,
  If,
  Probe,
  selfStarting,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { counter } from "../lib/index.js";
import type { Shown } from "./complete/run-maker.js";
import { INDEX_READ_BITS } from "./fetch/index-watcher.js";
import { readOfOne, RING_FIELDS, type RingField, type RingRead } from "./fetch/ring-reader.js";
import { INDEX_BITS } from "./layout.js";
import type { Moderation } from "./ports.js";
import { bitOf, column, lookup, rowFlags, takeTurns, type Column, type RowEvent } from "./queue-table.js";
import { rowCount, type DeviceShape } from "./shape.js";

export type InterruptInputs = {
  readonly wipe: RowEvent;
  readonly sizeMask: Column;
  readonly hasEventIndex: Value;
  readonly shown: Flow<Shown>;
  readonly moderation: Channel<Moderation & Readonly<Record<"row" | "writes", Value>>>;
  readonly event: Flow<RingField>;
};

export type InterruptOutputs = {
  readonly eventRead: Channel<RingRead>;
  readonly raise: RowEvent;
  readonly moderationNow: Flow<Moderation>;
  readonly judging: Value;
};

/** The flags have a bit for each queue. A visit that ends with `tells` has the driver asked about `shown`. */
export type InterruptState = Readonly<Record<"due" | "held" | "busy" | "ticks", Value>> &
  Readonly<Record<"turn" | "tells", RowEvent>> &
  Readonly<Record<"shown" | "before", Omit<Shown, "row">>> & {
    readonly stretch: Readonly<Record<"from" | "elements", Value>>;
  };
export const interruptProbe = new Probe<InterruptState>("the interrupts");

/** The time in microseconds, and a pulse for each. */
function clock(m: Module, { clockMhz }: DeviceShape, width: number): Record<"now" | "ticks", Value> {
  const period = Math.max(2, Math.round(clockMhz));
  const ticks = m.register("ticks", 1, 0);
  const cycles = counter(m, "cycles", bitsFor(period), { up: All(), clear: ticks });
  m.update(ticks, cycles.eq(period - 2));
  selfStarting.offer(m, cycles);
  return { now: counter(m, "now", width, { up: ticks }), ticks };
}

/** A queue is visited when its used index has moved, and in each microsecond while moderation holds it back. */
export function interrupts(m: Module, shape: DeviceShape, inputs: InterruptInputs): InterruptOutputs {
  m.describe("Decides when a queue interrupts: first by its moderation, then by what the driver wants.", {
    moderation: "Sets a queue's moderation, or asks for it.",
    moderationNow: "What it was.",
    eventRead: "Reads used_event, or without EVENT_IDX the ring's flags.",
    raise: "A queue interrupts.",
    judging: "A bit for each queue that may be about to.",
  });
  const { wipe, moderation, hasEventIndex, event } = inputs;
  const flags = m.forward("flags", { due: rowCount(shape), busy: rowCount(shape), held: rowCount(shape) });
  const inFlight = m.forward("in_flight", INDEX_READ_BITS + 1);
  const visit = m.stateMachine("visit", ["idle", "measuring", "comparing", "judging", "asking"]);
  const turn = takeTurns(
    m,
    "turn",
    flags.due.andNot(flags.busy),
    visit.is("idle").andNot(moderation.valid.or(inFlight.msb)),
  );
  const { row } = turn;
  m.drive(moderation.ready, visit.is("idle").andNot(turn.valid));

  const { frames, microseconds, ...request } = moderation.payload;
  const settings = column(m, "settings", wipe, {
    valid: moderation.fires.and(request.writes),
    row: request.row,
    data: { frames, microseconds },
  });
  const limits = lookup(m, "limits", settings, If(turn.valid, row, request.row), visit.is("idle"));
  const { now, ticks } = clock(m, shape, microseconds.width);
  const told = m.forward("told", {
    valid: 1,
    row: row.width,
    data: { index: INDEX_BITS, groups: INDEX_BITS },
  });
  const { index, groups } = inputs.shown.payload;
  const shown = lookup(
    m,
    "shown",
    { valid: inputs.shown.valid, row: inputs.shown.payload.row, data: { index, groups } },
    row,
    turn.valid,
  );
  const before = lookup(m, "before", told, row, turn.valid);
  const wasHeld = m.pipe("was_held", flags.held.at(row), turn.valid);
  const since = lookup(
    m,
    "since",
    { valid: visit.is("judging").andNot(wasHeld), row, data: now },
    row,
    turn.valid,
  );

  const passed = m.pipe("passed", {
    elements: shown.index.sub(before.index),
    groups: shown.groups.sub(before.groups),
    microseconds: If(wasHeld, now.sub(since), 0),
  });
  const { hasNews, ...reasons } = m.pipe("found", {
    hasNews: passed.elements.any(),
    hasFrames: passed.groups
      .ge(limits.frames.truncate(INDEX_BITS))
      .and(limits.frames.slice(INDEX_BITS).eq(0)),
    hasWaited: passed.microseconds.ge(limits.microseconds),
    // Much later, the indexes could wrap around and hide the driver's event.
    isHalfRound: passed.elements.msb,
  });
  const isMet = m.wire("is_met", Any(...Object.values(reasons)));
  const judges = m.wire("judges", visit.is("judging").and(hasNews));
  const tells = m.wire("tells", judges.and(isMet));
  m.drive(told, column(m, "telling", wipe, { valid: tells, row, data: shown }));
  const eventField = lookup(m, "size_mask", inputs.sizeMask, row)
    .extend(INDEX_BITS)
    .add(RING_FIELDS.entries + 1);
  const eventRead = m.offer(
    "event_read",
    visit.is("asking"),
    readOfOne(shape, row, m.pipe("field", If(hasEventIndex, eventField, RING_FIELDS.flags))),
  );
  visit.in("idle", () => m.when(turn.valid, () => visit.goto("measuring")));
  visit.in("measuring", () => visit.goto("comparing"));
  visit.in("comparing", () => visit.goto("judging"));
  visit.in("judging", () => m.when(tells, () => visit.goto("asking")).otherwise(() => visit.goto("idle")));
  visit.in("asking", () => m.when(eventRead.ready, () => visit.goto("idle")));

  // The driver wants an interrupt if used_event is among the elements, or else unless bit 0 of the flags declines.
  const stretch = lookup(
    m,
    "stretch",
    { valid: tells, row, data: { from: before.index, elements: passed.elements } },
    event.payload.row,
  );
  const answer = m.pipe("answer", event.payload);
  const late = m.pipe("late", {
    row: answer.row,
    distance: answer.value.sub(stretch.from),
    elements: stretch.elements,
    declines: answer.value.bit(0),
  });
  const isAnswered = m.pipeWithReset("is_answered", m.pipeWithReset("has_answer", event.valid));
  const isWanted = If(hasEventIndex, late.distance.lt(late.elements), late.declines.not());
  m.drive(inFlight, counter(m, "reads", inFlight.width, { up: tells, down: isAnswered }));

  const visited = m.wire("visited", bitOf(shape, { valid: Constant(1n, 1), row }));
  const moved = bitOf(shape, { valid: inputs.shown.valid, row: inputs.shown.payload.row });
  m.drive(flags, {
    due: rowFlags(m, "is_due", { set: moved.or(Gate(ticks, flags.held)), clear: Gate(turn.valid, visited) }),
    busy: rowFlags(m, "is_busy", {
      set: Gate(tells, visited),
      clear: bitOf(shape, { valid: isAnswered, row: late.row }),
    }),
    held: rowFlags(m, "is_held", { set: Gate(judges.andNot(isMet), visited), clear: Gate(tells, visited) }),
  });
  interruptProbe.offer(m, { ...flags, ticks, turn, tells: { valid: tells, row }, shown, before, stretch });
  return {
    eventRead,
    raise: {
      valid: m.pipeWithReset("raises", isAnswered.and(isWanted)),
      row: m.pipe("raised_row", late.row),
    },
    moderationNow: { valid: m.pipeWithReset("answers", moderation.fires), payload: limits },
    judging: flags.due
      .or(Gate(visit.is("idle").not(), visited))
      .andNot(flags.held)
      .or(flags.busy),
  };
}
