// Lemmas on the chosen byte, from its request to the word that the reader gets.
import { All, Any, Concat, Constant, Encode, If, Join, Switch, type Value } from "../../hdl/lang/index.js";
import { idleMonitorProbe } from "../../hdl/rsc/idle-monitor.js";
import { ingress } from "../../hdl/rsc/parse/ingress.js";
import { egress } from "../../hdl/rsc/stream/egress.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { unitBuffer, unitBufferProbe } from "../../hdl/rsc/stream/unit-buffer.js";
import type { CoreHarness } from "../blocks.js";
import { Implies, Same, Select, Sum } from "../harness.js";
import { followWord } from "../rams.js";
import type { Arrivals } from "./arrivals.js";
import { byteAt, type Claim, type Turn } from "./claim.js";
import type { ReadBeat } from "./batches.js";
import type { ReadRequests } from "./read-requests.js";
import type { Requests } from "./requests.js";
import { listOf, LONE } from "./pages.js";
import type { Slots } from "./slots.js";
import { SMALL, type Choices } from "./small-core.js";
import type { Storage } from "./storage.js";

export interface Everything {
  readonly choices: Choices;
  readonly claim: Claim;
  readonly arrivals: Arrivals;
  readonly requests: Requests;
  readonly readRequests: ReadRequests;
  readonly slots: Slots;
  readonly storage: Storage;
}

/** Whether the carrier drew its ticket before this one was drawn. */
const isBefore = ({ carrier, ahead }: Claim, ticket: Value): Value =>
  carrier.hasLeft.or(carrier.hasTicket.and(ahead(carrier.ticket).lt(ahead(ticket))));

function checkCarrier(
  h: CoreHarness,
  { claim, requests, readRequests, slots }: Everything,
  slot: Value,
): void {
  const { carrier } = claim;
  const { isDecided, isUnit, hasTicket, hasLeft } = carrier;
  const own = Select(slot, slots.all);
  const entry = Select(carrier.entry, requests.books.entries);
  const extent = {
    ...carrier.shape,
    isMerged: carrier.isMerged,
    lastByte: carrier.lastByte.extend(h.plan.bits.unitBytes),
  };
  h.assert({
    lemmaCarrier: All(
      Implies(hasLeft, hasTicket),
      Implies(hasTicket, isDecided, isBefore(claim, claim.nextTicket)),
      Implies(isDecided.andNot(hasTicket), isUnit, entry.isOpen, entry.slot.eq(slot)),
      Implies(isDecided.andNot(isUnit), carrier.isMerged.not(), carrier.position.eq(claim.entrance.offset)),
      Implies(isDecided.and(carrier.isMerged), carrier.shape.framing.tags.le(h.plan.vlanTags)),
    ),
    lemmaCarriersSlot: All(
      Implies(
        All(isDecided, isUnit, isBefore(claim, readRequests.unfreedTicket).not()),
        All(own.isLent, own.isClosed.eq(hasTicket), Implies(hasTicket, own.ticket.eq(carrier.ticket))),
        Same(extent, own.extent),
      ),
      ...slots.all.map(({ isClosed, ticket }) => Implies(isClosed.and(claim.isCarrier(ticket)), isUnit)),
    ),
  });
}

function checkRequests(h: CoreHarness, { claim, arrivals, requests }: Everything, slot: Value): void {
  const { carrier, entrance } = claim;
  const { offset } = entrance;
  const ownBeat = offset.slice(h.plan.bits.lane).extend(arrivals.address.width);
  requests.pending.forEach(({ isUnfinished, task }, at) => {
    const { request, own, midway, payloadStart } = task;
    const meetsCarrier = All(
      task.isInUnit,
      midway.hasByte,
      carrier.isUnit,
      isBefore(claim, midway.ticket).not(),
      task.slot.eq(slot),
    );
    h.assert({
      [`lemma_request${at}_with_the_byte`]: Implies(
        isUnfinished.and(task.bringsByte),
        All(
          offset.le(request.lastByte),
          arrivals.address.eq(midway.pointer.add(ownBeat)),
          carrier.isUnit.eq(task.isInUnit),
        ),
        carrier.position.eq(
          If(request.joins, own.lastPayloadByte.add(offset.sub(payloadStart)).add(1), offset),
        ),
        Implies(request.joins, payloadStart.le(offset), offset.le(request.lastPayloadByte)),
        isBefore(claim, midway.ticket).not(),
        If(
          task.isInUnit,
          task.slot.eq(slot),
          claim.isCarrier(midway.ticket).and(carrier.lastByte.eq(request.lastByte)),
        ),
      ),
      [`lemma_request${at}_spares_the_byte`]: Implies(
        isUnfinished,
        Implies(meetsCarrier, request.joins, carrier.position.le(own.lastPayloadByte)),
        Implies(midway.hasByte.andNot(carrier.isUnit), isBefore(claim, midway.ticket)),
        Implies(task.isAlone.and(claim.isCarrier(midway.ticket)), task.bringsByte),
      ),
    });
  });
  const { unread, address, admitted } = arrivals;
  [requests.stepped.books, ...requests.between.slice(3), ...arrivals.between]
    .toReversed()
    .forEach(({ pointer, hasByte }, at) =>
      h.assert({
        [`lemma_waiting_byte_is_behind${at}`]: Implies(
          admitted.hasByte.andNot(hasByte),
          unread(pointer).le(unread(address)),
        ),
      }),
    );
  requests.between.forEach(({ entries, ticket, hasByte }, at) => {
    const holds = entries.map((entry) =>
      All(entry.isOpen, entry.slot.eq(slot), carrier.position.le(entry.lastByte)),
    );
    h.assert({
      [`lemma_books${at}_with_the_byte`]: If(
        isBefore(claim, ticket),
        hasByte,
        Implies(hasByte, carrier.isUnit, Any(...holds)),
      ),
    });
  });
}

