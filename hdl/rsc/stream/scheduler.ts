import {
  Any,
  anyStage,
  Choose,
  If,
  Implies,
  inStage,
  Probe,
  range,
  stageOf,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { flowFifo, type Fifo } from "../../lib/index.js";
import { swapTable } from "../../lib/state-table.js";
import type { Extent } from "./dispatcher.js";
import type { Origin, Release } from "./page-linker.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../seam.js";
import { sequence } from "./sequencer.js";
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
  readonly release: Flow<Release>;
  readonly closedUnit: Flow<ClosedUnit>;
  readonly sweptUnit: Flow<ClosedUnit>;
  readonly extent: Flow<{ readonly slot: Value; readonly extent: Extent }>;
  readonly origin: Flow<{ readonly slot: Value; readonly origin: Origin }>;
};

export type SchedulerOutputs = {
  readonly readRequest: Channel<ReadRequest>;
  readonly almostFull: Value;
  readonly isBusy: Value;
};

export const schedulerProbe = new Probe<{
  readonly releases: Fifo<Release>;
  readonly closed: Fifo<ClosedUnit>;
  readonly swept: Fifo<ClosedUnit>;
  readonly readRequests: Fifo<ReadRequest>;
  /** The two tables by slot. */
  readonly extents: Extent;
  readonly origins: Origin;
  /** Of the unit that the sequencer takes. */
  readonly slot: Value;
  /** Whether each stage after that has something. */
  readonly onTheirWay: readonly Value[];
  readonly loneWord: Value;
}>("the scheduler");

export function scheduler(m: Module, plan: Plan, inputs: SchedulerInputs): SchedulerOutputs {
  m.describe("Keeps the order in which units and lone frames leave, and looks up where each unit is.", {
    readRequest: "A list of pages for the reader to go through.",
    almostFull: "The writer must wait.",
    isBusy: "Something is on its way to the reader.",
  });
  const releases = flowFifo(
    m,
    "releases",
    { depth: plan.releaseDepth, style: "block", margin: 8 },
    inputs.release,
  );
  // These two hold slots, so they cannot overflow.
  const unitQueue = { depth: plan.slots, style: plan.slotStyle };
  const closed = flowFifo(m, "closed", unitQueue, inputs.closedUnit);
  const swept = flowFifo(m, "swept", unitQueue, inputs.sweptUnit);
  const hasRoom = m.forward("has_room", 1);
  const { takes, current, ...sequencer } = sequence(m, plan, releases.head, {
    hasRoom,
    hasSweptUnit: swept.head.valid,
  });
  m.drive([closed.head.ready, swept.head.ready], [takes.unit, takes.sweep]);
  m.assert("closed_unit_is_there", Implies(takes.unit, closed.head.valid));

  m.head(0, "take the next unit or page list", "look up its slot");
  const valid = m.wire("valid", inStage(Any(takes.sweep, takes.unit, takes.list), 0));
  const nextUnit = Choose(takes.sweep, swept.head.payload, closed.head.payload);
  const taken = m.wire("taken", inStage({ isList: takes.list, unit: nextUnit, release: current }, 0));
  const lookUp = <B extends Extent | Origin>(
    name: string,
    write: Flow<{ readonly slot: Value }>,
    data: B,
  ): B =>
    swapTable(m, name, {
      style: plan.slotStyle,
      write: { enable: write.valid, address: write.payload.slot, data },
      readAddress: m.at(taken.unit.slot, 1),
      collides: false,
    });
  const extent = lookUp("extent", inputs.extent, inputs.extent.payload.extent);
  const origin = lookUp("origin", inputs.origin, inputs.origin.payload.origin);

  const { isList, unit, release } = m.at(taken, stageOf(extent));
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
  const pushes = m.atWithReset(valid, stageOf(chosen));
  const loneWord = m.register("lone_word", plan.bits.word, 0);
  const lastWord = loneWord.add(release.list.lastByte.slice(plan.bits.lane, plan.bits.word));
  m.update(loneWord, lastWord.add(1), pushes.and(isAlone));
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
  const onTheirWay = range(stageOf(pushes)).map((stage) => m.atWithReset(valid, stage + 1));
  const shape = { depth: 16, style: "distributed", margin: 6 } as const;
  const readRequests = flowFifo(m, "read_requests", shape, { valid: pushes, payload: readRequest });
  m.drive(hasRoom, readRequests.almostFull.not());

  const isBusy = Any(releases.busy, sequencer.isBusy, ...anyStage(onTheirWay), readRequests.busy);
  schedulerProbe.offer(m, {
    ...{ releases, closed, swept, readRequests, onTheirWay, loneWord },
    ...{ extents: extent, origins: origin, slot: taken.unit.slot },
  });
  return {
    readRequest: readRequests.head,
    almostFull: releases.almostFull,
    isBusy: m.pipeWithReset("is_busy", isBusy),
  };
}
