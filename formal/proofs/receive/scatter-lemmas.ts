// Ties what the scatter engine has in hand to the lists.
import { All, Any, AtMostOne, If, Join, type Bundle, type Value } from "../../../hdl/lang/index.js";
import { poolProbe } from "../../../hdl/rsc/virtio/receive/descriptor-pool.js";
import { controlProbe, scatterControl } from "../../../hdl/rsc/virtio/receive/scatter-control.js";
import { scatterProbe } from "../../../hdl/rsc/virtio/receive/scatter.js";
import type { Unit } from "../../../hdl/rsc/virtio/receive/shape.js";
import { unitTable } from "../../../hdl/rsc/virtio/receive/unit-table.js";
import type { CoreHarness } from "../../blocks.js";
import { Implies, Same, Select } from "../../harness.js";
import { has } from "./entries.js";
import { endFits, type Lists } from "./lists.js";

const listOf = ({ queue, head, last, end: { index, offset, room } }: Unit): Bundle => [
  ...[queue, head, last],
  ...[index, offset, room],
];

/** The engine has a frame that it may yet write. */
export function hasFrame(h: CoreHarness): Value {
  const { isIn, isUnwanted } = h.probe(controlProbe);
  const { step } = h.probe(scatterProbe);
  return All(isIn.idle.not(), step.isFrame, step.isBad.not(), isUnwanted.not());
}

export function assertScatter(h: CoreHarness, lists: Lists): void {
  const { order, queues, units, words } = lists;
  const { step, unit, descriptor, entry, queueHead, cursor, here } = h.probe(scatterProbe);
  const { isIn, isLoaded, scanned, hasScanned } = h.probe(controlProbe);
  const { joins, opens, hasDescriptor, triesJoin, is } = h.lift(h.portsOf(scatterControl).outputs);
  const inHand = If(isIn.trying, queueHead, here.index);
  const [queue, stored, word] = h.shared([
    Select(step.queue, queues),
    Select(entry, units),
    Select(inHand, words),
  ] as const);
  const isSecondCycle = h.lift(h.portsOf(scatterControl).inputs.isSecondCycle);
  const isBusy = isIn.idle.not();
  const walks = isIn.measuring.or(isIn.writing);
  const hasWritten = isIn.writing.andNot(is.atStart);
  const keeps = joins.or(opens);
  const hasStoredUnit = All(
    unit.isOpen.eq(stored.isOpen),
    Implies(stored.isOpen, Same(listOf(unit), listOf(stored))),
  );

  const isInQueue = has(queue.entries.andNot(order.after(queue.wholeEnd)), here.index);
  const isInUnit = joins.and(has(stored.entries, here.index));
  const passed = queue.entries.andNot(order.from(here.index));
  h.assert({
    lemmaStates: All(
      AtMostOne(Join(Object.values(isIn))),
      Any(...Object.values(isIn)),
      Implies(isBusy, h.lift(h.portsOf(unitTable).outputs.isReady)),
      Implies(walks.or(isIn.cutting), hasFrame(h)),
      Implies(isIn.trying, is.atStart, isLoaded),
    ),
    lemmaStep: Implies(
      isBusy,
      step.queue.le(queues.length - 1),
      isIn.cutting.or(entry.eq(step.entry)),
      Implies(joins, step.joins, isIn.cutting.not(), stored.isOpen, stored.queue.eq(step.queue)),
      Implies(opens, step.opens, Select(step.entry, units).isOpen.not()),
      Implies(step.joins, step.opens.not()),
      Implies(opens, step.datagramBytes.le(step.wholeBytes)),
    ),
    lemmaLinkIsDue: h.probe(poolProbe).links.eq(triesJoin.and(isSecondCycle)),
    lemmaQueueHead: Implies(hasFrame(h), queueHead.eq(queue.head)),
    lemmaUnitInHand: Implies(
      Any(isIn.trying, All(walks, joins, hasWritten.not()), isIn.cutting.and(hasScanned)),
      hasStoredUnit,
    ),
    lemmaScan: Implies(
      isIn.cutting,
      scanned.le(units.length),
      hasScanned.eq(scanned.any()),
      Implies(hasScanned, scanned.sub(1).eq(entry.extend(scanned.width))),
    ),
    lemmaCursor: Implies(
      walks,
      cursor.index.eq(here.index),
      If(here.isInQueue, isInQueue, isInUnit),
      Implies(joins, Select(stored.last, words).next.eq(queueHead)),
    ),
    lemmaDescriptorInHand: Implies(
      hasDescriptor.and(hasFrame(h)).andNot(isIn.cutting),
      inHand.ne(queue.wholeEnd),
      Same([descriptor.next, descriptor.length, descriptor.isLast], [word.next, word.length, word.isLast]),
    ),
    lemmaGrowingUnit: Implies(
      hasWritten.and(joins),
      Same([unit.queue, unit.head], [stored.queue, stored.head]),
      here.isInQueue.or(unit.last.eq(stored.last)),
    ),
    lemmaDatagramEndsFirst: Implies(
      All(hasWritten, keeps, here.isPastDatagram.not()),
      here.datagramLeft.le(here.left),
    ),
    lemmaNewEnd: Implies(
      All(hasWritten, keeps, here.isPastDatagram),
      joins.and(has(stored.entries, unit.end.index)).or(here.isInQueue.and(has(passed, unit.end.index))),
    ),
    lemmaNewEndFits: Implies(All(hasWritten, keeps, here.isPastDatagram), endFits(lists, unit.end)),
  });
}
