import {
  All,
  anyStage,
  Gate,
  If,
  Join,
  Probe,
  range,
  Repeat,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";
import { closeAllReason, type CloseAll } from "./evictor.js";
import { scanEntry, scanMaskIn } from "./scan.js";

export type Eviction = { readonly valid: Value; readonly isForAge: Value; readonly reason: Value };

export type OpenUnitInputs = {
  readonly found: EntryEvent;
  readonly touched: Value;
  readonly scan: Value;
  readonly closeAll: CloseAll;
  readonly eviction: Eviction;
  readonly opens: Value;
  readonly staysOpen: Value;
};

export type OpenUnitOutputs = {
  readonly isOpen: Value;
  readonly open: Value;
  readonly swept: EntryEvent & { readonly isEvicted: Value; readonly reason: Value };
};

/** `waiting` has a bit for each unit that a close-all has closed, until the scan comes to it. */
export const openUnitsProbe = new Probe<Readonly<Record<"waiting" | "scan", Value>>>("the open units");

export function openUnits(m: Module, plan: Plan, inputs: OpenUnitInputs): OpenUnitOutputs {
  m.describe("Knows which entries have an open unit, and closes units where the scan is.", {
    isOpen: "The frame's entry has a unit, after this cycle's other closes.",
    open: "A bit for each entry that has a unit.",
    swept: "A unit leaves its entry: evicted just now, or closed with all others during the last round.",
  });
  const { flows, backToBack } = plan;
  const { found: coming, touched, opens, staysOpen } = inputs;
  const earlyScan = scanEntry(m, "scan_entry", plan, stageOf(inputs.eviction) - 1);
  const comingScan = m.at(earlyScan, stageOf(coming));
  const scan = m.wire("at_scan", scanMaskIn(inputs.scan, stageOf(opens)));
  const hasEntry = m.pipeWithReset("has_entry", coming.valid);
  const entry = m.pipe("entry", coming.entry);
  const closesAll = m.pipeWithReset("closes_all", inputs.closeAll.valid);
  const cause = m.pipe("cause", inputs.closeAll.cause);

  // The timers have not heard of the frames that are decided while their request is on its way. So such a frame
  // spares its unit, unless that is too old and stays the same unit.
  const unlessSpared = (eviction: Eviction): Value => {
    const stage = stageOf(eviction);
    const scanned = m.at(earlyScan, stage - 1);
    const isTouched = m.pipe(
      `is_touched_s${stage}`,
      scanned.eq(anyStage(coming.entry)).and(anyStage(coming.valid)),
    );
    return eviction.valid.andNot(isTouched.and(anyStage(opens).or(eviction.isForAge.not())));
  };
  const eviction = {
    valid: m.pipeWithReset("eviction_valid", unlessSpared(inputs.eviction)),
    ...m.pipe("eviction", { isForAge: inputs.eviction.isForAge, reason: inputs.eviction.reason }),
  };
  const willEvict = m.wire("will_evict", unlessSpared(eviction));
  const evicts = m.pipeWithReset("evicts", willEvict);

  const open = m.register("open", flows, 0);
  const closing = m.wire("closing", open.and(Gate(evicts, scan).or(Repeat(closesAll, flows))));
  const surviving = m.wire("surviving", open.andNot(closing));
  const openAfter = m.update(open, surviving.andNot(touched).or(Gate(staysOpen, touched)));

  const scanned = m.pipe("scanned_entry", comingScan);
  // The frame that comes next sees what this cycle does to its entry.
  const now = anyStage({ hasEntry, entry, closesAll, evicts, scanned, staysOpen });
  const survives = All(
    open.at(coming.entry),
    now.closesAll.not(),
    now.evicts.and(now.scanned.eq(coming.entry)).not(),
  );
  const willBeOpen = backToBack
    ? If(now.hasEntry.and(now.entry.eq(coming.entry)), now.staysOpen, survives)
    : survives;
  const isDoomed = inputs.closeAll.valid.or(
    (backToBack ? willEvict : eviction.valid).and(comingScan.eq(coming.entry)),
  );
  const isOpen = m.pipeWithReset("is_open", All(coming.valid, willBeOpen, isDoomed.not()));

  // A close-all takes effect at once, but its units are handed on one by one, as the scan reaches them.
  const handedOn = m.register("handed_on", flows, (1n << BigInt(flows)) - 1n);
  const waiting = m.wire("waiting", handedOn.not());
  const newlyWaiting = m.wire("newly_waiting", Gate(closesAll, open));
  m.update(handedOn, handedOn.andNot(newlyWaiting).or(scan));
  const causes = range(flows).map((index) => anyStage(m.pipe(`cause${index}`, cause, handedOn.bit(index))));
  const causeAtScan = Join(
    range(cause.width).map((bit) =>
      Join(causes.map((each) => each.bit(bit)))
        .and(scan)
        .any(),
    ),
  );
  const seen = m.pipeWithReset("seen", {
    wasWaiting: waiting.and(scan).any(),
    wasOpen: open.and(scan).any(),
    closesAll,
    evicts,
  });
  const why = m.pipe("why", { cause, causeAtScan, eviction: m.pipe("evicts_reason", eviction.reason) });
  const isEvicted = m.wire("is_evicted", All(seen.wasOpen, seen.evicts, seen.closesAll.not()));
  openUnitsProbe.offer(m, { waiting, scan: earlyScan });
  return {
    isOpen,
    open: openAfter,
    swept: {
      valid: seen.wasWaiting.or(seen.wasOpen.and(seen.closesAll.or(seen.evicts))),
      entry: m.pipe("swept_entry", scanned),
      isEvicted,
      reason: If(isEvicted, why.eviction, closeAllReason(If(seen.wasWaiting, why.causeAtScan, why.cause))),
    },
  };
}
