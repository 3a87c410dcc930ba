import {
  All,
  Any,
  anyStage,
  Choose,
  If,
  stageOf,
  type Module,
  type Stream,
  type Value,
} from "../../lang/index.js";
import { stateTable } from "../../lib/state-table.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../seam.js";
import type { PlacedBeat } from "./writer.js";

/** Pages linked in order, and how far the last byte is from the first. */
export type Chain = { readonly head: Value; readonly lastByte: Value };

/** What may leave, in this order: swept units, the next closed unit, and a chain of pages that is no unit. */
export type Release = {
  readonly sweeps: Value;
  readonly hasUnit: Value;
  readonly hasChain: Value;
  readonly chain: Chain;
  /** The chain is not a frame, but a trailer that its unit no longer needs. */
  readonly isWaste: Value;
  readonly reason: Value;
  readonly sideband: Sideband;
};

/** What a unit keeps of its first frame. */
export type Origin = { readonly head: Value; readonly sideband: Sideband };

export type PagerInputs = {
  readonly beat: PlacedBeat;
  readonly nextEntry: Value;
  readonly freePage: Value;
};

export type PagerOutputs = {
  readonly target: Readonly<Record<"page" | "previousPage" | "word", Value>>;
  readonly link: Stream<Readonly<Record<"from" | "to", Value>>>;
  readonly origin: Stream<{ readonly slot: Value; readonly origin: Origin }>;
  readonly release: Stream<Release>;
};

export function pager(m: Module, plan: Plan, { beat, nextEntry, freePage }: PagerInputs): PagerOutputs {
  m.describe("Links pages into a chain for each unit or lone frame, and releases what is complete.", {
    target: "The pages of the beat's word and of the word before.",
    link: "One page follows another.",
    origin: "What a unit keeps of its first frame.",
    release: "What may leave now.",
  });
  const { job, needsPage } = beat;
  m.head(stageOf(beat), "find the beat's page", "link it, and release what is complete");
  const page = m.forward("page", plan.bits.page, stageOf(beat));
  const unitTail = stateTable(m, "unit_tail", {
    style: plan.entryStyle,
    write: {
      enable: beat.valid.and(job.joins.or(job.opens.andNot(beat.isTrailer))),
      address: job.entry,
      data: page,
    },
    readAddress: nextEntry,
    collides: true,
  });
  const lastPage = m.pipe("last_page", page, beat.valid);
  const isAlone = m.wire("is_alone", Any(job.joins, job.opens).not());
  const lonePage = m.pipe("lone_page", freePage, needsPage.and(isAlone));
  const tail = m.wire("tail", If(isAlone, anyStage(lonePage), If(beat.first, unitTail, anyStage(lastPage))));
  m.drive(page, If(needsPage, freePage, tail));

  // A first frame is stored whole, as it may leave alone. Pages that hold only its trailer are noted as a chain of
  // their own, to be thrown away if a segment joins. A lone frame's chain is what did not go out directly.
  const { hasChain, hasHead } = m.register("frame", { hasChain: 1, hasHead: 1 });
  const had = m.wire("had", { chain: hasChain.andNot(beat.first), head: hasHead.andNot(beat.first) });
  const takesHead = m.wire(
    "takes_head",
    All(needsPage, had.head.not(), isAlone.or(job.opens.and(beat.isTrailer))),
  );
  const startsChain = m.wire("starts_chain", takesHead.or(beat.isStoredAlone).andNot(had.chain));
  m.update(
    { hasChain, hasHead },
    { hasChain: had.chain.or(startsChain), hasHead: had.head.or(takesHead) },
    beat.valid,
  );
  const chain = {
    head: m.pipe("chain_head", freePage, takesHead),
    lastByte: m.pipe("chain_last_byte", beat.bytesLeft, startsChain),
  };
  const startsUnit = m.wire("starts_unit", All(beat.valid, beat.first, job.opens));

  const done = {
    ...m.pipeWithReset("done", {
      first: beat.valid.and(beat.first),
      last: beat.valid.and(beat.last),
      startsUnit,
      link: needsPage.and(job.joins.or(If(job.opens, beat.first.not(), had.head))),
    }),
    ...m.pipe("done", { job, tail, word: beat.word }),
  };
  const isInUnit = m.wire("is_in_unit", done.job.joins.or(done.job.opens));
  const trailer = stateTable(m, "trailer", {
    style: plan.entryStyle,
    write: { enable: done.last.and(isInUnit), address: done.job.entry, data: { exists: hasChain, chain } },
    readAddress: m.pipe("trailer_entry", nextEntry),
    collides: true,
  });

  // What closed before the frame is released at its first beat: it need not wait, and the frame may need its pages.
  const isWaste = m.wire("is_waste", All(done.first, done.job.joins, trailer.exists));
  const release = {
    sweeps: If(done.first, done.job.sweeps, 0),
    hasUnit: done.job.closesUnit.and(If(done.job.joins, done.last, done.first)),
    hasChain: isWaste.or(All(done.last, isInUnit.not(), hasChain)),
    chain: Choose(done.job.joins, trailer.chain, chain),
    isWaste,
    reason: done.job.reason,
    sideband: done.job.sideband,
  };
  const releases = Any(done.first.and(done.job.sweeps.any()), release.hasUnit, release.hasChain);
  return {
    target: { page: lastPage, previousPage: done.tail, word: done.word },
    link: { valid: done.link, payload: { from: done.tail, to: lastPage } },
    origin: {
      valid: done.startsUnit,
      payload: { slot: done.job.slot, origin: { head: lastPage, sideband: done.job.sideband } },
    },
    release: { valid: m.pipeWithReset("releases", releases), payload: m.pipe("release", release) },
  };
}
