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
import { SEATS_PER_ROW } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import type { RosterOutputs, SeatEvent } from "./roster.js";
import { LANE_BITS, laneOf, rowOf, type RowState } from "./seat-rows.js";

export type PatrolInputs = Pick<RosterOutputs, "range"> & {
  readonly closesAll: Value;
  readonly event: SeatEvent;
  readonly state: RowState;
};

/** A unit that a close-all has closed; or an open one that is old, or idle, or else just large. */
export type Suspect = Readonly<Record<"valid" | "seat" | "isClosed" | "isOld" | "isIdle", Value>>;

export type PatrolOutputs = Readonly<Record<"row" | "advances" | "isHushed", Value>> & {
  readonly suspect: Suspect;
};

/** From the reading of a row until the last eviction from it shows in its RAMs. */
const REST_CYCLES = 10;

/** No eviction comes with a close-all, nor just before it, nor after it for a unit that it closed. */
const HUSH_CYCLES = 4;

type Visit = Readonly<Record<"row" | "isClosed" | "seats", Value>>;

/** Goes round the rows of the open units' seats. After a close-all it first goes through those of the closed ones. */
function route(
  m: Module,
  plan: Plan,
  seats: PatrolInputs["range"],
  closedAll: Value,
  advances: Value,
): Visit {
  const first = m.pipeWithReset("first", seats.first);
  const cursor = m.register("cursor", plan.bits.entry, 0);
  const isClosed = m.register("hands_on", 1, 0);
  const rest = m.register("rest", 4, 0);
  const end = m.wire("route_end", If(isClosed, first, seats.end));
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
    LowBits(laneOf(cursor), SEATS_PER_ROW),
    Gate(isLastRow, LowBits(laneOf(end), SEATS_PER_ROW).not()),
  ];
  return { row: rowOf(cursor), isClosed, seats: m.wire("visited", Gate(visits, before.or(beyond).not())) };
}

const lowest = (bits: Value): Value =>
  Join(range(bits.width).map((bit) => bits.bit(bit).andNot(Any(...bits.truncate(bit).split(1)))));

/** It takes a cycle for each row, or for each unit of the row that must leave. */
export function patrol(m: Module, plan: Plan, staged: PatrolInputs): PatrolOutputs {
  m.describe(
    "Finds the units of the large table that have run out or were closed, a row of seats at a time.",
    {
      row: "The row of seats to read.",
      advances: "The rows move on.",
      isHushed: "A close-all is near, and no unit may be evicted.",
      suspect: "A unit that may have to leave its seat.",
    },
  );
  const inputs = anyStage(staged);
  const { event, state } = inputs;
  const closesAll = range(HUSH_CYCLES + 1).map((step) =>
    anyStage(m.atWithReset(staged.closesAll, stageOf(staged.event) - step)),
  );
  const isHushed = m.pipeWithReset("hushed", Any(...closesAll.slice(1)));
  const advances = m.forward("advances", 1);
  const visit = route(m, plan, inputs.range, closesAll[0], advances);

  // What was read of a seat stops counting when a frame changes it, and with a close-all.
  const lane = m.wire("event_lane", OneHot(laneOf(event.seat), SEATS_PER_ROW));
  const standing = (
    name: string,
    { row, isClosed }: Omit<Visit, "seats">,
  ): Record<"same" | "calm", Value> => {
    const isHere = m.wire(`${name}_has_event`, row.eq(rowOf(event.seat)));
    const without = (happens: Value): Value =>
      Gate(isClosed.or(isHushed.not()), Gate(isHere.and(happens), lane).not());
    return { same: without(event.replaces), calm: without(event.touches) };
  };
  let ahead = { ...visit, same: visit.seats, calm: visit.seats };
  const stillOf = (name: string, at: typeof ahead): Record<"same" | "calm", Value> => {
    const { same, calm } = standing(name, at);
    return m.wire(`${name}_still`, { same: at.same.and(same), calm: at.calm.and(calm) });
  };
  let still = stillOf("visit", ahead);
  for (const name of ["read", "judged"]) {
    const masks = m.register(name, { same: SEATS_PER_ROW, calm: SEATS_PER_ROW }, 0);
    ahead = { ...ahead, ...masks, ...m.pipe(name, { row: ahead.row, isClosed: ahead.isClosed }, advances) };
    const own = stillOf(name, ahead);
    m.update(masks, Choose(advances, still, own));
    still = own;
  }

  const inHand = m.pipe("in_hand", { row: ahead.row, isClosed: ahead.isClosed }, advances);
  const left = m.register("left", { due: SEATS_PER_ROW, large: SEATS_PER_ROW }, 0);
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
      range(SEATS_PER_ROW - 1).map((bit) => [bits.bit(bit), bit]),
      Constant(SEATS_PER_ROW - 1, LANE_BITS),
    );
  return {
    row: visit.row,
    advances,
    isHushed,
    suspect: {
      valid: m.pipeWithReset(
        "suspect_valid",
        All(isDue.or(left.large.any()), inHand.isClosed.or(isHushed.not())),
      ),
      ...m.pipe("suspect", {
        seat: Concat(inHand.row, If(isDue, firstOf(left.due), firstOf(left.large))),
        isClosed: inHand.isClosed,
        isOld: lowest(left.due).and(wasOld).any(),
        isIdle: isDue,
      }),
    },
  };
}
