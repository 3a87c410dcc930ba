import {
  If,
  inStage,
  Probe,
  selfStarting,
  stageOf,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { freeList, type FreeListOutputs } from "../../lib/free-list.js";
import { readCycles, swapTable } from "../../lib/state-table.js";
import type { Plan } from "../plan.js";
import type { Verdict } from "../seam.js";

/** A unit on its way out. */
export type ClosedUnit = { readonly slot: Value; readonly reason: Value };

export type SlotAllocatorInputs = Pick<Verdict, "frame" | "swept"> & { readonly freedSlot: Flow<Value> };

export type SlotAllocatorOutputs = Readonly<Record<"hasSlot" | "slotsRunLow" | "newSlot" | "slot", Value>> &
  Readonly<Record<"closedUnit" | "sweptUnit", Flow<ClosedUnit>>>;

/** Both tables hold each entry's slot. */
export const slotAllocatorProbe = new Probe<
  Readonly<Record<"ownSlot" | "sweptSlot", Value>> & { readonly freeSlots: FreeListOutputs }
>("the slot allocator");

/** A slot names a unit from the decision that opens it until it has left. Its entry is free as soon as it closes. */
export function slotAllocator(
  m: Module,
  plan: Plan,
  { frame, swept, freedSlot }: SlotAllocatorInputs,
): SlotAllocatorOutputs {
  m.describe("Gives each unit a slot, and hands on the slots of the units that close.", {
    hasSlot: "A unit can open.",
    slotsRunLow: "Soon there may be none, for all the frames on their way.",
    newSlot: "The slot of the unit that the frame opened.",
    slot: "The slot of the unit that the frame joined or opened.",
    closedUnit: "The unit that the frame closed.",
    sweptUnit: "A unit that closed for another cause.",
  });
  const free = m.child("free_slots", { take: frame.opens, give: freedSlot }, (child, ports) =>
    freeList(child, plan.slots, plan.slotStyle, ports),
  );
  const style = plan.entryStyle;
  const done = stageOf(frame.opens) + readCycles(style);
  const newSlot = m.wire("next_slot", inStage(free.next, stageOf(frame.opens)));
  const write = {
    enable: m.atWithReset(frame.opens, done - 1),
    ...m.at({ address: frame.entry, data: newSlot }, done - 1),
  };
  const ownSlot = swapTable(m, "own_slot", {
    style,
    write,
    readAddress: frame.entry,
    collides: plan.backToBack,
  });
  const sweptSlot = swapTable(m, "swept_slot", { style, write, readAddress: swept.entry, collides: true });
  const was = m.atWithReset({ closed: frame.closesUnit, swept: swept.valid, opened: frame.opens }, done);

  const framesOnTheirWay = Math.ceil((stageOf(frame.opens) + 8) / plan.lookupSpacing);
  const slotsRunLow = m.pipeWithReset("slots_run_low", free.level.lt(plan.slotReserve + framesOnTheirWay));
  selfStarting.offer(m, slotsRunLow);
  slotAllocatorProbe.offer(m, { ownSlot, sweptSlot, freeSlots: free });
  return {
    hasSlot: m.pipeWithReset("has_slot", free.level.ge(plan.slotReserve - 2)),
    slotsRunLow,
    newSlot: m.at(newSlot, stageOf(newSlot) + 1),
    slot: If(was.opened, m.at(newSlot, done), ownSlot),
    closedUnit: { valid: was.closed, payload: { slot: ownSlot, reason: m.at(frame.closeReason, done) } },
    sweptUnit: { valid: was.swept, payload: { slot: sweptSlot, reason: m.at(swept.reason, done) } },
  };
}
