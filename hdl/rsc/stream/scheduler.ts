import {
  All,
  Any,
  anyStage,
  Choose,
  If,
  inStage,
  range,
  stageOf,
  type Module,
  type Stream,
  type Value,
} from "../../lang/index.js";
import { addFifo } from "../../lib/fifo.js";
import { swapTable } from "../../lib/state-table.js";
import type { Extent } from "./dispatcher.js";
import type { Origin, Release } from "./page-linker.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../seam.js";
import type { ClosedUnit } from "./slot-allocator.js";

/**
 * A list of pages for the reader to go through. With `firstWord` above 0, a lone frame begins in the page where the
 * one before it ended, and its head comes after that.
 */
export type ReadRequest = Extent &
  Readonly<
    Record<"head" | "firstWord" | "isSingleBeat" | "isUnit" | "slot" | "isDiscard" | "reason", Value>
  > & {
    readonly sideband: Sideband;
  };

export type SchedulerInputs = {
  readonly release: Stream<Release>;
  readonly closedUnit: Stream<ClosedUnit>;
  readonly sweptUnit: Stream<ClosedUnit>;
  readonly extent: Stream<{ readonly slot: Value; readonly extent: Extent }>;
  readonly origin: Stream<{ readonly slot: Value; readonly origin: Origin }>;
  readonly readerReady: Value;
};

export type SchedulerOutputs = {
  readonly readRequest: Stream<ReadRequest>;
  readonly almostFull: Value;
  readonly isBusy: Value;
};

/** What is left to do of one release. */
type Progress = Readonly<Record<"sweeps" | "hasSweeps" | "hasUnit" | "hasList", Value>>;

interface Sequenced {
  readonly steps: Readonly<Record<"sweep" | "unit" | "list", Value>>;
  readonly ready: Value;
  readonly inHand: Release;
  readonly isBusy: Value;
}

/** Takes one step of the release in hand in each cycle, and takes the next release when it is done. */
function sequence(
  m: Module,
  plan: Plan,
  release: Stream<Release>,
  canStep: Readonly<Record<"any" | "sweep", Value>>,
): Sequenced {
  const left: Progress = m.register(
    "left",
    { sweeps: plan.bits.units, hasSweeps: 1, hasUnit: 1, hasList: 1 },
    0,
  );
  const steps = m.wire("steps", {
    sweep: All(canStep.any, left.hasSweeps, canStep.sweep),
    unit: All(canStep.any, left.hasSweeps.not(), left.hasUnit),
    list: All(canStep.any, left.hasSweeps.not(), left.hasUnit.not(), left.hasList),
  });
  const after: Progress = m.wire("after", {
    sweeps: If(steps.sweep, left.sweeps.sub(1), left.sweeps),
    hasSweeps: If(steps.sweep, left.sweeps.gt(1), left.hasSweeps),
    hasUnit: left.hasUnit.andNot(steps.unit),
    hasList: left.hasList.andNot(steps.list),
  });
  const hasWork = (progress: Progress): Value => Any(progress.hasSweeps, progress.hasUnit, progress.hasList);
  // Where every frame has two beats or more, a cycle between releases costs nothing and keeps this path short.
  const isEmpty = m.register("is_empty", 1, 1);
  const ready = m.wire("takes_release", plan.backToBack ? hasWork(after).not() : isEmpty);
  m.update(isEmpty, If(ready, release.valid.not(), hasWork(after).not()));
  const { sweeps, hasUnit, hasList } = release.payload;
  m.update(
    left,
    Choose(ready.and(release.valid), { sweeps, hasSweeps: sweeps.any(), hasUnit, hasList }, after),
  );
  return { steps, ready, inHand: m.pipe("in_hand", release.payload, ready), isBusy: isEmpty.not() };
}

