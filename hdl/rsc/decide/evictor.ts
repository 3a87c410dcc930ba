import {
  All,
  Any,
  anyStage,
  Concat,
  Constant,
  First,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { Decision } from "./joiner.js";
import { CLOSE_ALL_CAUSES, type CloseAll, type Eviction } from "./open-units.js";
import type { Plan } from "../plan.js";
import { firstReason, reasonCode } from "../records.js";
import { scanEntry } from "./scan.js";
import type { Room } from "../seam.js";
import type { Expiry } from "./timers.js";

export type EvictorInputs = Readonly<
  Record<"flush" | "settingsChanged" | "hiddenPorts" | "hasEvicted", Value>
> & {
  readonly expiry: Expiry;
  readonly decision: Decision;
  readonly room: Omit<Room, "canOpen">;
};

export type EvictorOutputs = Readonly<Record<"closesAll" | "settingsWillApply" | "settingsApply", Value>> & {
  readonly closeAll: CloseAll;
  readonly eviction: Eviction;
};

/** With more connections than entries in round robin, evicting for each newcomer would leave nothing to merge. */
const REFUSALS_PER_EVICTION = 32;
const PAGE_COUNT_CYCLES = 5;

/** A newcomer that finds the table full leaves alone. It makes room for its next segments if traffic comes in bursts. */
function tableEviction(m: Module, decision: Decision): Value {
  const isRefused = m.pipeWithReset("is_refused", decision.wantedToOpen.andNot(decision.hasEntry));
  const last = {
    hadEntry: m.pipeWithReset("last_had_entry", decision.hasEntry, decision.isEligible),
    entry: m.pipe("last_entry", decision.entry, decision.isEligible),
  };
  const isBurst = m.pipeWithReset(
    "is_burst",
    All(decision.joined, last.hadEntry, last.entry.eq(decision.entry)),
  );
  const credit = m.register("burst_credit", 4, 0);
  m.update(
    credit,
    First(
      [
        [isBurst.andNot(credit.all()), credit.add(1)],
        [isRefused.and(credit.any()), credit.sub(1)],
      ],
      credit,
    ),
  );
  const refusals = m.register("refusals", Math.log2(REFUSALS_PER_EVICTION), 0);
  m.update(refusals, refusals.add(1), isRefused);
  return m.pipeWithReset("evicts_for_table", isRefused.and(credit.any().or(refusals.all())));
}

/**
 * Evicts the next merged unit that the scan finds: one that holds a single segment has gained nothing yet. It waits
 * for each eviction to show in the page count before the next.
 */
function bufferEviction(m: Module, plan: Plan, inputs: EvictorInputs): Value {
  const { decision, room, hasEvicted } = anyStage(inputs);
  const isMerged = m.ram("is_merged", {
    style: "distributed",
    write: { enable: decision.hasEntry, address: decision.entry, data: decision.joined },
    read: { address: scanEntry(m, "scan", plan, stageOf(inputs.expiry) - 2) },
  });
  const recent = m.register("recent_evictions", PAGE_COUNT_CYCLES, 0);
  m.update(recent, Concat(recent.truncate(PAGE_COUNT_CYCLES - 1), hasEvicted));
  return m.pipeWithReset(
    "evicts_for_buffer",
    All(room.isShort, isMerged, hasEvicted.not(), recent.any().not()),
  );
}

export function evictor(m: Module, plan: Plan, inputs: EvictorInputs): EvictorOutputs {
  m.describe("Gathers the causes that close units other than a frame's own (T1, T2, T3, T5 and C2).", {
    closesAll: "All units close, for the flow table.",
    closeAll: "The same, for the open units.",
    eviction: "Asks to close the unit that the scan is at, if there is one.",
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

  const { isIdle, isOld, isSettled } = inputs.expiry;
  const forTable = tableEviction(m, anyStage(decision));
  const forBuffer = bufferEviction(m, plan, inputs).and(isSettled);
  return {
    closesAll,
    closeAll: {
      valid: m.atWithReset(closesAll, stageOf(decision) - 2),
      cause: m.at(cause, stageOf(decision) - 2),
    },
    eviction: {
      valid: Any(isIdle, isOld, forTable, forBuffer),
      isForAge: isOld,
      reason: firstReason(
        { maxAge: isOld, idleTimeout: isIdle, tableFull: forTable },
        reasonCode("bufferShort"),
      ),
    },
    settingsWillApply: m.atWithReset(causes.settingChanged, stageOf(decision) - 1),
    settingsApply: m.atWithReset(causes.settingChanged, stageOf(decision)),
  };
}
