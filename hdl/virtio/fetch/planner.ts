import { Encode, Gate, If, type Channel, type Flow, type Module, type Value } from "../../lang/index.js";
import { flag, roundRobin } from "../../lib/index.js";
import { INDEX_BITS } from "../layout.js";
import {
  bitOf,
  column,
  countingColumn,
  lookup,
  queuesIn,
  rowFlags,
  rowsFrom,
  type Column,
  type QueueSetup,
  type RowEvent,
} from "../queue-table.js";
import {
  firstRow,
  isOf,
  log2,
  ofClass,
  rowBits,
  rowCount,
  type ByClass,
  type DeviceShape,
} from "../shape.js";
import { RING_FIELDS, wordFields, type RingRead } from "./ring-reader.js";

export type PlannerInputs = Readonly<Record<"wipe" | "news" | "delivery" | "withheld", RowEvent>> & {
  readonly setup: QueueSetup;
  readonly available: Column;
  /** A bit for each queue whose class would take a run. It has heard of a run within four cycles. */
  readonly wanted: Value;
  readonly runMasks: ByClass<Value>;
};

export type PlannerOutputs = {
  readonly read: Channel<RingRead>;
  readonly run: Flow<Readonly<Record<"row" | "count", Value>>>;
  readonly delivered: Column;
  readonly exhausted: Value;
};

const smaller = (a: Value, b: Value): Value => If(a.lt(b), a, b);

