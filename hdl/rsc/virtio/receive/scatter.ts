import {
  All,
  Any,
  Choose,
  Gate,
  If,
  Probe,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import { pieceAt, startOf, type Cursor } from "./cursor.js";
import type { LinkedDescriptor, Peeked, ScatterAccess } from "./descriptor-pool.js";
import { loneHeader } from "./net-header.js";
import type { OutboxInputs } from "./outbox.js";
import { scatterControl, type DropCauses, type Orders } from "./scatter-control.js";
import { LENGTH_BITS, unitLayout, widthsOf, type Step, type Summary, type Unit } from "./shape.js";
import { unitTable } from "./unit-table.js";

export type ScatterInputs = Readonly<
  Record<"isSecondCycle" | "isFree" | "isMergeable" | "marksValid", Value>
> & {
  readonly steps: Channel<Step>;
  readonly summaries: Channel<Summary>;
  readonly entry: LinkedDescriptor;
  readonly peeked: Peeked;
  readonly orders: Orders;
};

/** What a step did. Each bit is high for a cycle, and the other fields hold in that cycle. */
export type ScatterEvents = Readonly<
  Record<"queue" | "usesDescriptor" | "usesBuffer" | "holdsBuffer", Value> &
    Record<
      "opensUnit" | "closesUnit" | "closedQueue" | "closedBuffers" | "cutsUnit" | "cutsAll" | "endsPacket",
      Value
    > &
    Record<"storesFrame" | "frameBytes" | "isUnmerged" | "joinsAck" | "endsVerdict", Value>
> & { readonly drops: DropCauses };

export type ScatterOutputs = OutboxInputs & {
  readonly access: ScatterAccess;
  readonly events: ScatterEvents;
  readonly demand: Flow<Value>;
  readonly wait: Readonly<Record<"isWaiting" | "hasSome" | "isCutting", Value>>;
};

/** What the engine has in hand. `cursor` is the register, and `here` is where the engine stands. */
export const scatterProbe = new Probe<
  Readonly<Record<"entry" | "queueHead", Value>> &
    Readonly<Record<"cursor" | "here", Cursor>> & {
      readonly step: Step;
      readonly unit: Unit;
      readonly descriptor: Omit<LinkedDescriptor, "address"> & Peeked;
    }
>("the scatter engine");

/**
 * A step takes two cycles. In the first, the sums of the piece are made and the pool is asked for the descriptor that
 * will probably be next. In the second, the piece is written and that descriptor arrives.
 */
export function scatter(m: Module, plan: Plan, inputs: ScatterInputs): ScatterOutputs {
  m.describe("Lays each frame over the driver's buffers, and keeps the open units.", {
    access: "What it asks of the pool.",
    piece: "Bytes that go to one descriptor.",
    closed: "A packet is complete.",
    events: "What the last step did.",
    demand: "The queue that a frame is waiting for.",
    wait: "A frame lacks buffers; it has some; all units are being closed for it.",
  });
  const { steps, summaries, peeked, isSecondCycle } = inputs;
  const { address, ...arrivingDescriptor } = inputs.entry;
  const widths = widthsOf(plan);
  const step = m.registerLike("step", steps.payload);
  const unit = m.register("unit", unitLayout(plan));
  const descriptor = m.registerLike("descriptor", { ...arrivingDescriptor, ...peeked });
  const { entry, queueHead } = m.register("at", { entry: plan.bits.entry, queueHead: widths.index });
  const known = m.forward("known", { joins: 1, isAtStart: 1, isReady: 1, nextIsOpen: 1 });

  const start = m.wire("start", startOf(step, known.joins, unit, queueHead));
  const cursor = m.registerLike("cursor", start);
  const here = m.wire("here", Choose(known.isAtStart, start, cursor));
  const piece = pieceAt(m, { here, descriptor, unit, resumes: known.isAtStart.and(known.joins) });
  const control = placer(m, plan)("control", scatterControl, {
    ...{ isSecondCycle, step, descriptor, orders: inputs.orders, isMergeable: inputs.isMergeable },
    ...{ fits: piece.fits, canSpill: piece.canSpill, isInQueue: here.isInQueue, unitIsOpen: unit.isOpen },
    next: { ...steps.payload, valid: steps.valid, isOpen: known.nextIsOpen },
    isFree: inputs.isFree.and(known.isReady),
    hasSummary: summaries.valid,
  });
  const { does, joins, opens, is } = control;
  scatterProbe.offer(m, { step, unit, descriptor, entry, queueHead, cursor, here });
  m.drive([steps.ready, summaries.ready], [does.load, does.endFrame.and(step.joins)]);
  m.assert("joins_in_its_queue", All(does.write, joins, unit.queue.ne(step.queue)).not());

  const grows = m.wire("grows", does.write.and(here.isInQueue));
  const begins = does.write.andNot(joins);
  const updated: Unit = m.wire("updated", {
    isOpen: does.write,
    isMerged: If(does.write, joins, unit.isMerged),
    ...Choose(begins, { queue: step.queue, head: queueHead }, { queue: unit.queue, head: unit.head }),
    bytes: If(
      does.write,
      If(joins, summaries.payload.bytes, step.wholeBytes.extend(LENGTH_BITS)),
      unit.bytes,
    ),
    last: If(grows, here.index, unit.last),
    heldBuffers: If(grows, here.buffers, unit.heldBuffers),
    end: Choose(does.write.and(piece.endsDatagram), piece.end, unit.end),
  });
  const keeps = m.wire("keeps", joins.or(opens));
  const stores = m.wire("stores", Any(does.endWriting.and(keeps), does.closeUnit));
  const nextEntry = m.wire("next_entry", If(is.cutting, control.scanned, steps.payload.entry));
  const table = placer(m, plan)("unit_table", unitTable, {
    ...{ entry, nextEntry, stored: { valid: stores, payload: updated } },
    joined: { valid: does.endWriting.and(joins), payload: summaries.payload },
  });
  // The table was read before this step stored its unit.
  const isSameEntry = m.pipe("is_same_entry", steps.payload.entry.eq(entry).andNot(is.cutting));
  const nextUnit = m.wire("next_unit", Choose(isSameEntry.and(stores), updated, table.nextUnit));
  m.drive(known, { joins, isAtStart: is.atStart, isReady: table.isReady, nextIsOpen: nextUnit.isOpen });

  const bufferCount = m.register("buffer_count", widths.buffers);
  m.when(does.step.andNot(does.spill), () => m.set(descriptor, { ...arrivingDescriptor, ...peeked }));
  m.when(does.write, () => m.set(unit, updated));
  m.when(does.advance, () => m.set(cursor, piece.next));
  m.when(does.spill, () => m.set(cursor.index, queueHead));
  m.when(does.restart, () => m.set(cursor.index, If(does.closeUnit.or(is.cutting), queueHead, start.index)));
  m.when(does.confirm, () => m.set(bufferCount, here.buffers));
  m.when(does.scan, () => m.set([unit, entry], [nextUnit, If(does.restart, step.entry, nextEntry)]));
  m.when(does.load, () => {
    m.set([step, unit, entry, queueHead], [steps.payload, nextUnit, nextEntry, peeked.index]);
    m.set(bufferCount, 1);
  });

  const takesHead = All(control.mayTakeHead, steps.payload.queue.eq(step.queue));
  const { isMerged, queue, bytes, head, last } = updated;
  const endsPacket = m.wire("ends_packet", does.closeUnit.or(does.endWriting.andNot(keeps)));
  const takesBuffer = grows.and(descriptor.isLast);
  const pulses = m.pipeWithReset("event", {
    usesDescriptor: grows.andNot(descriptor.isReturned),
    usesBuffer: takesBuffer.andNot(descriptor.isReturned),
    holdsBuffer: takesBuffer.and(keeps),
    opensUnit: does.endWriting.and(opens),
    closesUnit: does.closeUnit,
    cutsUnit: does.closeUnit.and(does.restart).andNot(is.cutting),
    cutsAll: does.beginCut,
    storesFrame: does.endWriting,
    isUnmerged: All(does.endWriting, step.joins.or(step.opens), keeps.not()),
    joinsAck: All(does.endWriting, joins, step.payloadBytes.eq(0)),
    endsVerdict: does.finish.and(step.endsVerdict),
    ...{ endsPacket, drops: control.drops },
  });
  const facts = {
    queue: step.queue,
    frameBytes: step.frameBytes,
    closedQueue: unit.queue,
    closedBuffers: unit.heldBuffers,
  };
  return {
    access: {
      peek: {
        queue: If(is.lookingAhead, steps.payload.queue, step.queue),
        isHead: is.lookingAhead.andNot(takesHead),
        index: If(is.lookingAhead.or(control.hasDescriptor), descriptor.next, cursor.index),
      },
      cursor: here.index,
      newHead: {
        valid: does.endWriting.and(here.isInQueue),
        payload: { queue: step.queue, data: descriptor.next },
      },
      // A join that outgrows the unit's buffers goes on in the queue's. The link is harmless if it does not.
      link: { valid: control.triesJoin.andNot(isSecondCycle), payload: { from: unit.last, to: queueHead } },
    },
    piece: {
      valid: does.write.or(does.skip),
      // To skip is an empty write, which only moves the frame FIFO on.
      payload: {
        ...{
          base: Gate(does.write, address),
          offset: Gate(does.write, piece.offset),
          bytes: Gate(does.write, piece.bytes),
        },
        position: If(does.write, here.position, step.endAt),
        literal: loneHeader(step.isVerified.and(inputs.marksValid), bufferCount),
        literalSkip: here.headerDone,
      },
    },
    closed: {
      valid: endsPacket,
      payload: {
        packet: { isMerged, queue, bytes, head, last },
        summary: { ...table.summary, buffers: unit.end.buffers },
      },
    },
    events: { ...pulses, ...m.pipe("event", facts) },
    demand: { valid: control.demands, payload: step.queue },
    wait: { isWaiting: control.isWaiting, hasSome: is.atStart.not(), isCutting: is.cutting },
  };
}
