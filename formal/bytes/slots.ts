// Lemmas on slots: each is one unit's from its first verdict to its last beat, and the scheduler takes them by ticket.
import { All, Any, If, range, type Value } from "../../hdl/lang/index.js";
import type { Extent } from "../../hdl/rsc/stream/dispatcher.js";
import { slotAllocatorProbe } from "../../hdl/rsc/stream/slot-allocator.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { sequencerProbe } from "../../hdl/rsc/stream/sequencer.js";
import type { CoreHarness } from "../blocks.js";
import { Implies, Same, Select, Sum } from "../harness.js";
import { layOutQueue } from "../queue.js";
import { allWords } from "../rams.js";
import type { Claim } from "./claim.js";
import type { ReadRequests } from "./read-requests.js";
import type { Requests } from "./requests.js";
import { SMALL, type Choices } from "./small-core.js";
import type { Books, Task } from "./tasks.js";

/** `ahead` counts the frames that leave before a closed one. */
export type Slot = Readonly<Record<"isLent" | "isClosed" | "isSwept" | "ticket" | "ahead", Value>> & {
  readonly extent: Extent;
};

export interface Slots {
  readonly all: readonly Slot[];
  /** Whether the unit in slot `at` has closed before `ticket` was drawn. */
  isPast(at: number, ticket: Value): Value;
  /** Whether it is open or closed by these books. */
  hasBegun(at: number, books: Books): Value;
}

function lendSlots(
  h: CoreHarness,
  { verdict, sweeps, newSlot }: Choices,
  claim: Claim,
  books: Books,
): Slot[] {
  const { frame } = verdict;
  const { freedSlot } = h.portsOf(reader).outputs;
  const extents = allWords(h, h.probe(schedulerProbe).extents).now;
  const slots = range(SMALL.slots).map((at) => {
    const { isLent, isClosed } = h.top.register(`ghost_slot${at}`, { isLent: 1, isClosed: 1 }, 0);
    const holds = books.entries.map(({ slot }) => slot.eq(at));
    const bySweep = sweeps.map(({ isSwept }, entry) => isSwept.and(holds[entry]));
    const isSwept = h.shared(Any(...bySweep));
    const closes = isSwept.or(frame.closesUnit.and(Select(frame.entry, holds)));
    const rank = bySweep.reduce((other, is, entry) => If(is, sweeps[entry].rank, other), verdict.sweeps);
    const stays = freedSlot.valid.and(freedSlot.payload.eq(at)).not();
    h.top.update(isLent, isLent.and(stays).or(frame.opens.and(newSlot.eq(at))));
    h.top.update(isClosed, isClosed.and(stays).or(closes));
    const drawn = h.top.pipe(
      `ghost_slot${at}`,
      { isSwept, ticket: Sum(SMALL.ticketBits, books.ticket, rank) },
      closes,
    );
    return { isLent, isClosed, ...drawn, ahead: h.shared(claim.ahead(drawn.ticket)), extent: extents[at] };
  });
  h.assume({ newSlotIsFree: Implies(frame.opens, Select(newSlot, slots).isLent.not()) });
  h.assert({ onlyLentSlotsAreFreed: Implies(freedSlot.valid, Select(freedSlot.payload, slots).isLent) });
  return slots;
}

