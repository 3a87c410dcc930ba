// Lemmas that tie the record of pages to the page linker, to what it has released, and to the reader.
import { All, Any, Choose, Concat, Constant, Gate, If, type Value } from "../../hdl/lang/index.js";
import { pageLinker, pageLinkerProbe } from "../../hdl/rsc/stream/page-linker.js";
import { reader, readerProbe } from "../../hdl/rsc/stream/reader.js";
import { schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { unitBuffer } from "../../hdl/rsc/stream/unit-buffer.js";
import { writerProbe } from "../../hdl/rsc/stream/writer.js";
import type { CoreHarness } from "../blocks.js";
import { Implies, Same, Select } from "../harness.js";
import { allWords } from "../rams.js";
import type { Batch, Tally } from "./batches.js";
import type { ReadRequests } from "./read-requests.js";
import type { Requests, Step } from "./requests.js";
import { listOf, keepPages, LONE, Pages, WASTE } from "./pages.js";
import type { Slots } from "./slots.js";
import { PAGE_NUMBER_BITS, type Choices } from "./small-core.js";

export interface Storage {
  readonly pages: Pages;
  /** The word of the lone page list that the page linker fills next. */
  readonly loneEnd: Value;
}

/** The word of the lone page list for the beat `index` of the frame in hand. */
const loneWord = ({ lone, beat }: Tally, index: Value): Value => lone.add(index.sub(beat).extend(lone.width));

const isLoneFrame = ({ hasMore, task }: Step): Value => hasMore.and(task.isAlone);

function followPageLinker(
  h: CoreHarness,
  { newPage }: Choices,
  { placed }: Requests,
  released: Tally,
  { pages, loneEnd }: Storage,
): void {
  const { task, valid, index } = placed;
  const paging = h.shared({
    list: If(task.isInUnit, listOf(task.slot), LONE),
    takes: h.lift(h.portsOf(unitBuffer).inputs.takesPage),
    page: newPage,
    isLinked: If(
      task.isInUnit,
      task.request.joins.or(index.any()),
      pages.forWords(loneEnd).ne(pages.forWords(released.lone)),
    ),
    last: pages.ofWord(loneWord(released, task.lastIndex)),
    cuts: All(valid, task.request.joins, index.eq(0)),
    kept: pages.ofByte(task.own.lastPayloadByte).add(1),
  });
  keepPages(h, pages, paging);
}

/** Just the pages that are still to be read are lent. So none leaks. */
function checkSpans(
  h: CoreHarness,
  { done }: Requests,
  readRequests: ReadRequests,
  slots: Slots,
  { pages, loneEnd }: Storage,
): void {
  const { tallies, freed, reading, queued } = readRequests;
  const { released } = tallies;
  const origins = allWords(h, h.probe(schedulerProbe).origins).next;
  slots.all.forEach(({ extent }, at) => {
    const lastByte = done.books.entries.reduce(
      (other, entry) => If(entry.isOpen.and(entry.slot.eq(at)), entry.lastByte, other),
      extent.lastByte.truncate(h.plan.bits.frameBytes),
    );
    const isBeingRead = h.shared(All(reading.valid, reading.hasUnit, reading.slot.eq(at)));
    const isStored = h.shared(slots.hasBegun(at, done.books).andNot(slots.isPast(at, tallies.read.ticket)));
    const first = Gate(isBeingRead, pages.ofWord(reading.beatsRead).extend(PAGE_NUMBER_BITS));
    const start = { list: Constant(at, LONE.width), number: Constant(0n, PAGE_NUMBER_BITS) };
    h.assert({
      [`lemma_unit${at}_has_its_span`]: Same(pages.spans[at], {
        first,
        end: Gate(isStored, pages.ofByte(lastByte).add(1)),
      }),
      [`lemma_unit${at}_has_its_origin`]: Implies(
        isStored.andNot(isBeingRead),
        pages.is(origins[at].head, start),
      ),
    });
  });
  const { origin } = h.portsOf(pageLinker).outputs;
  h.assert({
    lemmaLoneSpan: All(
      Same(pages.spanOf(LONE), { first: freed.lone, end: pages.forWords(loneEnd) }),
      readRequests.wordsAhead(released.lone).le(readRequests.wordsAhead(loneEnd)),
    ),
    lemmaWasteSpan: Same(pages.spanOf(WASTE), { first: freed.waste, end: released.waste }),
    lemmaOriginIsNew: Implies(
      origin.valid,
      Any(...done.books.entries.map(({ isOpen, slot }) => isOpen.and(slot.eq(origin.payload.slot)))),
    ),
  });
  queued.forEach(({ valid, hasUnit, slot, list }, at) =>
    h.assert({
      [`lemma_read_request${at}_has_its_head`]: Implies(
        valid.and(hasUnit),
        list.head.eq(Select(slot, origins).head),
      ),
    }),
  );
}

function checkPageLinker(
  h: CoreHarness,
  { done, placed }: Requests,
  readRequests: ReadRequests,
  { pages, loneEnd }: Storage,
): void {
  const { lane, word } = h.plan.bits;
  const { released } = readRequests.tallies;
  const { task, hasMore, books } = done;
  const own = h.probe(pageLinkerProbe);
  const { beat } = h.lift(h.portsOf(pageLinker).inputs);
  const tails = allWords(h, own.unitTails).now;
  const trailers = allWords(h, own.trailers);
  const inHand = { exists: own.hasList, list: own.list };
  books.entries.forEach(({ isOpen, slot, lastByte, lastPayloadByte }, at) => {
    const [list, number] = [listOf(slot), pages.ofByte(lastPayloadByte)];
    const isInHand = h.shared(All(hasMore, task.isInUnit, task.request.entry.eq(at)));
    const trailer = h.shared(Choose(isInHand, inHand, trailers.next[at]));
    const trailerStart = Concat(number.add(1), Constant(0n, lane + word)).truncate(lastByte.width);
    h.assert({
      [`lemma_entry${at}_has_its_pages`]: Implies(
        isOpen,
        pages.is(tails[at], { list, number }),
        trailer.exists.eq(pages.ofByte(lastByte).ne(number)),
        Implies(
          trailer.exists,
          pages.is(trailer.list.head, { list, number: number.add(1) }),
          trailer.list.lastByte.eq(If(isInHand, task.request.lastByte, lastByte).sub(trailerStart)),
        ),
        Implies(
          isInHand,
          own.hasHead.eq(trailer.exists),
          pages.is(own.lastPage, { list, number: pages.ofByte(lastByte) }),
        ),
      ),
    });
  });

  const isStoredAlone = All(placed.valid, placed.task.isAlone, readRequests.isDirect.not());
  const [head, newest] = [pages.forWords(released.lone), pages.ofWord(loneEnd.sub(1))].map((number) =>
    h.shared({ list: LONE, number }),
  );
  const hasHead = h.shared(pages.forWords(loneEnd).ne(head.number));
  const last = h.shared(If(hasHead, pages.ofWord(loneWord(released, task.lastIndex)), newest.number));
  h.assert({
    lemmaLinkersTables: All(
      Implies(placed.valid, own.unitTails.eq(Select(beat.request.entry, tails))),
      Implies(done.valid, Same(own.trailers, Select(own.trailerEntry, trailers.now))),
    ),
    lemmaWritersLoneWord: All(
      h.probe(writerProbe).loneWord.eq(loneEnd.truncate(word).add(isStoredAlone.extend(word))),
      Implies(isStoredAlone, beat.word.eq(loneEnd.truncate(word))),
    ),
    lemmaLinkersLonePage: Implies(
      pages.spanOf(LONE).first.ne(pages.spanOf(LONE).end),
      pages.leadsTo(own.lonePage, newest, last),
    ),
    lemmaLinkersLoneFrame: Implies(
      isLoneFrame(done),
      All(inHand.exists.eq(loneEnd.ne(released.lone)), own.hasHead.eq(hasHead)),
      Implies(
        inHand.exists,
        inHand.list.lastByte.eq(task.request.lastByte.sub(Concat(released.beat, Constant(0n, lane)))),
      ),
    ),
    lemmaLinkersLoneHead: Implies(hasHead, pages.leadsTo(inHand.list.head, head, last)),
  });
}

function checkBatches(
  h: CoreHarness,
  { releases, scheduled, queued }: ReadRequests,
  { pages }: Storage,
): void {
  const hasItsHead = ({ isLone, isDiscard, before, list: { head, lastByte } }: Batch): Value => {
    const lastWord = h.shared(before.lone.add(lastByte.slice(h.plan.bits.lane).extend(before.lone.width)));
    const first = { list: LONE, number: pages.forWords(before.lone) };
    return All(
      Implies(
        isLone.and(pages.ofWord(lastWord).add(1).ne(first.number)),
        pages.leadsTo(head, first, pages.ofWord(lastWord)),
      ),
      Implies(
        isDiscard,
        pages.leadsTo(head, { list: WASTE, number: before.waste }, before.waste.add(pages.ofByte(lastByte))),
      ),
    );
  };
  [...queued, scheduled, ...releases].forEach((batch, at) =>
    h.assert({ [`lemma_batch${at}_has_its_list`]: Implies(batch.valid, hasItsHead(batch)) }),
  );
}

function checkReader(h: CoreHarness, { reading, tallies }: ReadRequests, { pages }: Storage): void {
  const { lane, word: wordBits } = h.plan.bits;
  const own = h.probe(readerProbe);
  const { read } = h.portsOf(reader).outputs;
  const { valid, isLone, isDiscard, before, index, steps } = reading;
  const list = h.shared(If(isLone, LONE, If(isDiscard, WASTE, listOf(reading.slot))));
  const start = If(isLone, before.lone, Gate(isDiscard, Concat(before.waste, Constant(0n, wordBits))));
  const [word, lastWord] = h.shared(
    [index, reading.list.lastByte.slice(lane)].map((beats) => start.add(beats.extend(start.width))),
  );
  const [here, last] = [{ list, number: pages.ofWord(word) }, pages.ofWord(lastWord)];
  const next = { list, number: here.number.add(1) };
  const isShared = h.shared(
    start
      .truncate(wordBits)
      .any()
      .and(here.number.eq(pages.ofWord(start))),
  );
  const hasEntered = read.entersPage;
  const goesOn = valid.and(here.number.ne(last));
  const { lone } = tallies.read;
  const { link } = h.lift(h.portsOf(unitBuffer).inputs);
  h.assert({
    lemmaReadersWord: Implies(
      valid,
      Same([read.word, own.isInSharedPage, own.isInLonePage], [word.truncate(wordBits), isShared, isLone]),
      hasEntered.eq(steps.and(index.eq(0).or(read.word.eq(0)))),
    ),
    lemmaReadersPage: Implies(
      valid.and(steps.or(read.word.all().not())),
      If(isShared, pages.is(read.page, here), pages.leadsTo(read.page, here, last)),
    ),
    lemmaReadersLonePage: Implies(
      lone.truncate(wordBits).any(),
      pages.is(own.lonePage, { list: LONE, number: pages.ofWord(lone) }),
    ),
    lemmaReadersWay: Implies(
      goesOn.and(isShared.or(hasEntered.not())),
      pages.leadsTo(If(isShared, reading.list.head, h.portsOf(unitBuffer).outputs.nextPage), next, last),
    ),
    lemmaLinkIsThere: Implies(
      All(goesOn, isShared.not(), hasEntered),
      pages.at(read.page).hasLink,
      link.valid.and(link.payload.from.eq(read.page)).not(),
    ),
  });
}

export function followPages(
  h: CoreHarness,
  choices: Choices,
  requests: Requests,
  readRequests: ReadRequests,
  slots: Slots,
): Storage {
  const { released } = readRequests.tallies;
  const loneEnd = h.shared(
    If(isLoneFrame(requests.done), loneWord(released, requests.done.index.add(1)), released.lone),
  );
  const storage = { pages: new Pages(h), loneEnd };
  followPageLinker(h, choices, requests, released, storage);
  checkSpans(h, requests, readRequests, slots, storage);
  checkPageLinker(h, requests, readRequests, storage);
  checkBatches(h, readRequests, storage);
  checkReader(h, readRequests, storage);
  return storage;
}
