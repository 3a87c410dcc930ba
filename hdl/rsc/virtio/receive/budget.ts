import {
  Any,
  Concat,
  Constant,
  Gate,
  If,
  range,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { flowFifo } from "../../../lib/fifo.js";
import type { Posted } from "../../../virtio/ports.js";
import { powerOfTwoAtLeast } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import { perQueue } from "./per-queue.js";
import type { ScatterEvents } from "./scatter.js";
import { widthsOf } from "./shape.js";

export type BudgetInputs = { readonly posted: Flow<Posted>; readonly events: ScatterEvents };

export type BudgetOutputs = Readonly<Record<"isShort" | "isRingFull", Value>>;

/** A queue is short when its unused buffers are fewer than those of its open units, shifted down by this. */
const SPARE_SHARE_BITS = 2;

/**
 * Only what the driver has posted counts, not the ring's size. However it refills, lone frames and growing units use up
 * the rest, units then close, and so it gets buffers back.
 */
export function budget(m: Module, plan: Plan, { events, ...inputs }: BudgetInputs): BudgetOutputs {
  m.describe(
    "Counts each queue's unused buffers and those of its open units, so that the driver can go on (T3).",
    {
      isShort: "The open units of some queue hold too many.",
      isRingFull: "The driver can post no more to the queue that was counted last.",
    },
  );
  const { queuePairs } = cardOf(plan);
  const widths = widthsOf(plan);
  const width = widths.id + 1;
  // Events come in every other cycle at most, and each queue has one read of its index under way.
  const posted = flowFifo(
    m,
    "posted_fifo",
    { depth: powerOfTwoAtLeast(queuePairs + 4), style: "distributed" },
    inputs.posted,
  ).head;
  const hasEvent = m.wire("has_event", Any(events.usesBuffer, events.holdsBuffer, events.closesUnit));
  m.drive(posted.ready, hasEvent.not());
  const zero = Constant(0n, width);
  const valid = m.pipeWithReset("has_change", hasEvent.or(posted.valid));
  const { queue, ...change } = m.pipe("change", {
    queue: If(hasEvent, If(events.closesUnit, events.closedQueue, events.queue), posted.payload.queue),
    unused: If(
      hasEvent,
      Gate(events.usesBuffer, zero.not()),
      posted.payload.count.extend(32).truncate(width),
    ),
    held: If(
      events.closesUnit,
      zero.sub(events.closedBuffers.extend(width)),
      events.holdsBuffer.extend(width),
    ),
  });

  const [unused, held] = (["unused", "held"] as const).map((name) => {
    const data = m.forward(`next_${name}`, width);
    const countOf = perQueue(m, name, queuePairs, { valid, payload: { queue, data } });
    m.drive(data, countOf(queue).add(change[name]));
    return m.pipe(`new_${name}`, data);
  });
  const counted = { valid: m.pipeWithReset("has_counted", valid), queue: m.pipe("counted_queue", queue) };
  const isShort = m.wire(
    "queue_is_short",
    Concat(unused, Constant(0n, SPARE_SHARE_BITS)).lt(held.extend(width + SPARE_SHARE_BITS)),
  );
  const shortQueues = range(queuePairs).map((number) =>
    m.pipeWithReset(`is_short${number}`, isShort, counted.valid.and(counted.queue.eq(number))),
  );
  const size = m.pipeWithReset("size", posted.payload.size.extend(32).truncate(width), posted.fires);
  return {
    isShort: Any(...shortQueues),
    isRingFull: m.pipeWithReset("is_ring_full", unused.ge(size), counted.valid),
  };
}
