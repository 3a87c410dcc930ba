import { Any, Gate, If, type Module, type Stream, type Value } from "../../lang/index.js";
import { freeList } from "../../lib/free-list.js";
import type { Decision } from "../decide/joiner.js";
import type { OpenUnitOutputs } from "../decide/open-units.js";
import type { Plan } from "../plan.js";
import { reasonCode, type ClosedUnit } from "../records.js";

export type LedgerInputs = {
  /** These three are in the stage `decided`. */
  readonly decision: Decision;
  readonly swept: OpenUnitOutputs["swept"];
  readonly closedAll: OpenUnitOutputs["closedAll"];
  /** A stage later. */
  readonly closeReason: Value;
  readonly freedSlot: Stream<Value>;
};

export type LedgerOutputs = {
  readonly hasSlot: Value;
  /** Soon there may be none, for all the frames on their way. */
  readonly slotsRunLow: Value;
  /** In the stage after `decided`, as are `sweeps` and `roomAborts`: the slot of the unit that the frame joined or opened. */
  readonly slot: Value;
  /** How many units closed other than by the frame. They come through `sweptUnit`, in this cycle or later. */
  readonly sweeps: Value;
  readonly roomAborts: Value;
  readonly closedUnit: Stream<ClosedUnit>;
  readonly sweptUnit: Stream<ClosedUnit>;
};

/** A unit's slot is its name from the decision that opens it until it has left. Its entry is free as soon as it closes. */
export function ledger(m: Module, plan: Plan, inputs: LedgerInputs): LedgerOutputs {
  m.description = "Gives each unit a slot, and hands on the slots of the units that close.";
  const { decision, swept, closedAll } = inputs;
  const free = m.child("free_slots", { take: decision.opened, give: inputs.freedSlot }, (child, ports) =>
    freeList(child, plan.slots, plan.slotStyle, ports),
  );
  const write = { enable: decision.opened, address: decision.entry, data: free.next };
  const ownSlot = m.ram("own_slot", { style: "distributed", write, read: { address: decision.entry } });
  const sweptSlot = m.ram("swept_slot", { style: "distributed", write, read: { address: swept.entry } });

  const closes = m.wire("closes", decision.wasOpen.andNot(decision.joined.and(decision.staysOpen)));
  const was = m.pipeWithReset("was", {
    closed: closes,
    swept: swept.valid,
    opened: decision.opened,
    evicted: swept.isEvicted,
    allClosed: closedAll.valid,
  });
  const openUnits = m.register("open_units", plan.bits.units, 0);
  const count = (event: Value): Value => event.extend(openUnits.width);
  const change = m.pipeWithReset(
    "change",
    count(decision.opened).sub(count(closes)).sub(count(swept.isEvicted)),
  );
  m.update(openUnits, If(was.allClosed, change, openUnits.add(change)));
  const sweeps = m.wire("sweeps", If(was.allClosed, openUnits, count(was.evicted)));
  const cause = m.pipe("cause", If(closedAll.valid, closedAll.reason, swept.reason));

  const framesOnTheirWay = Math.ceil((plan.stages.decided + 8) / plan.lookupSpacing);
  return {
    hasSlot: m.pipeWithReset("has_slot", free.level.ge(plan.slotReserve - 2)),
    slotsRunLow: m.pipeWithReset("slots_run_low", free.level.lt(plan.slotReserve + framesOnTheirWay)),
    slot: If(was.opened, m.pipe("new_slot", free.next), ownSlot),
    sweeps,
    roomAborts: Gate(Any(cause.eq(reasonCode("tableFull")), cause.eq(reasonCode("bufferShort"))), sweeps),
    closedUnit: { valid: was.closed, payload: { slot: ownSlot, reason: inputs.closeReason } },
    sweptUnit: {
      valid: was.swept,
      payload: { slot: sweptSlot, reason: m.pipe("swept_reason", swept.reason) },
    },
  };
}
