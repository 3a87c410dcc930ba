import {
  All,
  Any,
  anyStage,
  Concat,
  Constant,
  First,
  Gate,
  If,
  OneHot,
  range,
  stageOf,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { lowestSet } from "../../../lib/index.js";
import { CONTEXTS_PER_ROW } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import type { ContextAllocatorOutputs, ContextEvent } from "./context-allocator.js";
import { LANE_BITS, laneOf, rowOf, type RowState } from "./context-ram.js";
import { scanOrder } from "./scan-order.js";

export type AgeingScannerInputs = Pick<ContextAllocatorOutputs, "range"> & {
  readonly closesAll: Value;
  readonly event: ContextEvent;
  readonly state: RowState;
};

/** A unit that a close-all has closed; or an open one that is old, or idle, or else just large. */
export type Candidate = Readonly<Record<"valid" | "context" | "isClosed" | "isOld" | "isIdle", Value>>;

export type AgeingScannerOutputs = Readonly<Record<"row" | "advances" | "isHeldOff", Value>> & {
  readonly candidate: Candidate;
};

/** No eviction comes with a close-all, nor just before it, nor after it for a unit that it closed. */
const HOLD_OFF_CYCLES = 4;

/**
 * A row on its way from the RAM, with a bit for each context that no frame has changed since it was read. A unit that
 * is too old must close unless a frame has replaced it. One that is idle or large is spared by any frame.
 */
type Row = Readonly<Record<"row" | "isClosed" | "unreplaced" | "untouched", Value>>;

const MASKS = { unreplaced: CONTEXTS_PER_ROW, untouched: CONTEXTS_PER_ROW };

const firstLaneOf = (bits: Value): Value =>
  First(
    range(CONTEXTS_PER_ROW - 1).map((lane) => [bits.bit(lane), lane]),
    Constant(CONTEXTS_PER_ROW - 1, LANE_BITS),
  );

/** It takes a cycle for each row, or for each unit of the row that must leave. */
export function ageingScanner(m: Module, _: Plan, staged: AgeingScannerInputs): AgeingScannerOutputs {
  m.describe("Finds the units of the large table that have run out or were closed, a row at a time.", {
    row: "The row of contexts to read.",
    advances: "The rows move on.",
    isHeldOff: "A close-all is near, and no unit may be evicted.",
    candidate: "A unit that may have to leave its context.",
  });
  const { event, state, range: inUse } = anyStage(staged);
  const [closedAll, ...willCloseAll] = range(HOLD_OFF_CYCLES + 1).map((cycles) =>
    anyStage(m.atWithReset(staged.closesAll, stageOf(staged.event) - cycles)),
  );
  const isHeldOff = m.pipeWithReset("held_off", Any(...willCloseAll));
  const advances = m.forward("advances", 1);
  const { contexts, ...asked } = scanOrder(m, { range: inUse, closedAll, advances });

  // What was read of a context stops counting when a frame changes it, and with a close-all.
  const eventLane = m.wire("event_lane", OneHot(laneOf(event.context), CONTEXTS_PER_ROW));
  const afterThisCycle = (name: string, { row, isClosed, unreplaced, untouched }: Row): Row => {
    const hasEvent = m.wire(`${name}_has_event`, row.eq(rowOf(event.context)));
    const without = (happens: Value): Value =>
      Gate(isClosed.or(isHeldOff.not()), Gate(hasEvent.and(happens), eventLane).not());
    const masks = {
      unreplaced: unreplaced.and(without(event.replaces)),
      untouched: untouched.and(without(event.touches)),
    };
    return { row, isClosed, ...m.wire(`${name}_still`, masks) };
  };
  const nextStage = (name: string, { row, isClosed, ...coming }: Row): Row => {
    const masks = m.register(name, MASKS, 0);
    const own = afterThisCycle(name, { ...masks, ...m.pipe(name, { row, isClosed }, advances) });
    m.when(advances, () => m.set(masks, coming)).otherwise(() => m.set(masks, own));
    return own;
  };
  const reading = afterThisCycle("asked", { ...asked, unreplaced: contexts, untouched: contexts });
  const judged = nextStage("judged", nextStage("read", reading));
  const [unreplaced, untouched] = [state.isHeld.and(judged.unreplaced), state.isHeld.and(judged.untouched)];
  const ended = m.wire("ended", If(judged.isClosed, unreplaced, unreplaced.and(state.isOld)));

  // The current row's due units are named one a cycle, and the rows wait for that. Of its large ones, one is named.
  const current = m.pipe("current", { row: judged.row, isClosed: judged.isClosed, ended }, advances);
  const { due, large } = m.register("pending", { due: CONTEXTS_PER_ROW, large: CONTEXTS_PER_ROW }, 0);
  const firstDue = m.wire("first_due", lowestSet(due));
  const laterDue = m.wire("later_due", due.andNot(firstDue));
  const later = afterThisCycle("current", { ...current, unreplaced: laterDue, untouched: laterDue });
  m.drive(advances, laterDue.any().not());
  m.when(advances, () => {
    m.set(due, ended.or(untouched.and(state.isIdle)));
    m.set(large, Gate(judged.isClosed.not(), untouched.and(state.isLarge)));
  }).otherwise(() => {
    m.set(due, later.unreplaced.and(later.untouched.or(current.ended)));
    m.set(large, 0);
  });

  const isDue = m.wire("is_due", due.any());
  const isNamed = All(isDue.or(large.any()), current.isClosed.or(isHeldOff.not()));
  return {
    row: asked.row,
    advances,
    isHeldOff,
    candidate: {
      valid: m.pipeWithReset("candidate_valid", isNamed),
      ...m.pipe("candidate", {
        context: Concat(current.row, If(isDue, firstLaneOf(due), firstLaneOf(large))),
        isClosed: current.isClosed,
        isOld: firstDue.and(current.ended).any(),
        isIdle: isDue,
      }),
    },
  };
}
