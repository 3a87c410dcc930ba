// Each unit of the large table has a context index. Indexes are handed out in a ring, and used again before the ring
// moves on. So those of the open units lie close together, and those of one close-all lie before those of the next.
import {
  Any,
  anyStage,
  First,
  If,
  inStage,
  stageOf,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { flowFifo } from "../../../lib/index.js";
import { readCycles, stateTable } from "../../../lib/state-table.js";
import type { Plan } from "../../plan.js";
import type { EntryEvent } from "../../records.js";

export type ContextAllocatorInputs = Readonly<
  Record<"isOpen" | "opens" | "staysOpen" | "closesAll", Value>
> & {
  readonly found: EntryEvent;
  readonly evicted: Flow<Value>;
};

/** A frame `touches` the unit in its context, and `replaces` it if it opens or closes one there. */
export type ContextEvent = Readonly<Record<"context" | "touches" | "replaces", Value>>;

export type ContextAllocatorOutputs = {
  readonly event: ContextEvent;
  readonly offer: Readonly<Record<"context" | "isTaken" | "changes", Value>>;
  readonly range: Readonly<Record<"first" | "end", Value>>;
};

export function contextAllocator(
  m: Module,
  plan: Plan,
  inputs: ContextAllocatorInputs,
): ContextAllocatorOutputs {
  m.describe("Gives each unit of the large table a context, which names it to the timers and the delivery.", {
    event: "The context of the unit that the frame's entry had or has.",
    offer: "The context that the frame could take: the one evicted in the cycle before, if there is one.",
    range: "All open units have contexts from the first up to the end.",
  });
  const { found, isOpen, opens, staysOpen } = inputs;
  const decide = stageOf(isOpen);
  const closesAll = m.atWithReset(inputs.closesAll, decide);
  const takes = m.wire("takes", opens.andNot(isOpen));
  const frees = m.wire("frees", isOpen.andNot(staysOpen));
  const offer = m.forward("on_offer", plan.bits.entry, decide);
  const held = stateTable(m, "contexts", {
    style: "block",
    write: { enable: takes, address: m.at(found.entry, decide), data: offer },
    readAddress: m.at(found.entry, decide - readCycles("block")),
    collides: true,
  });
  const context = m.pipe("frame_context", If(isOpen, held, offer));

  // A frame and an eviction may each free a context in the same cycle. A close-all frees the contexts by another way.
  const evicted = anyStage(inputs.evicted);
  const freed = [
    { valid: evicted.valid.andNot(takes), payload: inStage(evicted.payload, decide) },
    { valid: m.pipeWithReset("freed", frees), payload: context },
  ];
  const offers = [evicted];
  const isNext = (): Value => takes.andNot(Any(...offers.map(({ valid }) => valid)));
  for (const [index, push] of freed.entries()) {
    const { head } = flowFifo(m, `free_contexts${index}`, { depth: plan.flows, style: "block" }, push);
    m.drive(head.ready, isNext());
    offers.push(head);
    m.resetChild(`free_contexts${index}`, closesAll);
  }
  const range = m.register("contexts", { first: plan.bits.entry, end: plan.bits.entry }, 0);
  m.drive(
    offer,
    If(
      closesAll,
      range.end,
      First(
        offers.map(({ valid, payload }) => [valid, payload]),
        range.end,
      ),
    ),
  );
  return {
    event: { context, ...m.pipeWithReset("frame", { touches: isOpen.or(opens), replaces: opens.or(frees) }) },
    offer: {
      context: m.pipe("offered", offer),
      ...m.pipeWithReset("offer", { isTaken: takes, changes: takes.or(evicted.valid) }),
    },
    range: {
      first: m.update(range.first, range.end, closesAll),
      end: m.update(range.end, range.end.add(1), If(closesAll, takes, isNext())),
    },
  };
}
