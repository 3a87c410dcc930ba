import { All, Any, Constant, selfStarting, type Module, type Value } from "../../../lang/index.js";
import { counter } from "../../../lib/counters.js";
import type { Plan } from "../../plan.js";
import type { Room } from "../../seam.js";
import { cardOf } from "../card.js";
import type { BudgetOutputs } from "./budget.js";
import type { PoolOutputs } from "./descriptor-pool.js";
import type { ScatterEvents, ScatterOutputs } from "./scatter.js";

export type ShortageInputs = Readonly<
  Record<"dryQueues" | "hasPackets" | "isClosing" | "awaitsOldUnits", Value>
> & {
  readonly budget: BudgetOutputs;
  readonly pool: Pick<PoolOutputs, "hasRoom" | "isTight" | "isFilling">;
  readonly wait: ScatterOutputs["wait"];
  readonly events: ScatterEvents;
};

export type ShortageOutputs = Readonly<Record<"cuts" | "givesUp" | "holdsUnits", Value>> & {
  readonly room: Room;
};

/** How long a frame waits before each step is taken, as powers of two of cycles. */
const PATIENCE = {
  /** What was on its way to the counts has arrived. */
  toBeSure: 3,
  /** A driver that has posted too few buffers for the frame is not going to post more. */
  toGiveUp: 18,
} as const;

export function shortage(m: Module, plan: Plan, inputs: ShortageInputs): ShortageOutputs {
  m.describe("Decides what gives way when buffers or pool entries run short (T3).", {
    room: "What deciding must heed.",
    cuts: "Closes every unit as it stands, ahead of the verdicts that wait.",
    givesUp: "The waiting frame can never fit.",
    holdsUnits: "A unit is open.",
  });
  const { budget, pool, wait, events } = inputs;
  const openUnits = counter(m, "open_units", plan.bits.units, {
    up: events.opensUnit,
    down: events.closesUnit,
  });
  const holdsUnits = m.pipeWithReset("holds_units", openUnits.any());

  // With several queues, a frame does not wait for the driver.
  const waitsForDriver = All(Constant(cardOf(plan).queuePairs === 1, 1), inputs.dryQueues.bit(0));
  const isPoolFull = m.pipeWithReset(
    "is_pool_full",
    Any(pool.hasRoom, pool.isFilling, inputs.hasPackets).not(),
  );
  selfStarting.offer(m, isPoolFull);
  const isStuck = m.pipeWithReset("is_stuck", wait.isWaiting.and(waitsForDriver.or(isPoolFull)));
  const isPatient = m.forward("is_patient", 1);
  const waited = counter(m, "waited", PATIENCE.toGiveUp + 1, { up: isPatient, clear: isStuck.not() });
  m.drive(isPatient, waited.msb.not());
  const isSure = m.wire("is_sure", All(isStuck, wait.isWaiting, waited.slice(PATIENCE.toBeSure).any()));

  // Verdicts are carried out in order, so a close that deciding orders would wait behind the very frame that needs it.
  const canCut = holdsUnits.or(inputs.awaitsOldUnits);
  const isHopeless = Any(isPoolFull, budget.isRingFull, wait.hasSome.and(waited.msb));
  const orders = m.pipeWithReset("order", {
    cuts: isSure.and(canCut),
    givesUp: All(isSure, canCut.not(), isHopeless),
  });

  const isOver = m.pipeWithReset("is_over", holdsUnits.and(budget.isShort.or(pool.isTight)));
  // A unit that is about to close will lower the counts, so no other is asked to until then.
  const isFalling = m.pipeWithReset("is_falling", inputs.isClosing.or(events.closesUnit));
  const isShort = m.pipeWithReset("is_short", isOver.andNot(inputs.isClosing.or(isFalling)));
  return { ...orders, holdsUnits, room: { canOpen: isOver.not(), isShort, isExhausted: events.cutsAll } };
}
