// Who owns each entry of the pool, by the proof's own account, and the lemmas that tie the RTL's lists to that.
import { All, Any, Gate, If, range, Switch, type Value } from "../../../hdl/lang/index.js";
import {
  descriptorPool,
  poolProbe,
  type LinkedDescriptor,
} from "../../../hdl/rsc/virtio/receive/descriptor-pool.js";
import { listReader, listReaderProbe } from "../../../hdl/rsc/virtio/receive/list-reader.js";
import { scatterControl } from "../../../hdl/rsc/virtio/receive/scatter-control.js";
import { scatter, scatterProbe } from "../../../hdl/rsc/virtio/receive/scatter.js";
import type { Unit } from "../../../hdl/rsc/virtio/receive/shape.js";
import { unitTable, unitTableProbe } from "../../../hdl/rsc/virtio/receive/unit-table.js";
import type { CoreHarness } from "../../blocks.js";
import { Implies, Select, type Values } from "../../harness.js";
import { allWords } from "../../rams.js";
import { ENTRIES, has, only, Order } from "./entries.js";
import { standInForOutbox, type Waiting } from "./surroundings.js";

type Owned<B> = B & { readonly entries: Value };

export interface Lists {
  readonly order: Order;
  readonly queues: readonly Owned<Values<"head" | "wholeEnd" | "tail">>[];
  readonly units: readonly Owned<Unit>[];
  readonly packets: readonly Waiting[];
  /** The sets of all of these. */
  readonly all: readonly Value[];
  /** The pool's RAMs. */
  readonly words: readonly LinkedDescriptor[];
}

function wordsOfPool(h: CoreHarness): LinkedDescriptor[] {
  const { address, next, ...shape } = h.portsOf(descriptorPool).outputs.entry;
  const [addresses, links] = [address, next].map((read) => allWords(h, read, ENTRIES).now);
  return allWords(h, shape, ENTRIES).now.map((word, at) => ({
    ...word,
    address: addresses[at],
    next: links[at],
  }));
}

/** An entry of the table counts once reset has cleared it. */
function wordsOfTable(h: CoreHarness): Unit[] {
  const table = h.portsOf(unitTable).outputs;
  const { cleared } = h.probe(unitTableProbe);
  const [isReady, isSecondCycle] = h.lift([table.isReady, h.portsOf(scatter).inputs.isSecondCycle]);
  const words = allWords(h, table.nextUnit).now;
  h.assert({
    lemmaTableIsCleared: Implies(
      isReady.not(),
      cleared.bit(0).eq(isSecondCycle),
      ...words.map(({ isOpen }, at) => cleared.gt(at).and(isOpen).not()),
    ),
  });
  return words.map((word) => ({ ...word, isOpen: word.isOpen.and(isReady) }));
}

/** Entries move from a queue to a unit or packet when a frame is written, and from a unit to a packet when it closes. */
export function followLists(h: CoreHarness, clears: Value): Lists {
  const { arrival, lists } = h.probe(poolProbe);
  const { step, entry, here } = h.probe(scatterProbe);
  const { does, joins, opens } = h.lift(h.portsOf(scatterControl).outputs);
  const retired = h.lift(h.portsOf(listReader).outputs.retired);
  const order = new Order(h, { valid: arrival.valid, payload: arrival.payload.fresh });
  const queued = lists.map((_, at) => h.top.register(`ghost_queue${at}`, ENTRIES, 2 ** at));
  const held = range(h.plan.flows).map((at) => h.top.register(`ghost_unit${at}`, ENTRIES, 0));

  const reached = Switch(step.queue, queued).andNot(order.after(here.index));
  const taken = h.shared(Gate(does.endWriting.and(here.isInQueue), reached));
  for (const [at, set] of queued.entries()) {
    const added = Gate(arrival.valid.and(arrival.payload.queue.eq(at)), only(arrival.payload.fresh));
    h.top.update(set, If(clears, 2 ** at, set.andNot(taken).or(added)));
  }
  for (const [at, set] of held.entries()) {
    const grown = set.or(Gate(joins.or(opens), taken));
    h.top.update(set, Gate(does.closeUnit.not(), grown), entry.eq(at));
  }
  const closed = If(does.closeUnit, Switch(entry, held), taken);
  const packets = standInForOutbox(h, closed, Gate(retired.valid, only(retired.payload)));
  return {
    ...{ order, packets, words: wordsOfPool(h) },
    queues: lists.map((list, at) => ({ ...list, entries: queued[at] })),
    units: wordsOfTable(h).map((unit, at) => ({ ...unit, entries: held[at] })),
    all: [...queued, ...held, ...h.shared(packets.map(({ valid, entries }) => Gate(valid, entries)))],
  };
}

/** The room that a unit has left is the rest of the descriptor in which it ends. */
export const endFits = ({ words }: Lists, { index, offset, room }: Unit["end"]): Value =>
  offset.addWithCarry(room).eq(Select(index, words).length.extend(room.width + 1));

export function assertLists(h: CoreHarness, lists: Lists): void {
  const { order, queues, units, packets, all, words } = lists;
  const endsBuffer = (index: Value): Value => Select(index, words).isLast;
  const links = words.map(({ next }) => next);
  h.assert({ listsAreLinked: order.areLinked(all, links) });
  for (const [at, { entries, head, wholeEnd, tail }] of queues.entries())
    h.assert({
      [`lemma_queue${at}`]: All(
        order.begins(entries, head),
        has(entries, wholeEnd),
        order.ends(entries, tail),
      ),
    });
  for (const [at, { entries, isOpen, queue, head, last, end }] of units.entries()) {
    const isList = All(order.begins(entries, head), order.ends(entries, last), endsBuffer(last));
    const isBeforeQueue = Select(queue, queues).entries.andNot(order.after(last)).eq(0);
    h.assert({
      [`lemma_unit${at}`]: If(
        isOpen,
        All(isList, has(entries, end.index), queue.le(queues.length - 1), isBeforeQueue),
        entries.eq(0),
      ),
      [`lemma_unit${at}_end_fits`]: Implies(isOpen, endFits(lists, end)),
    });
  }

  const [first, second] = packets;
  const { hasRead, finishes } = h.probe(listReaderProbe);
  const reader = h.portsOf(listReader);
  const [index, isSecondCycle] = h.lift([reader.outputs.retired.payload, reader.inputs.isSecondCycle]);
  const begin = If(hasRead, h.lift(reader.inputs.entry.next), index);
  h.assert({
    packetEndsWithBuffer: All(
      ...packets.map(({ valid, payload }) => Implies(valid, endsBuffer(payload.last))),
    ),
    lemmaWaitingPacket: Implies(
      second.valid,
      order.begins(second.entries, second.payload.head),
      order.ends(second.entries, second.payload.last),
    ),
    lemmaPacketIsRead: Implies(
      first.valid.andNot(finishes),
      order.begins(first.entries, begin),
      order.ends(first.entries, first.payload.last),
    ),
    lemmaReaderHasPacket: All(
      Implies(Any(hasRead, h.probe(listReaderProbe).isInList), first.valid),
      hasRead.and(isSecondCycle).not(),
    ),
  });
}
