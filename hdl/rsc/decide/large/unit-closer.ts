import {
  All,
  anyStage,
  If,
  Implies,
  inStage,
  range,
  stageOf,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { flowFifo } from "../../../lib/index.js";
import type { Plan } from "../../plan.js";
import { firstReason, reasonCode, type EntryEvent } from "../../records.js";
import type { Verdict } from "../../seam.js";
import { closeAllReason } from "../evictor.js";
import type { Candidate } from "./ageing-scanner.js";
import type { ContextEvent } from "./context-allocator.js";

export type UnitCloserInputs = Readonly<Record<"opens" | "staysOpen" | "isHeldOff" | "forBuffer", Value>> & {
  readonly candidate: Candidate;
  readonly event: ContextEvent;
  readonly found: EntryEvent;
  readonly closedAll: Readonly<Record<"valid" | "cause" | "units", Value>>;
};

export type UnitCloserOutputs = Pick<Verdict, "swept"> & {
  readonly eviction: EntryEvent;
  readonly evictedEntry: Value;
};

/** The reading of the candidate's entry. */
const ENTRY_CYCLES = 2;

/** Why the next unit that a close-all closed was closed. */
function closingCause(
  m: Module,
  plan: Plan,
  { valid, cause, units }: UnitCloserInputs["closedAll"],
  handsOn: Value,
): Value {
  const push = { valid: valid.and(units.any()), payload: { cause, units } };
  const group = flowFifo(m, "groups", { depth: plan.flows, style: "block" }, push).head;
  const place = m.register("place_in_group", units.width, 1);
  m.drive(group.ready, handsOn.and(place.eq(group.payload.units)));
  m.when(group.ready, () => m.set(place, 1)).elseWhen(handsOn, () => m.set(place, place.add(1)));
  m.assert("closed_unit_has_a_group", Implies(handsOn, group.valid));
  return group.payload.cause;
}

export function unitCloser(m: Module, plan: Plan, inputs: UnitCloserInputs): UnitCloserOutputs {
  m.describe(
    "Takes a unit from its context, unless a frame has changed it since the ageing scanner saw it.",
    {
      eviction: "The entry that loses its unit in the next stage.",
      swept: "A unit leaves its context: evicted just now, or closed with all others some time ago.",
      evictedEntry: "Its entry, if it was evicted.",
    },
  );
  const decide = stageOf(inputs.opens);
  const entryIn = (stage: number): EntryEvent => ({
    valid: m.atWithReset(inputs.found.valid, stage),
    entry: m.at(inputs.found.entry, stage),
  });
  const { event, opens, staysOpen, isHeldOff, forBuffer, deciding } = anyStage({
    ...inputs,
    deciding: entryIn(decide),
  });
  const first = decide - 1 - ENTRY_CYCLES;
  const candidate = inStage(inputs.candidate, first);
  const write = {
    enable: inputs.event.replaces,
    address: inputs.event.context,
    data: entryIn(decide + 1).entry,
  };
  const entry = m.pipe(
    "candidate_entry",
    m.ram("entries", { style: "block", write, read: { address: candidate.context } }),
  );

  // A frame spares its unit, unless that is too old and stays the same unit.
  const isSpared = (stage: number, { context, touches, replaces }: ContextEvent): Value => {
    const its = m.at(candidate, stage);
    return All(If(its.isOld, replaces, touches), its.context.eq(context));
  };
  const standsIn = (stage: number, valid: Value): Value =>
    valid.andNot(isSpared(stage, event)).and(m.at(candidate.isClosed, stage).or(isHeldOff.not()));
  const missed = m.pipe("missed", event);
  const valid = range(ENTRY_CYCLES).reduce(
    (sofar, step) => m.pipeWithReset(`stands_s${first + step + 1}`, standsIn(first + step, sofar)),
    candidate.valid.andNot(isSpared(first, missed)),
  );

  const { isClosed, isOld, isIdle, context } = m.at(candidate, decide - 1);
  const isChanged = All(deciding.valid, entry.eq(deciding.entry), isOld.not().or(opens).or(staysOpen.not()));
  const evicts = m.wire(
    "evicts",
    All(standsIn(decide - 1, valid), isClosed.not(), isIdle.or(forBuffer), isChanged.not()),
  );

  const handsOn = m.pipeWithReset("hands_on", valid.and(isClosed));
  const isEvicted = m.atWithReset(evicts, decide + 1);
  const why = m.pipe("why", firstReason({ maxAge: isOld, idleTimeout: isIdle }, reasonCode("bufferShort")));
  const cause = closingCause(m, plan, inputs.closedAll, handsOn);
  return {
    eviction: { valid: evicts, entry },
    evictedEntry: m.at(entry, decide + 1),
    swept: {
      valid: m.atWithReset(handsOn, decide + 1).or(isEvicted),
      entry: m.at(context, decide + 1),
      reason: m.pipe("swept_reason", If(handsOn, closeAllReason(cause), why)),
      isEvicted,
    },
  };
}
