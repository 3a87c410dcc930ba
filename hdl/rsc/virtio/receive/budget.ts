import { All, Any, If, type Module, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import type { Room } from "../../seam.js";
import { widthsOf } from "./shape.js";
import type { Start } from "./frames/walker.js";

export type BudgetInputs = {
  readonly sizeMask: Value;
  readonly clears: Value;
  readonly start: Start;
  readonly takesBuffer: Value;
  /** The buffers of the unit that the walker loads. */
  readonly unitBuffers: Value;
  readonly freeBuffers: Value;
  /** The next frame does not fit in the free buffers, and no more are on their way. */
  readonly isStarved: Value;
  /** A unit is closing, or its sweep waits in the queue. So the count is about to fall. */
  readonly isClosing: Value;
  readonly hasSweeps: Value;
  readonly awaitsOldUnits: Value;
};

export type BudgetOutputs = {
  readonly room: Room;
  readonly holdsUnits: Value;
  readonly cuts: Value;
  readonly dropsFrame: Value;
};

/** Linux refills once more than 32 descriptors are free, or more than half of a smaller ring. */
const REFILL_BITS = 5;
/** How long a starved frame waits for the driver before each step is taken, as powers of two of cycles. */
const PATIENCE = {
  /** A buffer that was on its way has shown in the count of free bytes. */
  toBeSure: 3,
  toCut: 12,
  toDrop: 18,
} as const;

export function budget(m: Module, plan: Plan, inputs: BudgetInputs): BudgetOutputs {
  m.describe("Counts the buffers that open units hold, and keeps the driver able to post more (T3).", {
    room: "What deciding must heed.",
    holdsUnits: "A unit is open.",
    cuts: "Closes every unit as it stands, ahead of the verdicts that wait.",
    dropsFrame: "The next frame can never fit.",
  });
  const { start, sizeMask, freeBuffers } = inputs;
  const { buffers: width } = widthsOf(plan);
  const keeps = m.pipe("keeps", start.joins.or(start.opens), start.loads);
  const event = m.pipeWithReset("event", { takes: inputs.takesBuffer, closes: start.closes });
  const held = m.register("held", width, 0);
  const change = If(event.closes, m.pipe("unit_buffers", inputs.unitBuffers).extend(width).not(), 0);
  const changes = event.closes.or(event.takes.and(keeps));
  m.update(held, If(inputs.clears, 0, held.add(change).add(1)), inputs.clears.or(changes));
  const holdsUnits = m.pipeWithReset("holds_units", held.any());

  // The driver may leave it at `refilled` buffers. Open units leave it a quarter of the ring besides.
  const refilled = m.pipe("refilled", sizeMask.sub(sizeMask.slice(1, REFILL_BITS).extend(sizeMask.width)));
  const limit = m.pipe("limit", refilled.sub(sizeMask.slice(2).extend(sizeMask.width)));
  const isOver = m.pipeWithReset("is_over", held.ge(limit.extend(width)));

  // Verdicts are carried out in order, so a close that deciding orders would wait behind the starved frame for ever.
  const waited = m.register("waited", PATIENCE.toDrop + 1, 0);
  const acts = m.register("acts", { cuts: 1, dropsFrame: 1 }, 0);
  const waits = m.wire("waits", inputs.isStarved.andNot(acts.cuts.or(acts.dropsFrame)));
  m.update(waited, If(waits, waited.add(waited.msb.not().extend(waited.width)), 0));
  const hasWaited = (step: keyof typeof PATIENCE): Value => waited.slice(PATIENCE[step]).any();
  const isSure = m.wire("is_sure", waits.and(hasWaited("toBeSure")));
  const inHand = m.pipe("in_hand", held.add(freeBuffers));
  const getsNoMore = m.pipe("gets_no_more", inHand.ge(refilled.extend(width)).and(inHand.any()));
  const hasAll = m.pipe("has_all", freeBuffers.gt(sizeMask.extend(width)));
  const isUrgent = holdsUnits.and(Any(isOver, getsNoMore, inputs.hasSweeps));
  const canCut = holdsUnits.or(inputs.awaitsOldUnits);
  m.update(acts, {
    cuts: isSure.and(isUrgent.or(canCut.and(hasWaited("toCut")))),
    dropsFrame: All(isSure, holdsUnits.not(), hasAll.or(getsNoMore.and(hasWaited("toDrop")))),
  });

  const closes = inputs.isClosing.or(inputs.hasSweeps);
  const isFalling = m.pipeWithReset("is_falling", closes.or(event.closes));
  const isShort = m.pipeWithReset("is_short", isOver.andNot(closes.or(isFalling)));
  return { room: { canOpen: isOver.not(), isShort, isExhausted: acts.cuts }, holdsUnits, ...acts };
}
