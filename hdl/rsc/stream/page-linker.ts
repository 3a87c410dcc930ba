import {
  All,
  Any,
  anyStage,
  Choose,
  If,
  Probe,
  stageOf,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { stateTable } from "../../lib/state-table.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../seam.js";
import type { PlacedBeat } from "./writer.js";

/** Pages linked in order, and how far the last byte is from the first. */
export type PageList = { readonly head: Value; readonly lastByte: Value };

/** What may leave, in this order: swept units, the next closed unit, and a list of pages that is no unit. */
export type Release = {
  readonly sweeps: Value;
  readonly hasUnit: Value;
  readonly hasList: Value;
  readonly list: PageList;
  /** The page list is not a frame, but a trailer that its unit no longer needs. */
  readonly isDiscard: Value;
  readonly reason: Value;
  readonly sideband: Sideband;
};

/** What a unit keeps of its first frame. */
export type Origin = { readonly head: Value; readonly sideband: Sideband };

export type PageLinkerInputs = {
  readonly beat: PlacedBeat;
  readonly nextEntry: Value;
  readonly freePage: Value;
};

export type PageLinkerOutputs = {
  readonly target: Readonly<Record<"page" | "previousPage" | "word", Value>>;
  readonly link: Flow<Readonly<Record<"from" | "to", Value>>>;
  readonly origin: Flow<{ readonly slot: Value; readonly origin: Origin }>;
  readonly release: Flow<Release>;
};

/** A unit's pages that hold nothing but its first frame's trailer. */
export type Trailer = { readonly exists: Value; readonly list: PageList };

export const pageLinkerProbe = new Probe<
  Readonly<Record<"tail" | "lastPage" | "lonePage" | "hasList" | "hasHead" | "trailerEntry", Value>> & {
    /** Of the frame in hand. */
    readonly list: PageList;
    /** The two tables by entry. The second is read for `trailerEntry`. */
    readonly unitTails: Value;
    readonly trailers: Trailer;
    /** `link.valid` and `release`, a cycle early. */
    readonly coming: { readonly links: Value; readonly release: Flow<Release> };
  }
>("the page linker");

export function pageLinker(
  m: Module,
  plan: Plan,
  { beat, nextEntry, freePage }: PageLinkerInputs,
): PageLinkerOutputs {
  m.describe("Links pages into a list for each unit or lone frame, and releases what is complete.", {
    target: "The pages of the beat's word and of the word before.",
    link: "One page follows another.",
    origin: "What a unit keeps of its first frame.",
    release: "What may leave now.",
  });
  const { request, needsPage } = beat;
  m.head(stageOf(beat), "find the beat's page", "link it, and release what is complete");
  const page = m.forward("page", plan.bits.page, stageOf(beat));
  const unitTail = stateTable(m, "unit_tail", {
    style: plan.entryStyle,
    write: {
      enable: beat.valid.and(request.joins.or(request.opens.andNot(beat.isTrailer))),
      address: request.entry,
      data: page,
    },
    readAddress: nextEntry,
    collides: true,
  });
  const lastPage = m.pipe("last_page", page, beat.valid);
  const isAlone = m.wire("is_alone", Any(request.joins, request.opens).not());
  const lonePage = m.pipe("lone_page", freePage, needsPage.and(isAlone));
  const tail = m.wire("tail", If(isAlone, anyStage(lonePage), If(beat.first, unitTail, anyStage(lastPage))));
  m.drive(page, If(needsPage, freePage, tail));

  // A first frame is stored whole, as it may leave alone. Pages that hold only its trailer are noted as a page list of
  // their own, to be thrown away if a segment joins. A lone frame's page list is what did not go out directly.
  const { hasList, hasHead } = m.register("frame", { hasList: 1, hasHead: 1 });
  const had = m.wire("had", { list: hasList.andNot(beat.first), head: hasHead.andNot(beat.first) });
  const takesHead = m.wire(
    "takes_head",
    All(needsPage, had.head.not(), isAlone.or(request.opens.and(beat.isTrailer))),
  );
  const startsList = m.wire("starts_list", takesHead.or(beat.isStoredAlone).andNot(had.list));
  m.when(beat.valid, () => {
    m.set(hasList, had.list.or(startsList));
    m.set(hasHead, had.head.or(takesHead));
  });
  const list = {
    head: m.pipe("list_head", freePage, takesHead),
    lastByte: m.pipe("list_last_byte", beat.bytesLeft, startsList),
  };
  const startsUnit = m.wire("starts_unit", All(beat.valid, beat.first, request.opens));

  const links = needsPage.and(request.joins.or(If(request.opens, beat.first.not(), had.head)));

  const done = {
    ...m.pipeWithReset("done", {
      first: beat.valid.and(beat.first),
      last: beat.valid.and(beat.last),
      startsUnit,
      link: links,
    }),
    ...m.pipe("done", { request, tail, word: beat.word }),
  };
  const isInUnit = m.wire("is_in_unit", done.request.joins.or(done.request.opens));
  const trailer = stateTable(m, "trailer", {
    style: plan.entryStyle,
    write: { enable: done.last.and(isInUnit), address: done.request.entry, data: { exists: hasList, list } },
    readAddress: m.pipe("trailer_entry", nextEntry),
    collides: true,
  });

  // What closed before the frame is released at its first beat: it need not wait, and the frame may need its pages.
  const isDiscard = m.wire("is_discard", All(done.first, done.request.joins, trailer.exists));
  const release = {
    sweeps: If(done.first, done.request.sweeps, 0),
    hasUnit: done.request.closesUnit.and(If(done.request.joins, done.last, done.first)),
    hasList: isDiscard.or(All(done.last, isInUnit.not(), hasList)),
    list: Choose(done.request.joins, trailer.list, list),
    isDiscard,
    reason: done.request.reason,
    sideband: done.request.sideband,
  };
  const releases = Any(done.first.and(done.request.sweeps.any()), release.hasUnit, release.hasList);
  pageLinkerProbe.offer(m, {
    ...{ tail, lastPage, lonePage, hasList, hasHead, list, unitTails: unitTail, trailers: trailer },
    trailerEntry: done.request.entry,
    coming: { links, release: { valid: releases, payload: release } },
  });
  return {
    target: { page: lastPage, previousPage: done.tail, word: done.word },
    link: { valid: done.link, payload: { from: done.tail, to: lastPage } },
    origin: {
      valid: done.startsUnit,
      payload: { slot: done.request.slot, origin: { head: lastPage, sideband: done.request.sideband } },
    },
    release: { valid: m.pipeWithReset("releases", releases), payload: m.pipe("release", release) },
  };
}