/** The two queues of closed units hold them by ticket, and the swept ones that have no name yet come after. */
function checkUnitQueues(
  h: CoreHarness,
  { seam }: Choices,
  books: Books,
  slots: Slots,
  nextTicket: Value,
): void {
  const { ownSlot, sweptSlot } = h.probe(slotAllocatorProbe);
  const [named, sweptNames] = [ownSlot, sweptSlot].map((table) => h.past(allWords(h, table).now));
  for (const name of ["closed", "swept"] as const) {
    const { places, count, head } = layOutQueue(h, h.probe(schedulerProbe)[name], SMALL.slots, []);
    const waits = h.shared(
      slots.all.map(({ isClosed, isSwept }, at) =>
        All(isClosed, isSwept.eq(Number(name === "swept")), slots.isPast(at, nextTicket).not()),
      ),
    );
    const ranked = h.shared(
      slots.all.map((slot, at) => ({
        waits: waits[at],
        rank: Sum(
          count.width,
          ...slots.all.map((other, each) => waits[each].and(other.ahead.lt(slot.ahead))),
        ),
      })),
    );
    const isAt = (slot: Value, place: Value | number): Value => {
      const { waits, rank } = Select(slot, ranked);
      return waits.and(rank.eq(place));
    };
    const unnamed = name === "swept" ? seam.unnamed : [];
    h.assert({
      [`lemma_${name}_are_queued`]: Sum(count.width, ...waits).eq(
        Sum(count.width, count, ...unnamed.map(({ exists }) => exists)),
      ),
      [`lemma_${name}_are_in_order`]: All(
        ...places.map(({ valid, word }, at) => Implies(valid, isAt(word.slot, at))),
        ...unnamed.map(({ exists, turn }, at) =>
          Implies(exists, isAt(books.entries[at].slot, Sum(count.width, count, turn))),
        ),
      ),
    });
    if (name === "closed")
      h.assert({ closedUnitIsThere: Implies(h.probe(sequencerProbe).takes.unit, head.valid) });
  }
  h.assert({
    lemmaSlotAllocator: All(
      ...books.entries.map(({ isOpen, slot }, at) =>
        Implies(isOpen.or(seam.unnamed[at].exists), named[at].eq(slot), sweptNames[at].eq(slot)),
      ),
    ),
  });
}

/** A request closes just the units that drew its tickets, at their last lengths. */
function checkRequests(h: CoreHarness, { ahead }: Claim, requests: Requests, slots: Slots): void {
  const lastByteOf = ({ extent }: Slot, lastByte: Value): Value =>
    extent.lastByte.eq(lastByte.extend(extent.lastByte.width));
  const closesFirst = ({ before, midway, swept, request }: Task, slot: Slot, at: number): Value => {
    const closing = before.entries.map((entry, each) =>
      All(entry.isOpen, midway.entries[each].isOpen.not(), entry.slot.eq(at)),
    );
    const isAmongSweeps = slot.ticket.sub(before.ticket).lt(request.sweeps.extend(SMALL.ticketBits));
    return All(
      slots
        .isPast(at, midway.ticket)
        .andNot(slots.isPast(at, before.ticket))
        .eq(Any(...closing)),
      ...closing.map((closes, each) =>
        Implies(
          closes,
          lastByteOf(slot, before.entries[each].lastByte),
          slot.isSwept.eq(swept.bit(each)),
          slot.isSwept.eq(isAmongSweeps),
        ),
      ),
    );
  };
  const closesLast = ({ midway, after, request, slot: own }: Task, slot: Slot, at: number): Value => {
    const closes = All(request.joins, request.closesUnit, own.eq(at));
    const drawsTicket = All(slot.isClosed, slot.ticket.eq(midway.ticket), after.ticket.ne(midway.ticket));
    return drawsTicket
      .eq(closes)
      .and(
        Implies(closes, slot.isSwept.not(), lastByteOf(slot, Select(request.entry, after.entries).lastByte)),
      );
  };
  requests.pending.forEach(({ isNew, isUnfinished, task }, turn) =>
    h.assert({
      [`lemma_request${turn}_begins_right`]: Implies(
        isNew,
        ahead(task.before.ticket).le(ahead(task.midway.ticket)),
        ...slots.all.map((slot, at) => closesFirst(task, slot, at)),
        ...slots.all.map((_, at) =>
          Implies(task.request.opens.and(task.slot.eq(at)), slots.hasBegun(at, task.before).not()),
        ),
      ),
      [`lemma_request${turn}_ends_right`]: Implies(
        isUnfinished,
        ...slots.all.map((slot, at) => closesLast(task, slot, at)),
      ),
    }),
  );
  [requests.done.books, ...requests.between].forEach(({ entries, ticket }, turn) =>
    h.assert({
      [`lemma_books${turn}`]: All(
        ...entries.flatMap(({ isOpen, slot, lastByte, lastPayloadByte }, each) => [
          Implies(
            isOpen,
            lastPayloadByte.le(lastByte),
            Select(
              slot,
              slots.all.map(({ isLent }, at) => isLent.andNot(slots.isPast(at, ticket))),
            ),
          ),
          ...entries.slice(0, each).map((other) => Implies(isOpen.and(other.isOpen), slot.ne(other.slot))),
        ]),
      ),
    }),
  );
  h.assert({
    lemmaExtentsAreSmall: All(
      ...slots.all.map(({ isLent, extent }) => Implies(isLent, extent.lastByte.le(h.plan.maxFrame))),
    ),
    lemmaExtents: All(
      ...requests.books.entries.map(({ isOpen, slot, lastByte }) =>
        Implies(isOpen, lastByteOf(Select(slot, slots.all), lastByte)),
      ),
    ),
  });
}

