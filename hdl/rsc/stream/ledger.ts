import { If, stageOf, type Module, type Stream, type Value } from "../../lang/index.js";
import { freeList } from "../../lib/free-list.js";
import type { Plan } from "../plan.js";
import type { Verdict } from "../seam.js";

/** A unit on its way out. */
export type ClosedUnit = { readonly slot: Value; readonly reason: Value };

export type LedgerInputs = Pick<Verdict, "frame" | "swept"> & { readonly freedSlot: Stream<Value> };

export type LedgerOutputs = Readonly<Record<"hasSlot" | "slotsRunLow" | "slot", Value>> &
  Readonly<Record<"closedUnit" | "sweptUnit", Stream<ClosedUnit>>>;

/** A unit's slot is its name from the decision that opens it until it has left. Its entry is free as soon as it closes. */
export function ledger(m: Module, plan: Plan, { frame, swept, freedSlot }: LedgerInputs): LedgerOutputs {
  m.describe("Gives each unit a slot, and hands on the slots of the units that close.", {
    hasSlot: "A unit can open.",
    slotsRunLow: "Soon there may be none, for all the frames on their way.",
    slot: "The slot of the unit that the frame joined or opened.",
    closedUnit: "The unit that the frame closed.",
    sweptUnit: "A unit that closed for another cause.",
  });
  const free = m.child("free_slots", { take: frame.opens, give: freedSlot }, (child, ports) =>
    freeList(child, plan.slots, plan.slotStyle, ports),
  );
  const write = { enable: frame.opens, address: frame.entry, data: free.next };
  const ownSlot = m.ram("own_slot", { style: "distributed", write, read: { address: frame.entry } });
  const sweptSlot = m.ram("swept_slot", { style: "distributed", write, read: { address: swept.entry } });
  const was = m.pipeWithReset("was", { closed: frame.closesUnit, swept: swept.valid, opened: frame.opens });

  const framesOnTheirWay = Math.ceil((stageOf(frame.opens) + 8) / plan.lookupSpacing);
  return {
    hasSlot: m.pipeWithReset("has_slot", free.level.ge(plan.slotReserve - 2)),
    slotsRunLow: m.pipeWithReset("slots_run_low", free.level.lt(plan.slotReserve + framesOnTheirWay)),
    slot: If(was.opened, m.pipe("new_slot", free.next), ownSlot),
    closedUnit: { valid: was.closed, payload: { slot: ownSlot, reason: frame.closeReason } },
    sweptUnit: {
      valid: was.swept,
      payload: { slot: sweptSlot, reason: m.pipe("swept_reason", swept.reason) },
    },
  };
}
