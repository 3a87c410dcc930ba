// The rules of hdl/rsc/seam.ts, for a solver. The proof `seam` asserts them of deciding, and `bytes` assumes them.
import { All, Any, Choose, Gate, If, Join, range, type Value } from "../hdl/lang/index.js";
import type { Framing } from "../hdl/rsc/framing.js";
import { ingress } from "../hdl/rsc/parse/ingress.js";
import type { FrameVerdict, Verdict } from "../hdl/rsc/seam.js";
import { dispatcher } from "../hdl/rsc/stream/dispatcher.js";
import { slotAllocator } from "../hdl/rsc/stream/slot-allocator.js";
import type { CoreHarness } from "./blocks.js";
import { Implies, Select, Sum, type Statements } from "./harness.js";

type Flag = "valid" | "joins" | "opens" | "closesUnit";
type Field = "bytes" | "entry" | "hasPayload" | "payloadStart" | "payloadEnd" | "unitOffset" | "unitBytes";

/** Where a frame's headers lie. */
export type Shape = { readonly framing: Framing; readonly hasTimestamp: Value };

/** All of one verdict in one cycle: that of its `sweeps`. */
export type WholeVerdict = {
  readonly frame: Pick<FrameVerdict, Flag | Field> & { readonly shape: Shape };
  readonly swept: Pick<Verdict["swept"], "valid" | "entry">;
  readonly sweeps: Value;
};

/** What the verdict leaves unsaid of an entry: that its unit is one of the `sweeps`, and how many of those go first. */
export type Sweep = Readonly<Record<"isSwept" | "rank", Value>>;

/** An entry's unit. It has a trailer if `lastByte` is past `lastPayloadByte`. */
export type OpenUnit = Readonly<Record<"isOpen" | "lastByte" | "lastPayloadByte", Value>>;

export interface Seam {
  readonly rules: Statements;
  /** By entry, before this verdict. */
  readonly units: readonly OpenUnit[];
  /** By entry: a swept unit that has not been named, and how many names come before its own. */
  readonly unnamed: readonly Readonly<Record<"exists" | "turn", Value>>[];
  /** The last byte of the frame's unit after this verdict, or of the frame if it has none. */
  readonly lastByte: Value;
}

export function wholeVerdict(h: CoreHarness): WholeVerdict {
  const { frame, sweeps } = h.lift(h.portsOf(dispatcher).inputs);
  const { swept } = h.lift(h.portsOf(slotAllocator).inputs);
  const { valid, joins, opens, closesUnit, framing, hasTimestamp } = frame;
  const { bytes, entry, hasPayload, payloadStart, payloadEnd, unitOffset, unitBytes } = frame;
  return {
    frame: {
      ...h.pastSinceReset({ valid, joins, opens, closesUnit }),
      ...h.past({ bytes, entry, hasPayload, payloadStart, payloadEnd, unitOffset, unitBytes }),
      shape: h.past({ framing, hasTimestamp }),
    },
    swept: { valid: h.pastSinceReset(swept.valid), entry: h.past(swept.entry) },
    sweeps,
  };
}

/** Whether the chosen `numbers` are 0, 1, 2 and so on, in any order. */
export function areInARow(numbers: readonly { readonly isChosen: Value; readonly number: Value }[]): Value {
  const count = Sum(numbers[0].number.width, ...numbers.map(({ isChosen }) => isChosen));
  return All(
    ...numbers.flatMap(({ isChosen, number }, at) => [
      Implies(isChosen, number.lt(count)),
      ...numbers.slice(0, at).map((other) => Implies(isChosen.and(other.isChosen), number.ne(other.number))),
    ]),
  );
}

