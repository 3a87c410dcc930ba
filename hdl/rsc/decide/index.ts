// The half of the core that decides. It sees headers and sums only, never stalls, and ends in a queue of jobs.
import type { Module, Stream, Value } from "../../lang/index.js";
import { placer } from "../block.js";
import { checksumVerifier } from "../parse/checksum-verifier.js";
import { classifier } from "../parse/classifier.js";
import { comparator } from "./comparator.js";
import { dispatcher, type Job } from "../stream/dispatcher.js";
import { evictor } from "./evictor.js";
import { flowHash } from "./flow-hash.js";
import { flowTable } from "./flow-table.js";
import { headerParser } from "../parse/header-parser.js";
import { headerSums } from "../parse/header-sums.js";
import { incrementalChecksum, type SummaryWrite } from "./incremental-checksum.js";
import type { AcceptedBeat, AdmittedFrame } from "../parse/ingress.js";
import { joiner } from "./joiner.js";
import { ledger } from "../stream/ledger.js";
import { openUnits } from "./open-units.js";
import { outcome } from "./outcome.js";
import { pageBudget } from "../stream/page-budget.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { SchedulerInputs } from "../stream/scheduler.js";
import { timers } from "./timers.js";
import type { TraceName } from "../trace.js";

export interface DecisionPathInputs {
  readonly beat: AcceptedBeat;
  readonly frame: AdmittedFrame;
  readonly flush: Value;
  readonly settings: SettingValues;
  readonly settingsChanged: Value;
  readonly jobDone: Value;
  readonly freedSlot: Stream<Value>;
}

/** What the other half needs to store and send frames. */
export interface Orders extends Pick<SchedulerInputs, "closedUnit" | "sweptUnit" | "extent"> {
  readonly job: Stream<Job>;
  readonly summaryWrite: SummaryWrite;
}

export interface DecisionPathOutputs {
  readonly orders: Orders;
  readonly jobsRunHigh: Value;
  readonly slotsRunLow: Value;
  /** Both are to be added to the Aborts counter. */
  readonly aborts: readonly Value[];
  readonly windowUpdateJoined: Value;
  readonly trace: Readonly<Record<Exclude<TraceName, "admitted" | "dropped">, Value>>;
}

export function decisionPath(top: Module, plan: Plan, inputs: DecisionPathInputs): DecisionPathOutputs {
  const place = placer(top, plan);
  const { beat, frame, flush, settings, settingsChanged } = inputs;
  const back = top.forward("feedback", {
    closesAll: 1,
    open: plan.flows,
    isOpen: 1,
    hasSlot: 1,
    settingsWillApply: 1,
    hasEvicted: 1,
    buffer: { isOverLimit: 1, isOverCeiling: 1 },
  });

  const { outline, header, hasHeader, toRemember, toCompare, toSummarize } = place("parser", headerParser, {
    beat,
    frame,
  });
  const classified = place("classifier", classifier, { outline, header, hasHeader, settings });
  const { description, lengths } = classified;
  const sums = place("header_sums", headerSums, { header, hasHeader, tcpBytes: lengths.tcpBytes });
  const verified = place("verifier", checksumVerifier, {
    beat,
    framing: outline.framing,
    datagramEnd: lengths.datagramEnd,
    headerSum: sums.headerSum,
  });
  const checksums = { ipIsGood: sums.ipChecksumIsGood, tcpIsGood: verified.tcpChecksumIsGood };

  const { hash } = place("hasher", flowHash, { key: header.key });
  const { found } = place("flow_table", flowTable, {
    hash,
    lookup: classified.lookup,
    closesAll: back.closesAll,
    open: back.open,
  });
  const { joinable, obstacles } = place("comparator", comparator, {
    found,
    toRemember,
    toCompare,
    traits: classified.traits,
  });
  const { decision, coming, opens, staysOpen } = place("joiner", joiner, {
    found,
    joinable,
    candidate: classified.candidate,
    checksums,
    hasSlot: back.hasSlot,
    isOpen: back.isOpen,
  });

  const expiry = place("timers", timers, {
    coming,
    decision,
    timeouts: settings,
    settingsChanged: back.settingsWillApply,
  });
  const causes = place("evictor", evictor, {
    flush,
    settingsChanged,
    hiddenPorts: classified.closesAll,
    expiry,
    decision,
    hasEvicted: back.hasEvicted,
    buffer: back.buffer,
  });
  const { isOpen, open, swept, closedAll } = place("open_units", openUnits, {
    found: coming,
    closeAll: causes.closeAll,
    eviction: causes.eviction,
    opens,
    staysOpen,
  });

  const named = place("outcome", outcome, { decision, description, obstacles, checksums });
  const slots = place("ledger", ledger, {
    decision,
    swept,
    closedAll,
    closeReason: named.closeReason,
    freedSlot: inputs.freedSlot,
  });
  const { slot, sweeps, closedUnit, sweptUnit } = slots;
  const jobs = place("dispatcher", dispatcher, {
    admitted: frame.valid,
    decision,
    description,
    hasTimestamp: toSummarize.hasTimestamp,
    jobDone: inputs.jobDone,
    later: {
      sweeps,
      slot,
      closesUnit: closedUnit.valid,
      reason: named.aloneReason,
      sideband: named.sideband,
    },
  });
  const buffer = place("page_budget", pageBudget, {
    decision,
    swept,
    closedAll: closedAll.valid,
    lastByte: jobs.extent.payload.lastByte,
  });
  const { write: summaryWrite } = place("checksum", incrementalChecksum, {
    decision,
    description,
    header: toSummarize,
    shares: sums.shares,
    slot,
  });

  top.drive(back, {
    closesAll: causes.closesAll,
    open,
    isOpen,
    hasSlot: slots.hasSlot,
    settingsWillApply: causes.settingsWillApply,
    hasEvicted: swept.isEvicted,
    buffer,
  });

  return {
    orders: {
      job: jobs.job,
      summaryWrite,
      closedUnit,
      sweptUnit,
      extent: { valid: jobs.extent.valid, payload: { slot, extent: jobs.extent.payload } },
    },
    jobsRunHigh: jobs.almostFull,
    slotsRunLow: slots.slotsRunLow,
    aborts: [named.aborts, slots.roomAborts],
    windowUpdateJoined: decision.joined.and(decision.isWindowUpdate),
    trace: {
      settings_changed: causes.settingsApply,
      close_all: closedAll.valid,
      close_all_reason: closedAll.reason,
      evicted: swept.isEvicted,
      evicted_entry: swept.entry,
      evicted_reason: swept.reason,
      decided: jobs.decided,
      entry: decision.entry,
      collided: named.collided,
      joined: decision.joined,
      opened: decision.opened,
      refused: named.refused,
      refused_reason: named.refusedReason,
    },
  };
}
