// Deciding. It sees headers and sums only, knows no storage, never stalls, and ends in the seam's verdict.
import { inStage, stageOf, type Module, type Value } from "../../lang/index.js";
import { placer } from "../block.js";
import type { Parsed } from "../parse/index.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { Room, Verdict } from "../seam.js";
import type { TraceName } from "../trace.js";
import { census } from "./census.js";
import { comparator } from "./comparator.js";
import { evictor } from "./evictor.js";
import { flowHash } from "./flow-hash.js";
import { flowTable, searchCycles } from "./flow-table.js";
import { incrementalChecksum } from "./incremental-checksum.js";
import { joiner } from "./joiner.js";
import { openUnits } from "./open-units.js";
import { outcome } from "./outcome.js";
import { timers } from "./timers.js";

export interface DecideInputs extends Parsed {
  readonly flush: Value;
  readonly settings: SettingValues;
  readonly settingsChanged: Value;
  readonly room: Room;
}

export interface Decided {
  readonly verdict: Verdict;
  /** Both are to be added to the Aborts counter. */
  readonly aborts: readonly Value[];
  readonly windowUpdateJoined: Value;
  readonly trace: Readonly<Record<Exclude<TraceName, "admitted" | "dropped">, Value>>;
}

/** From a lookup to its decision. This is a loop, so it is stated here, and checked where it closes. */
const LOOKUP_TO_DECISION = 5;

export function decide(top: Module, plan: Plan, inputs: DecideInputs): Decided {
  const place = placer(top, plan);
  const { frame, checksums, flush, settings, room } = inputs;
  const { hash } = place("hasher", flowHash, { key: frame.header.key });

  // An entry is kept for each frame in the loop, so a frame enters it as late as its checksums allow.
  const lookup = Math.max(
    stageOf(hash) + searchCycles(plan),
    stageOf(frame.is),
    stageOf(checksums) + 1 - LOOKUP_TO_DECISION,
  );
  const back = {
    closesAll: top.forward("closes_all", 1, lookup),
    ...top.forward("deciding", { isOpen: 1, settingsWillApply: 1 }, lookup + LOOKUP_TO_DECISION),
    ...top.forward("decided", { open: plan.flows, hasEvicted: 1 }, lookup + LOOKUP_TO_DECISION + 1),
  };

  const { found } = place("flow_table", flowTable, {
    hash,
    lookup: { valid: frame.is.looksUp, wantsEntry: frame.is.mayOpen },
    closesAll: back.closesAll,
    open: back.open,
  });
  const { joinable, obstacles, onward } = place("comparator", comparator, { found, frame });
  const joined = place("joiner", joiner, {
    found,
    joinable,
    frame: onward,
    checksums,
    canOpen: room.canOpen,
    isOpen: back.isOpen,
  });
  const { decision, coming, opens, staysOpen } = joined;

  const { expiry } = place("timers", timers, {
    coming,
    decision,
    timeouts: settings,
    settingsChanged: back.settingsWillApply,
  });
  const causes = place("evictor", evictor, {
    flush: inStage(flush, 0),
    settingsChanged: inStage(inputs.settingsChanged, stageOf(frame.header)),
    hiddenPorts: top.atWithReset(frame.is.closesAll, lookup - 1),
    expiry,
    decision,
    hasEvicted: back.hasEvicted,
    room,
  });
  const { closeAll, eviction, closesAll, settingsWillApply } = causes;
  const { isOpen, open, swept, closedAll } = place("open_units", openUnits, {
    found: coming,
    closeAll,
    eviction,
    opens,
    staysOpen,
  });
  top.drive(back, { closesAll, isOpen, settingsWillApply, open, hasEvicted: swept.isEvicted });

  const named = place("outcome", outcome, { decision, parsed: joined.onward, obstacles, checksums });
  const counted = place("census", census, { frame: named.verdict, swept, closedAll });
  const { header } = place("checksum", incrementalChecksum, { decision, frame: joined.onward });
  return {
    verdict: { sweeps: counted.sweeps, sweepsAll: closedAll.valid, swept, frame: named.verdict, header },
    aborts: [named.aborts, counted.aborts],
    windowUpdateJoined: decision.joined.and(decision.isWindowUpdate),
    trace: {
      settings_changed: causes.settingsApply,
      close_all: closedAll.valid,
      close_all_reason: closedAll.reason,
      evicted: swept.isEvicted,
      evicted_entry: swept.entry,
      evicted_reason: swept.reason,
      decided: named.verdict.valid,
      entry: decision.entry,
      collided: named.collided,
      joined: decision.joined,
      opened: decision.opened,
      refused: named.refused,
      refused_reason: named.refusedReason,
    },
  };
}