/** A ticket is a unit's in a release or a read request just if a slot has it. */
function checkReadRequests(h: CoreHarness, readRequests: ReadRequests, { all }: Slots): void {
  const { releases, scheduled, queued, reading, readBeats } = readRequests;
  const isUnits = (ticket: Value, isSwept?: number): Value =>
    Any(
      ...all.map((slot) =>
        All(
          slot.isClosed,
          slot.ticket.eq(ticket),
          ...(isSwept === undefined ? [] : [slot.isSwept.eq(isSwept)]),
        ),
      ),
    );
  releases.forEach(({ valid, before, sweeps, hasUnit, isLone }, at) => {
    const afterSweeps = h.shared(Sum(SMALL.ticketBits, before.ticket, sweeps));
    h.assert({
      [`lemma_release${at}_has_its_units`]: Implies(
        valid,
        ...range(SMALL.flows).map((sweep) => Implies(sweeps.gt(sweep), isUnits(before.ticket.add(sweep), 1))),
        Implies(hasUnit, isUnits(afterSweeps, 0)),
        Implies(isLone, isUnits(Sum(SMALL.ticketBits, afterSweeps, hasUnit)).not()),
      ),
    });
  });
  const singles = [
    ...[scheduled, ...queued, reading].map((single) => ({
      ...single,
      valid: single.valid.andNot(single.isDiscard),
      ticket: single.before.ticket,
    })),
    ...readBeats.slice(1).map(({ valid, turn, readRequest }) => ({
      valid,
      ticket: turn.ticket,
      hasUnit: readRequest.isUnit,
      slot: readRequest.slot,
    })),
  ];
  singles.forEach(({ valid, ticket, hasUnit, slot }, at) => {
    const own = Select(slot, all);
    h.assert({
      [`lemma_single${at}_has_its_slot`]: Implies(
        valid,
        If(hasUnit, own.isClosed.and(own.ticket.eq(ticket)), isUnits(ticket).not()),
      ),
    });
  });
  [...queued, reading].forEach(({ valid, readRequest }, at) =>
    h.assert({
      [`lemma_read_request${at}_has_its_extent`]: Implies(
        valid.and(readRequest.isUnit),
        Same<Extent>(Select(readRequest.slot, all).extent, readRequest),
      ),
    }),
  );
}

export function followSlots(
  h: CoreHarness,
  choices: Choices,
  claim: Claim,
  requests: Requests,
  readRequests: ReadRequests,
): Slots {
  const { ahead } = claim;
  const all = lendSlots(h, choices, claim, requests.books);
  const isPast = (at: number, ticket: Value): Value => all[at].isClosed.and(all[at].ahead.lt(ahead(ticket)));
  const hasBegun = (at: number, { entries, ticket }: Books): Value =>
    Any(isPast(at, ticket), ...entries.map(({ isOpen, slot }) => isOpen.and(slot.eq(at))));
  const slots = { all, isPast, hasBegun };
  h.assert({
    lemmaTickets: All(
      ...all.flatMap(({ isClosed, isLent, ticket }, at) => [
        Implies(isClosed, isLent, isPast(at, claim.nextTicket), isPast(at, readRequests.unfreedTicket).not()),
        ...all.slice(0, at).map((other) => Implies(isClosed.and(other.isClosed), ticket.ne(other.ticket))),
      ]),
    ),
  });
  checkUnitQueues(h, choices, requests.books, slots, readRequests.tallies.inHand.ticket);
  checkRequests(h, claim, requests, slots);
  checkReadRequests(h, readRequests, slots);
  return slots;
}