/** A queue with a withheld buffer is wound back to it. Its class takes no run until nothing is left in flight. */
export function planner(m: Module, shape: DeviceShape, inputs: PlannerInputs): PlannerOutputs {
  m.describe("Chooses the next run of available entries to fetch. The queues take turns.", {
    delivery: "A buffer is delivered.",
    withheld: "A buffer that was fetched is not.",
    runMasks: "The most buffers that each class takes at once, less one.",
    read: "Reads the run.",
    run: "Its buffers are now in flight.",
    delivered: "How many buffers each queue has delivered.",
    exhausted: "A bit for each queue that has delivered all that it is known to have.",
  });
  const { wipe, setup, available, delivery } = inputs;
  const counts = m.pipeWithReset("counts", delivery.valid);
  const delivered = countingColumn(m, "delivered", INDEX_BITS, { wipe, row: delivery.row, counts }).writes;
  const latest = m.pipe("latest", {
    ...delivered,
    available: lookup(m, "available_by_then", available, delivery.row),
  });
  const catchesUp = m.pipeWithReset(
    "catches_up",
    m.pipeWithReset("counted", counts).and(latest.data.eq(latest.available)),
  );

  const visit = m.stateMachine("visit", [
    "choosing",
    "naming",
    "looking",
    "starting",
    "measuring",
    "limiting",
    "asking",
  ]);
  const flags = m.forward("flags", { hasMore: rowCount(shape), rewinds: rowCount(shape) });
  const candidates = m.pipeWithReset("candidates", flags.hasMore.and(inputs.wanted));
  const asks = m.forward("asks", 1);
  const row = m.forward("row", rowBits(shape));
  // Each class has its own turn, which passes only when it was used.
  const inTurn = rowsFrom(shape, (kind) =>
    Gate(
      candidates.truncate(firstRow(shape, kind)).any().not(),
      roundRobin(m, `${kind.name}_turn`, queuesIn(shape, kind, candidates), asks.and(isOf(shape, kind, row))),
    ),
  );
  const chosen = m.pipe("chosen", inTurn, visit.is("choosing"));
  m.drive(row, m.pipe("chosen_row", Encode(chosen).extend(row.width)));
  const isStillWanted = m.pipe("is_still_wanted", candidates.and(chosen).any());

  const asked = m.forward("asked", { valid: 1, row: row.width, data: INDEX_BITS });
  const looks = visit.is("looking");
  const laneBits = log2(wordFields(shape));
  const { low } = setup.available;
  const skew = lookup(m, "skew", { ...low, data: low.data.slice(1, laneBits) }, row);
  const sizeMask = lookup(m, "size_mask", setup.sizeMask, row);
  const from = m.pipe(
    "from",
    If(
      m.pipe("rewinds", flags.rewinds.and(chosen).any(), looks),
      lookup(m, "delivered_so_far", delivered, row, looks),
      lookup(m, "asked_so_far", asked, row, looks),
    ),
  );
  const entry = m.wire("entry", from.truncate(sizeMask.width).and(sizeMask));
  const backlog = m.pipe("backlog", lookup(m, "available", available, row, looks).sub(from));

  // A run ends with its word or its part of one, and with the ring. These count its entries less one.
  const toRingEnd = m.wire("to_ring_end", sizeMask.xor(entry));
  const ends = m.pipe("ends", {
    word: ofClass(shape, row, ({ name }) => inputs.runMasks[name]).andNot(
      entry.truncate(laneBits).add(skew).add(RING_FIELDS.entries),
    ),
    ring: If(toRingEnd.slice(laneBits).any(), 2 ** laneBits - 1, toRingEnd.truncate(laneBits)),
  });
  const lastOfBacklog = If(
    backlog.slice(laneBits).any(),
    2 ** laneBits - 1,
    backlog.truncate(laneBits).sub(1),
  );
  const last = m.pipe("last", smaller(smaller(ends.word, ends.ring), lastOfBacklog));
  const hasBacklog = m.pipe("has_backlog", backlog.any());
  const count = m.wire("count", last.addWithCarry(1));

  const isReading = m.forward("is_reading", 1);
  m.drive(asks, visit.is("asking").and(isStillWanted).andNot(isReading));
  const plans = m.wire("plans", asks.and(hasBacklog));
  const field = entry.extend(INDEX_BITS).add(RING_FIELDS.entries);
  const read = m.offer("read", isReading, m.pipe("planned", { row, field, last }, isReading.not()));
  m.drive(isReading, flag(m, "has_read", { set: plans, clear: read.ready }));
  m.drive(asked, column(m, "moved", wipe, { valid: plans, row, data: from.add(count.extend(INDEX_BITS)) }));

  const goOnTo = (next: Parameters<typeof visit.goto>[0]): void =>
    void m.when(isStillWanted, () => visit.goto(next)).otherwise(() => visit.goto("choosing"));
  visit.in("choosing", () => m.when(candidates.any(), () => visit.goto("naming")));
  visit.in("naming", () => visit.goto("looking"));
  visit.in("looking", () => goOnTo("starting"));
  visit.in("starting", () => goOnTo("measuring"));
  visit.in("measuring", () => goOnTo("limiting"));
  visit.in("limiting", () => goOnTo("asking"));
  visit.in("asking", () => m.when(isStillWanted.and(isReading).not(), () => visit.goto("choosing")));

  const withheld = m.wire("withheld", bitOf(shape, inputs.withheld));
  const raised = m.wire("raised", bitOf(shape, inputs.news).or(withheld));
  const isOutdated = flag(m, "is_outdated", {
    set: raised.and(chosen).any().andNot(visit.is("choosing")),
    clear: visit.is("choosing"),
  });
  const takesAll = m.wire("takes_all", backlog.eq(count.extend(INDEX_BITS)).or(hasBacklog.not()));
  const planned = m.wire("planned_row", Gate(plans, chosen));
  m.drive(flags, {
    hasMore: rowFlags(m, "has_more", {
      set: raised,
      clear: Gate(asks.and(takesAll).andNot(isOutdated), chosen),
    }),
    rewinds: rowFlags(m, "is_rewound", { set: withheld, clear: planned }),
  });
  const caughtUp = bitOf(shape, { valid: catchesUp, row: m.pipe("caught_up_row", latest.row) });
  const isLevel = rowFlags(m, "is_level", { set: caughtUp, clear: planned }, 1);
  return {
    read,
    run: { valid: m.pipeWithReset("has_planned", plans), payload: m.pipe("run", { row, count }) },
    delivered,
    exhausted: isLevel.andNot(flags.hasMore),
  };
}