/** Where the byte is kept. `word` counts along its page list. */
type Home = Readonly<Record<"page" | "word" | "loneWord" | "isUnread" | "isWritten", Value>>;

/** The byte is written to its word of its page, and nothing else is until it has been read. */
function checkBuffer(
  h: CoreHarness,
  { claim, requests, readRequests, storage }: Everything,
  slot: Value,
): Home {
  const { top, plan } = h;
  const { lane, word: wordBits } = plan.bits;
  const { carrier, entrance } = claim;
  const { pages, loneEnd } = storage;
  const { read, released, all: tallies } = readRequests.tallies;
  const { wordsAhead } = readRequests;
  const { done } = requests;
  const beat = carrier.position.slice(lane);
  const isPlaced = done.books.hasByte;
  const loneWord = top.pipe("ghost_lone_word", loneEnd, isPlaced.not());
  const word = h.shared(If(carrier.isUnit, beat.extend(loneWord.width), loneWord));
  const holders = pages.with({ list: If(carrier.isUnit, listOf(slot), LONE), number: pages.ofWord(word) });
  const [hasPage, isWritten] = [1, 2].map((age) => h.pastSinceReset(isPlaced, age));
  const page = top.pipe("ghost_bytes_page", Encode(Join(holders)), hasPage.not());
  const address = Concat(page, word.slice(1, wordBits - 1));
  const banks = h
    .probe(unitBufferProbe)
    .banks.map((lanes) => Join(lanes.map((ram) => followWord(h, ram, address, hasPage.not()))));

  const { aligned, target } = h.lift(h.portsOf(unitBuffer).inputs);
  const writes = (to: Value): Value => {
    const isHit = (lanes: Value, place: Value[]): Value =>
      lanes.at(carrier.position.truncate(lane)).and(Same(place, [to, word.truncate(wordBits)]));
    return isHit(aligned.lanes, [target.page, target.word]).or(
      isHit(aligned.previousLanes, [target.previousPage, target.word.sub(1)]),
    );
  };
  const isUnreadAt = (turn: Turn): Value =>
    h.shared(
      isBefore(claim, turn.ticket)
        .or(claim.isCarrier(turn.ticket).and(beat.lt(turn.beat)))
        .not(),
    );
  const isUnread = isUnreadAt(read);
  tallies.toReversed().forEach((tally, at) =>
    h.assert({
      [`lemma_lone_byte_is_behind${at}`]: Implies(
        All(isPlaced, isUnreadAt(tally), carrier.isUnit.not()),
        wordsAhead(tally.lone).le(wordsAhead(loneWord)),
        wordsAhead(loneWord).lt(wordsAhead(loneEnd)),
      ),
    }),
  );
  const isByte = (data: Value): Value => byteAt(data, carrier.position).eq(entrance.value);
  h.assert({
    lemmaByteIsPlacedOnce: All(
      Implies(isPlaced, carrier.isDecided),
      Implies(hasPage, isPlaced),
      Implies(isWritten, hasPage),
    ),
    lemmaByteIsReadOnce: Implies(hasPage.and(isUnread), h.past(isUnread)),
    lemmaByteIsWrittenFirst: All(
      ...[hasPage, isWritten].map((has, age) =>
        Implies(isUnread.andNot(has), isBefore(claim, tallies[tallies.length - 2 - age].ticket).not()),
      ),
    ),
    lemmaByteHasAPage: Implies(isPlaced.and(isUnread), If(hasPage, Select(page, holders), Any(...holders))),
    lemmaByteIsWritten: Implies(All(isPlaced, isUnread, hasPage.not()), writes(Encode(Join(holders)))),
    lemmaByteIsNotOverwritten: Implies(hasPage.and(isUnread), writes(page).not()),
    lemmaByteIsAligned: Implies(hasPage.andNot(isWritten).and(h.past(isUnread)), isByte(aligned.data)),
    lemmaByteIsInItsPage: Implies(isWritten.and(h.past(isUnread)), isByte(Switch(word.bit(0), banks))),
    lemmaByteOfFrameInHand: Implies(
      All(done.hasMore, done.task.bringsByte, done.task.isAlone, isPlaced, beat.ge(released.beat)),
      loneWord.eq(released.lone.add(beat.sub(released.beat).extend(loneWord.width))),
    ),
  });
  return { page, word, loneWord, isUnread, isWritten };
}

