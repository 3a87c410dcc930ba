// Lemmas from the page linker to the reader: releases and read requests follow each other with no gap.
import { All, Any, Choose, Concat, Constant, Gate, If, type Value } from "../../hdl/lang/index.js";
import { directProbe } from "../../hdl/rsc/stream/direct.js";
import type { WriteRequest } from "../../hdl/rsc/stream/dispatcher.js";
import { pageLinker, pageLinkerProbe } from "../../hdl/rsc/stream/page-linker.js";
import { reader, readerProbe } from "../../hdl/rsc/stream/reader.js";
import { schedulerProbe, type ReadRequest } from "../../hdl/rsc/stream/scheduler.js";
import { sequencerProbe } from "../../hdl/rsc/stream/sequencer.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { followBeats } from "../beats.js";
import type { CoreHarness } from "../blocks.js";
import { Implies, Same, type Values } from "../harness.js";
import { layOutQueue, type Place } from "../queue.js";
import type { Claim } from "./claim.js";
import {
  batchOf,
  singleOf,
  tallyAfter,
  type Batch,
  type ReadBeat,
  type Reading,
  type Single,
  type Tally,
} from "./batches.js";
import { followOutput } from "./output.js";
import type { Requests } from "./requests.js";
import { lineUp } from "../line.js";
import { PAGE_NUMBER_BITS, SMALL, type Choices } from "./small-core.js";

export interface ReadRequests {
  /** After all that is released, before what the scheduler has in hand, and read; and between any two batches. */
  readonly tallies: Readonly<Record<"released" | "inHand" | "read", Tally>> & {
    readonly all: readonly Tally[];
  };
  readonly releases: readonly Batch[];
  readonly scheduled: Single;
  readonly queued: readonly (Single & { readonly readRequest: ReadRequest })[];
  readonly reading: Reading;
  /** From the reader's first stage to the one in which it frees a slot. */
  readonly readBeats: readonly ReadBeat[];
  /** The first ticket whose slot, if it has one, is not freed. */
  readonly unfreedTicket: Value;
  /** The pages of lone frames and of trailers that have been read. */
  readonly freed: Values<"lone" | "waste">;
  readonly isDirect: Value;
  /** How far a word of the lone page list is from the start of its first lent page. */
  wordsAhead(word: Value): Value;
}

/** What the requests call for, counted as the page linker does their beats. */
function tallyReleased(h: CoreHarness, { placed, done }: Requests, isDirect: Value): Tally {
  const { lane, word } = h.plan.bits;
  const { valid, index, hasMore, task } = placed;
  const layout = { beat: index.width, lone: PAGE_NUMBER_BITS + word, waste: PAGE_NUMBER_BITS };
  const { beat, lone, waste } = h.top.register("ghost_released", layout, 0);
  const pageOf = (byte: Value): Value => byte.slice(lane + word).extend(PAGE_NUMBER_BITS);
  const trailerPages = pageOf(task.own.lastByte).sub(pageOf(task.own.lastPayloadByte));
  h.top.update(beat, If(hasMore, If(isDirect, beat.add(1), beat), 0), valid);
  h.top.update(
    lone,
    lone.add(index.sub(beat).extend(lone.width)).add(1),
    All(valid, task.isAlone, Any(hasMore, isDirect).not()),
  );
  h.top.update(waste, waste.add(trailerPages), All(valid, task.request.joins, index.eq(0)));
  return { ticket: done.books.ticket, beat, lone, waste };
}

