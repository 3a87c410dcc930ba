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
  /** Units are closing already, so the count is about to fall. */
  readonly isClosing: Value;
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
/** How long a starved frame waits for the driver, as a power of two of cycles. */
const PATIENCE_BITS = 12;
/** Long enough for a buffer that was on its way to show in the count of free bytes. */
const SETTLING_BITS = 3;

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
  const waited = m.register("waited", PATIENCE_BITS + 1, 0);
  const acts = m.register("acts", { cuts: 1, dropsFrame: 1 }, 0);
  const waits = inputs.isStarved.andNot(acts.cuts.or(acts.dropsFrame));
  m.update(waited, If(waits, waited.add(waited.msb.not().extend(waited.width)), 0));
  const isSure = m.wire("is_sure", waits.and(waited.slice(SETTLING_BITS).any()));
  const getsNoMore = m.pipe("gets_no_more", freeBuffers.ge(refilled.extend(width)).and(freeBuffers.any()));
  const hasAll = m.pipe("has_all", freeBuffers.gt(sizeMask.extend(width)));
  m.update(acts, {
    cuts: isSure.and(If(waited.msb, holdsUnits.or(inputs.awaitsOldUnits), holdsUnits.and(isOver))),
    dropsFrame: All(isSure, Any(holdsUnits, inputs.awaitsOldUnits).not(), If(waited.msb, getsNoMore, hasAll)),
  });

  const isFalling = m.pipeWithReset("is_falling", inputs.isClosing.or(event.closes));
  const isShort = m.pipeWithReset("is_short", isOver.andNot(Any(inputs.isClosing, isFalling)));
  return { room: { canOpen: isOver.not(), isShort, isExhausted: acts.cuts }, holdsUnits, ...acts };
}
