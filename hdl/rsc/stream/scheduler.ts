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
import type { Origin, Release } from "./pager.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../seam.js";
import type { ClosedUnit } from "./ledger.js";

/**
 * A chain of pages for the reader to go through. With `firstWord` above 0, a lone frame begins in the page where the
 * one before it ended, and its head comes after that.
 */
export type Departure = Extent &
  Readonly<
    Record<"head" | "firstWord" | "isSingleBeat" | "isUnit" | "slot" | "isWaste" | "reason", Value>
  > & {
    readonly sideband: Sideband;
  };

export type SchedulerInputs = {
  readonly release: Stream<Release>;
  readonly closedUnit: Stream<ClosedUnit>;
  readonly sweptUnit: Stream<ClosedUnit>;
  readonly extent: Stream<{ readonly slot: Value; readonly extent: Extent }>;
  readonly origin: Stream<{ readonly slot: Value; readonly origin: Origin }>;
  readonly departed: Value;
};

export type SchedulerOutputs = {
  readonly departure: Stream<Departure>;
  readonly almostFull: Value;
  readonly isBusy: Value;
};

/** What is left to do of one release. */
type Progress = Readonly<Record<"sweeps" | "hasSweeps" | "hasUnit" | "hasChain", Value>>;

interface Sequenced {
  readonly steps: Readonly<Record<"sweep" | "unit" | "chain", Value>>;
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
    { sweeps: plan.bits.units, hasSweeps: 1, hasUnit: 1, hasChain: 1 },
    0,
  );
  const steps = m.wire("steps", {
    sweep: All(canStep.any, left.hasSweeps, canStep.sweep),
    unit: All(canStep.any, left.hasSweeps.not(), left.hasUnit),
    chain: All(canStep.any, left.hasSweeps.not(), left.hasUnit.not(), left.hasChain),
  });
  const after: Progress = m.wire("after", {
    sweeps: If(steps.sweep, left.sweeps.sub(1), left.sweeps),
    hasSweeps: If(steps.sweep, left.sweeps.gt(1), left.hasSweeps),
    hasUnit: left.hasUnit.andNot(steps.unit),
    hasChain: left.hasChain.andNot(steps.chain),
  });
  const hasWork = (progress: Progress): Value => Any(progress.hasSweeps, progress.hasUnit, progress.hasChain);
  // Where every frame has two beats or more, a cycle between releases costs nothing and keeps this path short.
  const isEmpty = m.register("is_empty", 1, 1);
  const ready = m.wire("takes_release", plan.backToBack ? hasWork(after).not() : isEmpty);
  m.update(isEmpty, If(ready, release.valid.not(), hasWork(after).not()));
  const { sweeps, hasUnit, hasChain } = release.payload;
  m.update(
    left,
    Choose(ready.and(release.valid), { sweeps, hasSweeps: sweeps.any(), hasUnit, hasChain }, after),
  );
  return { steps, ready, inHand: m.pipe("in_hand", release.payload, ready), isBusy: isEmpty.not() };
}

export function scheduler(m: Module, plan: Plan, inputs: SchedulerInputs): SchedulerOutputs {
  m.describe("Keeps the order in which units and lone frames leave, and looks up where each unit is.", {
    departure: "A chain of pages for the reader to go through.",
    almostFull: "The writer must wait.",
    isBusy: "Something is on its way to the reader.",
  });
  const ready = m.forward("ready", { release: 1, closed: 1, swept: 1, departures: 1 });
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
  const sequenced = sequence(m, plan, releases.head, { any: ready.departures, sweep: swept.valid });
  const { steps } = sequenced;

  m.head(0, "take the next unit or chain", "look up its slot");
  const valid = m.wire("valid", inStage(Any(steps.sweep, steps.unit, steps.chain), 0));
  const step = m.wire(
    "step",
    inStage(
      {
        isChain: steps.chain,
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

  const { isChain, unit, release } = m.at(step, stageOf(extent));
  m.head(stageOf(extent), "put the departure together, and queue it");
  const chosen = m.wire(
    "chosen",
    Choose(
      isChain,
      {
        head: release.chain.head,
        lastByte: release.chain.lastByte.extend(plan.bits.unitBytes),
        reason: release.reason,
        sideband: release.sideband,
      },
      { head: origin.head, lastByte: extent.lastByte, reason: unit.reason, sideband: origin.sideband },
    ),
  );
  const isAlone = m.wire("is_alone", isChain.andNot(release.isWaste));
  const departs = m.atWithReset(valid, stageOf(chosen));
  const loneWord = m.register("lone_word", plan.bits.word, 0);
  const lastWord = loneWord.add(release.chain.lastByte.slice(plan.bits.lane, plan.bits.word));
  m.update(loneWord, lastWord.add(1), departs.and(isAlone));
  const departure = {
    ...extent,
    ...chosen,
    firstWord: If(isAlone, loneWord, 0),
    isSingleBeat: chosen.lastByte.slice(plan.bits.lane).eq(0),
    isUnit: isChain.not(),
    isMerged: extent.isMerged.andNot(isChain),
    isWaste: release.isWaste.and(isChain),
    slot: unit.slot,
  };
  const onTheirWay = range(stageOf(departs)).map((stage) => m.atWithReset(valid, stage + 1));
  const departures = addFifo(
    m,
    "departures",
    { depth: 16, style: "distributed", margin: 6 },
    { push: { valid: departs, payload: departure }, ready: inputs.departed },
  );
  m.drive(ready, {
    release: sequenced.ready,
    closed: steps.unit,
    swept: steps.sweep,
    departures: departures.almostFull.not(),
  });

  const isBusy = Any(releases.busy, sequenced.isBusy, ...anyStage(onTheirWay), departures.busy);
  return {
    departure: departures.head,
    almostFull: releases.almostFull,
    isBusy: m.pipeWithReset("is_busy", isBusy),
  };
}
