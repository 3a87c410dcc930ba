// A record of the pages: each lent one is the nth of one list, and links to the next. A list is a slot's unit, all
// lone frames end to end, or all useless trailers end to end.
import { All, Any, Choose, Constant, Gate, If, range, type Value } from "../../hdl/lang/index.js";
import { pageLinkerProbe } from "../../hdl/rsc/stream/page-linker.js";
import { unitBuffer, unitBufferProbe } from "../../hdl/rsc/stream/unit-buffer.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, NEVER, Same, Select, type Values } from "../harness.js";
import { allWords } from "../rams.js";
import { PAGE_NUMBER_BITS, SMALL } from "./small-core.js";

export type Label = Values<"list" | "number">;

/** `last` is the number of the last page of its lone frame or its trailer. */
export type Page = Label & Values<"isLent" | "hasLink" | "last">;

/** The numbers of a page list's lent pages. */
export type Span = Values<"first" | "end">;

/** What the page linker does with a beat. A join `cuts` the pages from `kept` on off its unit, as waste. */
export type Paging = Values<"list" | "takes" | "page" | "isLinked" | "last" | "cuts" | "kept">;

const LIST_BITS = Math.log2(SMALL.slots) + 1;
export const [LONE, WASTE] = [0, 1].map((kind) => Constant(SMALL.slots + kind, LIST_BITS));
export const listOf = (slot: Value): Value => slot.extend(LIST_BITS);

export class Pages {
  readonly all: readonly Page[];
  /** By page list. */
  readonly spans: readonly Span[];

  constructor(private readonly h: CoreHarness) {
    const number = PAGE_NUMBER_BITS;
    const layout = { isLent: 1, hasLink: 1, list: LIST_BITS, number, last: number };
    this.all = range(SMALL.pages).map((at) => h.top.register(`ghost_page${at}`, layout, 0));
    this.spans = range(SMALL.slots + 2).map((at) =>
      h.top.register(`ghost_list${at}`, { first: number, end: number }, 0),
    );
  }

  /** The number of the page with this byte of a unit. */
  ofByte(byte: Value): Value {
    return byte.slice(this.h.plan.bits.lane + this.h.plan.bits.word).extend(PAGE_NUMBER_BITS);
  }

  ofWord(word: Value): Value {
    return word.slice(this.h.plan.bits.word);
  }

  /** How many pages this many words take. */
  forWords(words: Value): Value {
    return this.ofWord(words.sub(1)).add(1);
  }

  /** For each page, whether it has this label. */
  with({ list, number }: Label): Value[] {
    const label = this.h.shared({ list, number });
    return this.all.map((page) => page.isLent.and(Same<Label>(label, page)));
  }

  is(page: Value, { list, number }: Label): Value {
    const found = this.at(page);
    return found.isLent.and(Same<Label>({ list, number }, found));
  }

  /** Whether the page has this label, and the run of links from it ends at the number `last`. */
  leadsTo(page: Value, label: Label, last: Value): Value {
    return this.is(page, label).and(Implies(label.list.msb, this.at(page).last.eq(last)));
  }

  at(page: Value): Page {
    return Select(page, this.all);
  }

  spanOf(list: Value): Span {
    return Select(list, this.spans);
  }
}