export function scheduler(m: Module, plan: Plan, inputs: SchedulerInputs): SchedulerOutputs {
  m.describe("Keeps the order in which units and lone frames leave, and looks up where each unit is.", {
    readRequest: "A list of pages for the reader to go through.",
    almostFull: "The writer must wait.",
    isBusy: "Something is on its way to the reader.",
  });
  const ready = m.forward("ready", { release: 1, closed: 1, swept: 1, readRequests: 1 });
  const releases = addFifo(
    m,
    "releases",
    { depth: plan.releaseDepth, style: "block", margin: 8 },
    { push: inputs.release, ready: ready.release },
  );
  // These two hold slots, so they cannot overflow.
  const unitQueue = { depth: plan.slots, style: plan.slotStyle };
  const closed = addFifo(m, "closed", unitQueue, { push: inputs.closedUnit, ready: ready.closed }).head;
  const swept = addFifo(m, "swept", unitQueue, { push: inputs.sweptUnit, ready: ready.swept }).head;
  const sequenced = sequence(m, plan, releases.head, { any: ready.readRequests, sweep: swept.valid });
  const { steps } = sequenced;

  m.head(0, "take the next unit or page list", "look up its slot");
  const valid = m.wire("valid", inStage(Any(steps.sweep, steps.unit, steps.list), 0));
  const step = m.wire(
    "step",
    inStage(
      {
        isList: steps.list,
        unit: Choose(steps.sweep, swept.payload, closed.payload),
        release: sequenced.inHand,
      },
      0,
    ),
  );
  const lookUp = <B extends Extent | Origin>(
    name: string,
    write: Stream<{ readonly slot: Value }>,
    data: B,
  ): B =>
    swapTable(m, name, {
      style: plan.slotStyle,
      write: { enable: write.valid, address: write.payload.slot, data },
      readAddress: m.at(step.unit.slot, 1),
      collides: false,
    });
  const extent = lookUp("extent", inputs.extent, inputs.extent.payload.extent);
  const origin = lookUp("origin", inputs.origin, inputs.origin.payload.origin);

  const { isList, unit, release } = m.at(step, stageOf(extent));
  m.head(stageOf(extent), "put the read request together, and queue it");
  const chosen = m.wire(
    "chosen",
    Choose(
      isList,
      {
        head: release.list.head,
        lastByte: release.list.lastByte.extend(plan.bits.unitBytes),
        reason: release.reason,
        sideband: release.sideband,
      },
      { head: origin.head, lastByte: extent.lastByte, reason: unit.reason, sideband: origin.sideband },
    ),
  );
  const isAlone = m.wire("is_alone", isList.andNot(release.isDiscard));
  const departs = m.atWithReset(valid, stageOf(chosen));
  const loneWord = m.register("lone_word", plan.bits.word, 0);
  const lastWord = loneWord.add(release.list.lastByte.slice(plan.bits.lane, plan.bits.word));
  m.update(loneWord, lastWord.add(1), departs.and(isAlone));
  const readRequest = {
    ...extent,
    ...chosen,
    firstWord: If(isAlone, loneWord, 0),
    isSingleBeat: chosen.lastByte.slice(plan.bits.lane).eq(0),
    isUnit: isList.not(),
    isMerged: extent.isMerged.andNot(isList),
    isDiscard: release.isDiscard.and(isList),
    slot: unit.slot,
  };
  const onTheirWay = range(stageOf(departs)).map((stage) => m.atWithReset(valid, stage + 1));
  const readRequests = addFifo(
    m,
    "read_requests",
    { depth: 16, style: "distributed", margin: 6 },
    { push: { valid: departs, payload: readRequest }, ready: inputs.readerReady },
  );
  m.drive(ready, {
    release: sequenced.ready,
    closed: steps.unit,
    swept: steps.sweep,
    readRequests: readRequests.almostFull.not(),
  });

  const isBusy = Any(releases.busy, sequenced.isBusy, ...anyStage(onTheirWay), readRequests.busy);
  return {
    readRequest: readRequests.head,
    almostFull: releases.almostFull,
    isBusy: m.pipeWithReset("is_busy", isBusy),
  };
}
