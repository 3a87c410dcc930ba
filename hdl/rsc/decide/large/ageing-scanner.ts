import {
  All,
  Any,
  anyStage,
  Choose,
  Concat,
  Constant,
  First,
  Gate,
  If,
  Join,
  LowBits,
  OneHot,
  range,
  stageOf,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { CONTEXTS_PER_ROW } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import type { ContextAllocatorOutputs, ContextEvent } from "./context-allocator.js";
import { LANE_BITS, laneOf, rowOf, type RowState } from "./context-ram.js";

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

/** From the reading of a row until the last eviction from it shows in its RAMs. */
const REST_CYCLES = 10;

/** No eviction comes with a close-all, nor just before it, nor after it for a unit that it closed. */
const HOLD_OFF_CYCLES = 4;

type Visit = Readonly<Record<"row" | "isClosed" | "contexts", Value>>;

/** Goes round the rows of the open units' contexts. After a close-all it first goes through those of the closed ones. */
function route(
  m: Module,
  plan: Plan,
  contexts: AgeingScannerInputs["range"],
  closedAll: Value,
  advances: Value,
): Visit {
  const first = m.pipeWithReset("first", contexts.first);
  const cursor = m.register("cursor", plan.bits.entry, 0);
  const isClosed = m.register("hands_on", 1, 0);
  const rest = m.register("rest", 4, 0);
  const end = m.wire("route_end", If(isClosed, first, contexts.end));
  const visits = m.wire("visits", advances.and(isClosed.or(rest.eq(0))));
  const isLastRow = m.wire("is_last_row", rowOf(cursor).eq(rowOf(end)));
  const finishes = m.wire("finishes", visits.and(isLastRow));
  const restarts = m.wire("restarts", finishes.or(closedAll.andNot(isClosed)));
  m.update(
    cursor,
    If(restarts, first, Concat(rowOf(cursor).add(1), Constant(0n, LANE_BITS))),
    restarts.or(visits),
  );
  m.update(isClosed, closedAll.or(isClosed.andNot(finishes)));
  m.update(
    rest,
    If(finishes.andNot(isClosed), REST_CYCLES, rest.sub(rest.any().extend(rest.width))),
    advances,
  );
  const [before, beyond] = [
    LowBits(laneOf(cursor), CONTEXTS_PER_ROW),
    Gate(isLastRow, LowBits(laneOf(end), CONTEXTS_PER_ROW).not()),
  ];
  return { row: rowOf(cursor), isClosed, contexts: m.wire("visited", Gate(visits, before.or(beyond).not())) };
}

const lowest = (bits: Value): Value =>
  Join(range(bits.width).map((bit) => bits.bit(bit).andNot(Any(...bits.truncate(bit).split(1)))));

/** It takes a cycle for each row, or for each unit of the row that must leave. */
export function ageingScanner(m: Module, plan: Plan, staged: AgeingScannerInputs): AgeingScannerOutputs {
  m.describe(
    "Finds the units of the large table that have run out or were closed, a row of contexts at a time.",
    {
      row: "The row of contexts to read.",
      advances: "The rows move on.",
      isHeldOff: "A close-all is near, and no unit may be evicted.",
      candidate: "A unit that may have to leave its context.",
    },
  );
  const inputs = anyStage(staged);
  const { event, state } = inputs;
  const closesAll = range(HOLD_OFF_CYCLES + 1).map((step) =>
    anyStage(m.atWithReset(staged.closesAll, stageOf(staged.event) - step)),
  );
  const isHeldOff = m.pipeWithReset("held_off", Any(...closesAll.slice(1)));
  const advances = m.forward("advances", 1);
  const visit = route(m, plan, inputs.range, closesAll[0], advances);

  // What was read of a context stops counting when a frame changes it, and with a close-all.
  const lane = m.wire("event_lane", OneHot(laneOf(event.context), CONTEXTS_PER_ROW));
  const standing = (
    name: string,
    { row, isClosed }: Omit<Visit, "contexts">,
  ): Record<"same" | "calm", Value> => {
    const isHere = m.wire(`${name}_has_event`, row.eq(rowOf(event.context)));
    const without = (happens: Value): Value =>
      Gate(isClosed.or(isHeldOff.not()), Gate(isHere.and(happens), lane).not());
    return { same: without(event.replaces), calm: without(event.touches) };
  };
  let ahead = { ...visit, same: visit.contexts, calm: visit.contexts };
  const stillOf = (name: string, at: typeof ahead): Record<"same" | "calm", Value> => {
    const { same, calm } = standing(name, at);
    return m.wire(`${name}_still`, { same: at.same.and(same), calm: at.calm.and(calm) });
  };
  let still = stillOf("visit", ahead);
  for (const name of ["read", "judged"]) {
    const masks = m.register(name, { same: CONTEXTS_PER_ROW, calm: CONTEXTS_PER_ROW }, 0);
    ahead = { ...ahead, ...masks, ...m.pipe(name, { row: ahead.row, isClosed: ahead.isClosed }, advances) };
    const own = stillOf(name, ahead);
    m.update(masks, Choose(advances, still, own));
    still = own;
  }

  const inHand = m.pipe("in_hand", { row: ahead.row, isClosed: ahead.isClosed }, advances);
  const left = m.register("left", { due: CONTEXTS_PER_ROW, large: CONTEXTS_PER_ROW }, 0);
  const [same, calm] = [state.isHeld.and(still.same), state.isHeld.and(still.calm)];
  const ended = m.wire("ended", If(ahead.isClosed, same, same.and(state.isOld)));
  const wasOld = m.pipe("was_old", ended, advances);
  const now = standing("in_hand", inHand);
  const later = m.wire("later", left.due.andNot(lowest(left.due)));
  m.drive(advances, later.any().not());
  m.update(left, {
    due: If(advances, ended.or(calm.and(state.isIdle)), later.and(now.same).and(now.calm.or(wasOld))),
    large: Gate(advances.andNot(ahead.isClosed), calm.and(state.isLarge)),
  });

  const isDue = m.wire("is_due", left.due.any());
  const firstOf = (bits: Value): Value =>
    First(
      range(CONTEXTS_PER_ROW - 1).map((bit) => [bits.bit(bit), bit]),
      Constant(CONTEXTS_PER_ROW - 1, LANE_BITS),
    );
  return {
    row: visit.row,
    advances,
    isHeldOff,
    candidate: {
      valid: m.pipeWithReset(
        "candidate_valid",
        All(isDue.or(left.large.any()), inHand.isClosed.or(isHeldOff.not())),
      ),
      ...m.pipe("candidate", {
        context: Concat(inHand.row, If(isDue, firstOf(left.due), firstOf(left.large))),
        isClosed: inHand.isClosed,
        isOld: lowest(left.due).and(wasOld).any(),
        isIdle: isDue,
      }),
    },
  };
}