/** The releases from the page linker to the scheduler, and the steps that it takes from there. The oldest first. */
function followReleases(h: CoreHarness, released: Tally): { releases: Batch[]; lookingUp: Single } {
  const { top } = h;
  const { valid, payload } = h.portsOf(pageLinker).outputs.release;
  const { release: coming } = h.probe(pageLinkerProbe).coming;
  const scheduling = h.probe(schedulerProbe);
  const making = batchOf(coming.valid, coming.payload, h.pastSinceReset(released));
  const pushed = batchOf(valid, payload, h.pastSinceReset(making.before));
  const { places, pops } = layOutQueue(h, scheduling.releases, SMALL.queueWords, pushed.before);

  const { left, current, takes, isBusy } = h.probe(sequencerProbe);
  const before = h.ghost("in_hand", released);
  const hasWork = Any(left.hasSweeps, left.hasUnit, left.hasList);
  const inHand = batchOf(hasWork, { ...current, ...left }, before);
  const step = h.shared({
    ...inHand,
    ...{ valid: Any(takes.sweep, takes.unit, takes.list), slot: scheduling.slot },
    ...{ sweeps: Constant(0n, left.sweeps.width), hasUnit: takes.sweep.or(takes.unit) },
    ...{ isLone: takes.list.and(inHand.isLone), isDiscard: takes.list.and(inHand.isDiscard) },
  });
  top.update(before, Choose(pops, places[0].ghost, tallyAfter(h, step)));
  h.assert({
    lemmaInHand: All(left.hasSweeps.eq(left.sweeps.any()), isBusy.eq(hasWork)),
  });
  return {
    releases: [
      inHand,
      ...places.map(({ valid, word, ghost }) => batchOf(valid, word, ghost)),
      pushed,
      making,
    ],
    lookingUp: h.pastSinceReset(step),
  };
}

function followReader(
  h: CoreHarness,
  choices: Choices,
  oldest: Place<ReadRequest, Tally>,
  isOffered: Value,
): Reading {
  const { lane, frameBytes } = h.plan.bits;
  const next = { valid: isOffered, lastIndex: oldest.word.lastByte.slice(lane) };
  const { beat, lastIndex, takesRun } = followBeats(h, h.portsOf(reader).module, next, choices.readerMayGo);
  const taken = h.top.pipe("ghost_reading", { word: oldest.word, ghost: oldest.ghost }, takesRun);
  const single = singleOf(h, { valid: beat.valid.or(beat.last.not()), ...taken });
  h.assert({
    lemmaReadersReadRequest: Implies(
      single.valid,
      Same(h.probe(readerProbe).current, taken.word),
      lastIndex.eq(taken.word.lastByte.slice(lane)),
    ),
  });
  const index = beat.index.truncate(frameBytes - lane);
  return { ...single, steps: beat.valid, index, beatsRead: h.shared(If(beat.valid, index, index.add(1))) };
}

