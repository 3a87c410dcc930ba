import {
  All,
  Any,
  anyStage,
  Constant,
  First,
  stageOf,
  Switch,
  type Module,
  type Value,
} from "../../lang/index.js";
import { subMinusOne } from "../../lib/carry-logic.js";
import { counter } from "../../lib/index.js";
import { recently } from "../../lib/recently.js";
import type { Decision } from "./joiner.js";
import type { Plan } from "../plan.js";
import { reasonCode } from "../records.js";
import type { Room } from "../seam.js";

/** Why all units close, in order of priority. A close-all's `cause` counts into this list. */
const CLOSE_ALL_CAUSES = ["flush", "settingChanged", "hiddenPorts", "bufferShort"] as const;

export const closeAllReason = (cause: Value): Value => Switch(cause, CLOSE_ALL_CAUSES.map(reasonCode));

export type CloseAll = { readonly valid: Value; readonly cause: Value };

/** A newcomer to a full table may displace a unit; a unit of `leastSize` or more should go for the buffer's sake. */
export type Pressure = Readonly<Record<"forTable" | "forBuffer" | "leastSize", Value>>;

export type EvictorInputs = Readonly<
  Record<"flush" | "settingsChanged" | "hiddenPorts" | "foundFull" | "willEvict", Value>
> & {
  readonly decision: Decision;
  readonly room: Omit<Room, "canOpen">;
};

export type EvictorOutputs = Readonly<Record<"closesAll" | "settingsWillApply" | "settingsApply", Value>> &
  Readonly<Record<"closeAll" | "closedAll", CloseAll>> & { readonly pressure: Pressure };

/** A unit's length after a frame, in the steps of 256 bytes that eviction tells apart. */
export const sizeOf = (decision: Decision): Value => decision.after.bytes.slice(8);

/** With more connections than entries in round robin, evicting for each newcomer would leave nothing to merge. */
const NEWCOMERS_PER_EVICTION = 32;
/** From the choice of a unit until `Room` shows that it has gone. */
const ROOM_CYCLES = 8;

/** A newcomer that finds the table full leaves alone, unless traffic comes in bursts: then it takes another's entry. */
function tableEviction(m: Module, { decision, foundFull }: EvictorInputs): Value {
  const last = {
    hadEntry: m.pipeWithReset("last_had_entry", decision.hasEntry, decision.isEligible),
    entry: m.pipe("last_entry", decision.entry, decision.isEligible),
  };
  const isBurst = m.pipeWithReset(
    "is_burst",
    All(decision.joined, last.hadEntry, last.entry.eq(decision.entry)),
  );
  const credit = m.register("burst_credit", 4, 0);
  const [earns, spends] = [isBurst.andNot(credit.all()), foundFull.and(credit.any())];
  m.when(earns, () => m.set(credit, credit.add(1))).elseWhen(spends, () => m.set(credit, credit.sub(1)));
  const newcomers = counter(m, "newcomers", Math.log2(NEWCOMERS_PER_EVICTION), { up: foundFull });
  return m.pipeWithReset("evicts_for_table", credit.any().or(newcomers.all()));
}

/**
 * The largest units go first. That staggers the units of connections that take turns, so that each grows to nearly
 * twice the room that it needs on average. Joins raise the threshold to the largest size. It sinks while none is found.
 */
function bufferEviction(m: Module, { decision, room, willEvict }: EvictorInputs): Omit<Pressure, "forTable"> {
  const hasEvicted = recently(m, "recent_evictions", willEvict, ROOM_CYCLES).any();
  const forBuffer = m.pipeWithReset(
    "evicts_for_buffer",
    All(room.isShort, willEvict.not(), hasEvicted.not()),
  );

  const size = sizeOf(decision);
  const threshold = m.register("threshold", size.width, 0);
  const sinks = m.register("threshold_sinks", 1, 0);
  m.update(sinks, forBuffer.andNot(sinks));
  const [rises, falls] = [decision.staysOpen.and(size.gt(threshold)), sinks.and(threshold.any())];
  const lower = subMinusOne(threshold, threshold.slice(4).extend(threshold.width));
  m.when(rises, () => m.set(threshold, size)).elseWhen(falls, () => m.set(threshold, lower));
  return { forBuffer, leastSize: threshold };
}

export function evictor(m: Module, _: Plan, inputs: EvictorInputs): EvictorOutputs {
  m.describe("Gathers the causes that close units other than a frame's own (T1, T2, T3, T5 and C2).", {
    closesAll: "All units close, for the flow table.",
    closeAll: "The same, for the open units.",
    closedAll: "The same, beside the decision that follows it.",
    pressure: "Asks the table to give up a unit.",
    settingsWillApply: "New settings apply from the frame that is being decided.",
    settingsApply: "The same, beside that frame's decision.",
  });
  const { hiddenPorts, decision } = inputs;
  const causes = {
    ...m.atWithReset({ flush: inputs.flush, settingChanged: inputs.settingsChanged }, stageOf(hiddenPorts)),
    hiddenPorts,
    bufferShort: anyStage(inputs.room.isExhausted),
  };
  const closesAll = m.pipeWithReset("closes_all", Any(...Object.values(causes)).note("T1, T5, C2, T3"));
  const cause = m.wire(
    "cause",
    First(
      CLOSE_ALL_CAUSES.map((name, index) => [causes[name], index]),
      Constant(CLOSE_ALL_CAUSES.length - 1, 2),
    ),
  );

  const closeAllIn = (stage: number): CloseAll => ({
    valid: m.atWithReset(closesAll, stage),
    cause: m.at(cause, stage),
  });
  return {
    closesAll,
    closeAll: closeAllIn(stageOf(decision) - 2),
    closedAll: closeAllIn(stageOf(decision)),
    pressure: { forTable: tableEviction(m, anyStage(inputs)), ...bufferEviction(m, anyStage(inputs)) },
    settingsWillApply: m.atWithReset(causes.settingChanged, stageOf(decision) - 1),
    settingsApply: m.atWithReset(causes.settingChanged, stageOf(decision)),
  };
}