function checkReadRequests(h: CoreHarness, { claim, readRequests }: Everything, home: Home): void {
  const { lane, word: wordBits } = h.plan.bits;
  const { loneWord } = home;
  const { carrier, entrance } = claim;
  const { releases, scheduled, queued, reading, readBeats } = readRequests;
  const beat = carrier.position.slice(lane);
  [reading, ...queued, scheduled, ...releases].forEach(
    ({ valid, isLone, before, sweeps, hasUnit, list }, at) =>
      h.assert({
        [`lemma_batch${at}_with_the_byte`]: Implies(
          All(valid, isLone, claim.isCarrier(Sum(SMALL.ticketBits, before.ticket, sweeps, hasUnit))),
          carrier.lastByte.eq(list.lastByte.add(Concat(before.beat, Constant(0n, lane)))),
          Implies(
            beat.ge(before.beat),
            loneWord.eq(before.lone.add(beat.sub(before.beat).extend(loneWord.width))),
          ),
        ),
      }),
  );
  const isCarriers = ({ valid, turn }: ReadBeat): Value => valid.and(claim.isCarrier(turn.ticket));
  const fits = ({ turn, last, readRequest }: ReadBeat, index: Value, isOdd: Value): Value =>
    All(
      last.eq(turn.beat.eq(carrier.lastByte.slice(lane))),
      readRequest.lastByte.truncate(lane).eq(carrier.lastByte.truncate(lane)),
      readRequest.isMerged.eq(carrier.isMerged),
      Implies(
        carrier.isMerged,
        Same(carrier.shape, readRequest),
        turn.beat.eq(index),
        index.bit(0).eq(isOdd),
      ),
    );
  const [first, last] = [readBeats[0], readBeats[readBeats.length - 1]];
  const { read, words } = {
    ...h.lift(h.portsOf(unitBuffer).inputs),
    ...h.portsOf(unitBuffer).outputs,
  };
  const isOdd = h.portsOf(reader).outputs.beat.index.bit(0);
  h.assert({
    lemmaCarrierIsSought: Implies(
      isCarriers(first),
      fits(first, reading.index, read.word.bit(0)),
      Implies(
        first.turn.beat.eq(beat),
        home.isUnread,
        home.isWritten,
        Same([read.page, read.word], [home.page, home.word.truncate(wordBits)]),
      ),
    ),
    lemmaCarrierIsRead: Implies(
      isCarriers(last),
      fits(last, h.past(reading.index, readBeats.length - 1), isOdd),
      Implies(last.turn.beat.eq(beat), byteAt(Switch(isOdd, words), carrier.position).eq(entrance.value)),
    ),
  });
}

/** The idle monitor counts the frames that are anywhere between the ports. */
function checkIdle(h: CoreHarness, { choices, claim, arrivals, requests }: Everything): void {
  const own = h.probe(idleMonitorProbe);
  const { width } = own.started;
  const { beat, frame, dropped } = h.portsOf(ingress).outputs;
  const entering = [beat.first.not(), frame.valid, dropped.forLength];
  const undecided = arrivals.admitted.frames.sub(arrivals.decided.frames);
  const decided = [...requests.books.entries.map(({ isOpen }) => isOpen), claim.ahead(claim.nextTicket)];
  const ending = [h.portsOf(egress).outputs.frameLeft, own.ending];
  h.assert({
    lemmaFramesInside: own.started
      .sub(own.ended)
      .eq(
        Sum(width, ...entering, undecided, ...decided, ...ending).sub(
          choices.verdict.frame.joins.extend(width),
        ),
      ),
  });
}

export function followByte(h: CoreHarness, everything: Everything): void {
  const { choices, claim, requests } = everything;
  const { frame } = choices.verdict;
  const ownSlot = If(frame.joins, Select(frame.entry, requests.books.entries).slot, choices.newSlot);
  const slot = h.top.pipe("ghost_carriers_slot", ownSlot, claim.decides);
  checkCarrier(h, everything, slot);
  checkRequests(h, everything, slot);
  checkReadRequests(h, everything, checkBuffer(h, everything, slot));
  checkIdle(h, everything);
}