export function followReadRequests(
  h: CoreHarness,
  choices: Choices,
  claim: Claim,
  requests: Requests,
): ReadRequests {
  const { word: wordBits, lane } = h.plan.bits;
  const { ahead } = claim;
  const isDirect = h.portsOf(writer).outputs.direct.valid;
  const released = tallyReleased(h, requests, isDirect);
  const { releases, lookingUp } = followReleases(h, released);
  const { places, pushed, head } = layOutQueue(
    h,
    h.probe(schedulerProbe).readRequests,
    SMALL.queueWords,
    h.pastSinceReset(lookingUp.before),
  );
  const queued = [...places, pushed].map((place) => singleOf(h, place));
  const reading = followReader(h, choices, places[0], head.valid);

  const { before, beatsRead, isLone, isDiscard } = reading;
  const partly = {
    ticket: before.ticket,
    beat: before.beat.add(Gate(isDiscard.not(), beatsRead)),
    lone: before.lone.add(Gate(isLone, beatsRead).extend(before.lone.width)),
    waste: before.waste.add(Gate(isDiscard, beatsRead.slice(wordBits)).extend(PAGE_NUMBER_BITS)),
  };
  const freed = h.top.forward("freed", { lone: PAGE_NUMBER_BITS, waste: PAGE_NUMBER_BITS });
  const wordsAhead = (word: Value): Value => word.sub(Concat(freed.lone, Constant(0n, wordBits)));
  const distances = ({ ticket, lone, waste }: Tally): Value[] => [
    ahead(ticket),
    wordsAhead(lone),
    waste.sub(freed.waste),
  ];
  const batches = [reading, ...queued, lookingUp, ...releases];
  const afters = h.shared(batches.map((batch) => tallyAfter(h, batch)));
  const doesNotWrap = (before: Tally, after: Tally): Value =>
    All(...distances(before).map((distance, at) => distance.le(distances(after)[at])));
  const tallies = lineUp(
    h,
    "batch",
    batches.map(({ valid, before }, at) => ({
      valid,
      before: at === 0 ? partly : before,
      after: afters[at],
    })),
    released,
    doesNotWrap,
  );
  const [read] = tallies;
  h.top.drive(freed, { lone: read.lone.slice(wordBits), waste: read.waste });

  const direct = {
    valid: isDirect,
    last: requests.placed.hasMore.not(),
    turn: { ticket: released.ticket, beat: released.beat },
  };
  const output = followOutput(h, claim, { reading, read: { ticket: read.ticket, beat: read.beat }, direct });
  batches.forEach(({ valid, before, sweeps, hasUnit, isLone, isDiscard, list }, at) =>
    h.assert({
      [`lemma_batch${at}_is_well_formed`]: Implies(
        valid,
        All(Any(sweeps.any(), hasUnit, isLone, isDiscard), sweeps.le(SMALL.flows)),
        Implies(before.beat.any(), isLone.andNot(sweeps.any().or(hasUnit))),
        Implies(isLone, before.beat.addWithCarry(list.lastByte.slice(lane)).msb.not()),
      ),
    }),
  );
  [reading, ...queued].forEach(({ valid, readRequest, before, isLone }, at) =>
    h.assert({
      [`lemma_read_request${at}_is_well_formed`]: Implies(
        valid,
        All(
          readRequest.lastByte.le(h.plan.maxFrame),
          readRequest.isSingleBeat.eq(readRequest.lastByte.lt(h.plan.beatBytes)),
        ),
        readRequest.firstWord.eq(Gate(isLone, before.lone.truncate(wordBits))),
        readRequest.isUnit.and(readRequest.isDiscard).not(),
        Implies(readRequest.isMerged, readRequest.isUnit),
      ),
    }),
  );

  const tickets = [...output.turns, ...tallies, ...requests.between, requests.books].map(
    ({ ticket }) => ticket,
  );
  h.assert({
    lemmaTicketsAreInOrder: All(
      ...tickets.slice(1).map((ticket, at) => ahead(tickets[at]).le(ahead(ticket))),
      Implies(h.port("m_axis_tvalid").and(h.port("m_axis_tlast")), ahead(output.turns[1].ticket).any()),
      ...requests.pending.map(({ isNew, task }) =>
        Implies(isNew, ahead(released.ticket).le(ahead(task.before.ticket))),
      ),
      ...requests.pending.map(({ isUnfinished, task }) =>
        Implies(
          isUnfinished,
          ahead(released.ticket).le(ahead(task.midway.ticket)),
          ahead(task.midway.ticket).le(ahead(task.after.ticket)),
        ),
      ),
    ),
  });

  const isInOrder = (...each: Tally[]): Value =>
    All(...each.slice(1).map((tally, at) => doesNotWrap(each[at], tally)));
  tallies
    .slice(1)
    .forEach((tally, at) => h.assert({ [`lemma_tally${at}_is_after`]: isInOrder(read, tallies[1], tally) }));
  tallies
    .toReversed()
    .forEach((tally, at) => h.assert({ [`lemma_tally${at}_is_before`]: isInOrder(tally, released) }));

  const isBusy = Any(...[...batches, ...output.readBeats].map(({ valid }) => valid));
  const { placed, done } = requests;
  const isStillDirect = done.hasMore.and(released.beat.eq(done.index.add(1)));
  const isUnhindered = ({ closesUnit, sweeps }: WriteRequest): Value => closesUnit.or(sweeps.any()).not();
  h.assert({
    directBeatOvertakesNothing: Implies(isDirect, isBusy.not()),
    lemmaQuiet: Implies(h.probe(directProbe).isQuiet.or(isStillDirect), isBusy.not()),
    lemmaRecent: Implies(releases[releases.length - 2].valid, h.probe(directProbe).history.bit(3)),
    lemmaDirectBeats: All(
      Implies(
        isDirect,
        placed.valid,
        placed.task.isAlone,
        If(placed.index.any(), isStillDirect, isUnhindered(placed.task.request)),
      ),
      Implies(done.hasMore, isStillDirect.eq(h.past(h.probe(directProbe).isDirect, 2))),
      Implies(
        released.beat.any(),
        done.hasMore,
        done.task.isAlone,
        isUnhindered(done.task.request),
        released.beat.le(done.index.add(1)),
      ),
    ),
    lemmaSchedulersLoneWord: h
      .probe(schedulerProbe)
      .loneWord.eq(tallies[queued.length].lone.truncate(wordBits)),
  });
  return {
    tallies: { released, inHand: tallies[batches.indexOf(releases[0])], read, all: tallies },
    ...{ releases, scheduled: lookingUp, queued, reading, freed, isDirect, wordsAhead, ...output },
  };
}