/** Enters what the page linker and the reader do. Returns the label of the page that is taken. */
function enter(h: CoreHarness, pages: Pages, paging: Paging, freed: Values<"valid" | "payload">): Label {
  const { list, takes, cuts, kept } = paging;
  const [own, waste] = [h.shared(pages.spanOf(list)), pages.spanOf(WASTE)];
  const wasteEnd = h.shared(waste.end.add(Gate(cuts, own.end.sub(kept))));
  const label = h.shared({ list, number: If(cuts, kept, own.end) });
  const freedList = h.shared(pages.at(freed.payload).list);
  pages.spans.forEach(({ first, end }, at) => {
    const frees = freed.valid.and(freedList.eq(at));
    const grown = If(list.eq(at), label.number.add(takes.extend(PAGE_NUMBER_BITS)), end);
    const next = {
      first: If(frees, first.add(1), first),
      end: at === Number(WASTE.constant) ? wasteEnd : grown,
    };
    // A slot's next unit counts from 0 again.
    const isDone = at < SMALL.slots ? frees.and(next.first.eq(end)) : NEVER;
    h.top.update(
      [first, end],
      [next.first, next.end].map((number) => Gate(isDone.not(), number)),
    );
  });

  const before = pages.with({ list, number: label.number.sub(1) });
  pages.all.forEach((page, at) => {
    const isCut = h.shared(cuts.and(page.list.eq(list)));
    const wasted = { list: WASTE, number: waste.end.add(page.number.sub(kept)), last: wasteEnd.sub(1) };
    const staying = {
      ...Choose<typeof wasted>(isCut.and(page.number.ge(kept)), wasted, page),
      isLent: page.isLent.andNot(freed.valid.and(freed.payload.eq(at))),
      hasLink: page.hasLink.andNot(cuts.and(before[at])).or(All(takes, paging.isLinked, before[at])),
    };
    const taken = { ...label, last: paging.last, isLent: ALWAYS, hasLink: NEVER };
    h.top.update(page, Choose(takes.and(paging.page.eq(at)), taken, staying));
  });
  h.assume({
    newPageIsFree: Implies(takes, pages.at(paging.page).isLent.not()),
    listsFitTheBuffer: All(
      Implies(takes, label.number.sub(own.first).lt(SMALL.pages)),
      Implies(cuts, waste.end.sub(waste.first).addWithCarry(own.end.sub(kept)).le(SMALL.pages)),
    ),
  });
  return label;
}

export function keepPages(h: CoreHarness, pages: Pages, paging: Paging): void {
  const { freedPage } = h.lift(h.portsOf(unitBuffer).inputs);
  const label = enter(h, pages, paging, freedPage);
  const { list, takes, cuts, kept, isLinked } = paging;
  const own = pages.spanOf(list);
  const freed = h.shared(pages.at(freedPage.payload));
  const { tail, coming } = h.probe(pageLinkerProbe);
  const previous = { list, number: label.number.sub(1) };
  h.assert({
    pagesAreFreedInOrder: Implies(
      freedPage.valid,
      freed.isLent,
      freed.number.eq(pages.spanOf(freed.list).first),
    ),
    pagesAreLinkedInOrder: All(
      coming.links.eq(takes.and(isLinked)),
      Implies(takes.and(isLinked), pages.leadsTo(tail, previous, paging.last)),
      Implies(
        takes.andNot(isLinked),
        ...pages
          .with(previous)
          .map((is, at) => Implies(is, list.eq(LONE), pages.all[at].last.eq(previous.number))),
      ),
    ),
    unitsAreReadWhenWhole: All(
      Implies(
        takes.or(cuts).andNot(list.msb),
        own.first.eq(0),
        freedPage.valid.and(freed.list.eq(list)).not(),
      ),
      Implies(cuts, list.msb.not(), kept.any(), kept.le(own.end)),
    ),
    lemmaSpans: All(
      ...pages.spans.map(({ first, end }, at) =>
        at < SMALL.slots ? first.le(end).and(end.le(SMALL.pages)) : end.sub(first).le(SMALL.pages),
      ),
    ),
  });

  const links = allWords(h, h.probe(unitBufferProbe).links).next;
  pages.all.forEach(({ isLent, hasLink, list, number, last }, at) => {
    const { first, end } = h.shared(pages.spanOf(list));
    const isNewest = number.add(1).eq(end);
    h.assert({
      [`lemma_page${at}_is_in_its_span`]: Implies(
        isLent,
        list.le(WASTE),
        number.sub(first).lt(end.sub(first)),
      ),
      [`lemma_page${at}_has_no_twin`]: Implies(
        isLent,
        Any(...pages.with({ list, number }).slice(0, at)).not(),
      ),
      [`lemma_page${at}_has_its_link`]: Implies(
        isLent,
        If(
          hasLink,
          pages.leadsTo(links[at], { list, number: number.add(1) }, last),
          Any(list.msb.and(number.eq(last)), isNewest.and(list.ne(WASTE))),
        ),
      ),
    });
  });
}
