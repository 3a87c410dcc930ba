import { All, Any, Concat, Constant, First, type Module, type Value } from "../../lang/index.js";
import { timed, timedControl } from "../../lib/timed.js";
import type { Decision } from "./joiner.js";
import { CLOSE_ALL_CAUSES, type CloseAll, type Eviction } from "./open-units.js";
import type { Plan } from "../plan.js";
import { firstReason, reasonCode } from "../records.js";
import { scanEntry } from "./scan.js";
import type { Expiry } from "./timers.js";

export type EvictorInputs = {
  /** The port itself. */
  readonly flush: Value;
  /** In the stage `parsed`. */
  readonly settingsChanged: Value;
  /** In the stage before `lookup`. */
  readonly hiddenPorts: Value;
  readonly expiry: Expiry;
  readonly decision: Decision;
  readonly hasEvicted: Value;
  readonly buffer: Readonly<Record<"isOverLimit" | "isOverCeiling", Value>>;
};

export type EvictorOutputs = {
  /** In the stage `lookup`. */
  readonly closesAll: Value;
  /** The same, in the stage before `decide`. */
  readonly closeAll: CloseAll;
  readonly eviction: Eviction;
  /** In the stages `decide` and `decided`. */
  readonly settingsWillApply: Value;
  readonly settingsApply: Value;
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
function bufferEviction(m: Module, plan: Plan, { decision, buffer, hasEvicted }: EvictorInputs): Value {
  const isMerged = m.ram("is_merged", {
    style: "distributed",
    write: { enable: decision.hasEntry, address: decision.entry, data: decision.joined },
    read: { address: scanEntry(m, "scan", plan, plan.stages.decide - 4) },
  });
  const recent = m.register("recent_evictions", PAGE_COUNT_CYCLES, 0);
  m.update(recent, Concat(recent.truncate(PAGE_COUNT_CYCLES - 1), hasEvicted));
  return m.pipeWithReset(
    "evicts_for_buffer",
    All(buffer.isOverLimit, isMerged, hasEvicted.not(), recent.any().not()),
  );
}

export function evictor(m: Module, plan: Plan, inputs: EvictorInputs): EvictorOutputs {
  m.description = "Gathers the causes that close units other than a frame's own (T1, T2, T3, T5 and C2).";
  const { stages } = plan;
  const stage = stages.lookup - 1;
  const settingsChanged = timedControl(m, "settings_changed", stages.parsed, inputs.settingsChanged);
  const causes = {
    flush: timedControl(m, "flush", 0, inputs.flush).at(stage),
    settingChanged: settingsChanged.at(stage),
    hiddenPorts: inputs.hiddenPorts,
    bufferShort: inputs.buffer.isOverCeiling,
  };
  const closesAll = timedControl(m, "closes_all", stage, Any(...Object.values(causes)));
  const cause = timed(
    m,
    "cause",
    stage,
    First(
      CLOSE_ALL_CAUSES.map((name, index) => [causes[name], index]),
      Constant(CLOSE_ALL_CAUSES.length - 1, 2),
    ),
  );

  const { isIdle, isOld, isSettled } = inputs.expiry;
  const forTable = tableEviction(m, inputs.decision);
  const forBuffer = bufferEviction(m, plan, inputs).and(isSettled);
  return {
    closesAll: closesAll.at(stages.lookup),
    closeAll: { valid: closesAll.at(stages.decide - 1), cause: cause.at(stages.decide - 1) },
    eviction: {
      valid: Any(isIdle, isOld, forTable, forBuffer),
      isForAge: isOld,
      reason: firstReason(
        { maxAge: isOld, idleTimeout: isIdle, tableFull: forTable },
        reasonCode("bufferShort"),
      ),
    },
    settingsWillApply: settingsChanged.at(stages.decide),
    settingsApply: settingsChanged.at(stages.decided),
  };
}