/** Rule 3. */
function followNames(
  h: CoreHarness,
  { swept, frame }: WholeVerdict,
  sweeps: readonly Sweep[],
): Pick<Seam, "rules" | "unnamed"> {
  const { units: width } = h.plan.bits;
  const unnamed = sweeps.map((_, at) => h.top.register(`ghost_unnamed${at}`, { exists: 1, turn: width }, 0));
  const count = h.shared(Sum(width, ...unnamed.map(({ exists }) => exists)));
  const now = h.shared(
    sweeps.map(({ isSwept, rank }, at) => ({
      exists: unnamed[at].exists.or(isSwept),
      turn: If(isSwept, count.add(rank), unnamed[at].turn),
    })),
  );
  const after = h.shared(
    now.map(({ exists, turn }, at) => ({
      exists: exists.andNot(swept.valid.and(swept.entry.eq(at))),
      turn: turn.sub(swept.valid.extend(width)),
    })),
  );
  h.top.update(unnamed, after);
  const named = Select(swept.entry, now);
  h.assert({
    lemmaTurns: areInARow(unnamed.map(({ exists, turn }) => ({ isChosen: exists, number: turn }))),
  });
  return {
    unnamed,
    rules: {
      sweepsAreNamedInOrder: Implies(swept.valid, named.exists, named.turn.eq(0)),
      sweepIsNamedBeforeItsEntryIsUsed: Implies(frame.opens, Select(frame.entry, after).exists.not()),
    },
  };
}

/** Follows the verdicts, keeping lengths of `width` bits. The table's size must be a power of two. */
export function followSeam(
  h: CoreHarness,
  verdict: WholeVerdict,
  sweeps: readonly Sweep[],
  width: number,
): Seam {
  const { top, plan, stages } = h;
  const { frame } = verdict;
  const { valid, joins, opens, closesUnit } = frame;
  const length = (value: Value): Value => value.extend(plan.bits.unitBytes + 1);
  const [bytes, start, end] = [frame.bytes, frame.payloadStart, frame.payloadEnd].map(length);
  const layout = { isOpen: 1, lastByte: width, lastPayloadByte: width };
  const units = range(plan.flows).map((at) => top.register(`ghost_unit${at}`, layout, 0));
  const left = units.map((unit, at) => ({ ...unit, isOpen: unit.isOpen.andNot(sweeps[at].isSwept) }));
  const own = h.shared(Select(frame.entry, left));
  const lastPayloadByte = h.shared(frame.unitBytes.sub(1).truncate(width));
  const lastByte = h.shared(If(joins, lastPayloadByte, bytes.sub(1).truncate(width)));
  left.forEach((unit, at) => {
    const isOwn = frame.entry.eq(at);
    const taken = Choose(isOwn.and(joins.or(opens)), { ...unit, lastByte, lastPayloadByte }, unit);
    const isOpen = If(isOwn, opens.or(unit.isOpen.andNot(closesUnit)), unit.isOpen);
    top.update(units[at], { ...taken, isOpen });
  });

  const admitted = h.portsOf(ingress).outputs.frame;
  const age = stages.decided + 1 - stages.admitted;
  const { rules, unnamed } = followNames(h, verdict, sweeps);
  const offset = length(own.lastPayloadByte).add(1);
  h.assert({
    lemmaUnnamedAreClosed: Join(units.map(({ isOpen }, at) => isOpen.and(unnamed[at].exists))).eq(0),
  });
  return {
    ...{ units, unnamed, lastByte },
    rules: {
      eachFrameHasItsVerdict: valid
        .eq(h.pastSinceReset(admitted.valid, age))
        .and(Implies(valid, frame.bytes.eq(h.past(admitted.bytes, age)))),
      onlyFramesChangeUnits: Implies(Any(joins, opens, closesUnit), valid, joins.and(opens).not()),
      onlyOpenUnitsAreSwept: All(...sweeps.map(({ isSwept }, at) => Implies(isSwept, units[at].isOpen))),
      sweepsAreCounted: All(
        verdict.sweeps.eq(Sum(plan.bits.units, ...sweeps.map(({ isSwept }) => isSwept))),
        areInARow(sweeps.map(({ isSwept, rank }) => ({ isChosen: isSwept, number: rank }))),
      ),
      ...rules,
      onlyUnitsAreJoinedOrClosed: Implies(joins.or(closesUnit), own.isOpen),
      opensOverNoUnit: Implies(opens.and(own.isOpen), closesUnit),
      payloadIsInItsFrame: Implies(
        joins.or(opens),
        All(
          start.any(),
          start.bit(0).not(),
          start.le(end),
          end.le(bytes),
          frame.hasPayload.eq(start.lt(end)),
        ),
        frame.shape.framing.tags.le(plan.vlanTags),
      ),
      payloadsLieEndToEnd: All(
        Implies(joins, length(frame.unitOffset).eq(offset)),
        Implies(joins.or(opens), length(frame.unitBytes).eq(Gate(joins, offset.sub(start)).add(end))),
      ),
    },
  };
}
