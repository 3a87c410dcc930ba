// Deciding. It sees headers and sums only, knows no storage, never stalls, and ends in the seam's verdict.
import { If, inStage, stageOf, type Module, type Value } from "../../lang/index.js";
import { placer } from "../block.js";
import type { Parsed } from "../parse/index.js";
import type { Plan } from "../plan.js";
import { reasonCode, type SettingValues } from "../records.js";
import type { Room, Verdict } from "../seam.js";
import type { TraceName } from "../trace.js";
import { unitCounter } from "./unit-counter.js";
import { comparator } from "./comparator.js";
import { closeAllReason, evictor } from "./evictor.js";
import { flowHash } from "./flow-hash.js";
import { incrementalChecksum } from "./incremental-checksum.js";
import { joiner } from "./joiner.js";
import { largeTable } from "./large/index.js";
import { outcome } from "./outcome.js";
import { smallTable } from "./small-table.js";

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

export function decide(top: Module, plan: Plan, inputs: DecideInputs): Decided {
  const place = placer(top, plan);
  const { frame, checksums, flush, settings, room } = inputs;
  const { hash } = place("hasher", flowHash, { key: frame.header.key });

  const table = (plan.hasLargeTable ? largeTable : smallTable)(top, plan, {
    hash,
    lookup: { valid: frame.is.looksUp, wantsEntry: frame.is.mayOpen },
    ready: stageOf(checksums) + 1,
  });
  const { found, isOpen } = table;
  const { joinable, obstacles, onward } = place("comparator", comparator, { found, frame });
  const joined = place("joiner", joiner, {
    found,
    joinable,
    frame: onward,
    checksums,
    canOpen: room.canOpen,
    isOpen,
  });
  const { decision } = joined;

  const back = {
    willEvict: top.forward("will_evict", 1),
    counts: {
      sweeps: top.forward("sweeps", plan.bits.units, stageOf(decision) + 1),
      openUnits: top.forward("open_unit_count", plan.bits.units),
    },
  };
  const causes = place("evictor", evictor, {
    flush: inStage(flush, 0),
    settingsChanged: inStage(inputs.settingsChanged, inputs.settingsStage),
    hiddenPorts: top.atWithReset(frame.is.closesAll, table.stage - 1),
    decision,
    foundFull: table.foundFull,
    willEvict: back.willEvict,
    room,
  });
  const { swept, entry, evictedEntry, willEvict } = table.closeLoop({
    joined,
    causes,
    counts: back.counts,
    timeouts: settings,
  });
  const closedAll = { valid: causes.closedAll.valid, reason: closeAllReason(causes.closedAll.cause) };

  const named = place("outcome", outcome, { decision, parsed: joined.onward, obstacles, checksums });
  const displaces = top.at(table.displaces, stageOf(named.verdict.closeReason));
  const closeReason = top.wire(
    "close_reason",
    If(displaces, reasonCode("tableFull"), named.verdict.closeReason),
  );
  const verdict = { ...named.verdict, entry, closeReason };
  const counted = place("unit_counter", unitCounter, {
    frame: verdict,
    unitIsUdp: named.unitIsUdp,
    swept,
    closedAll,
  });
  top.drive(back, { willEvict, counts: counted });
  const { header } = place("checksum", incrementalChecksum, { decision, frame: joined.onward });
  return {
    verdict: { sweeps: counted.sweeps, sweepsAll: closedAll.valid, swept, frame: verdict, header },
    aborts: [named.aborts, counted.aborts],
    windowUpdateJoined: decision.joined.and(decision.isWindowUpdate),
    trace: {
      settings_changed: causes.settingsApply,
      close_all: closedAll.valid,
      close_all_reason: closedAll.reason,
      evicted: swept.isEvicted,
      evicted_entry: evictedEntry,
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
