import { All, If, type Value } from "../../hdl/lang/index.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { unitBuffer } from "../../hdl/rsc/stream/unit-buffer.js";
import { followBeats } from "../beats.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";

export const pageReleaseProof: Proof = {
  name: "page-release",
  claim:
    "The reader frees as many pages of a departing chain as its length takes, each once and after its last word: the head, and then each page's link.",
  assumes: [
    "A departure is marked as a single beat just when it is one.",
    "No link is written from a page that the reader is at and has not yet freed.",
  ],
  fault: {
    description: "While the reader waits it reads a freed page's link again, which may by then be another's.",
    plant: (h) => h.rewire("buffer.read_enters_page", (enters) => enters.or(1)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, plan } = h;
    const { inputs, outputs } = h.block("reader", reader);
    const { departure, hasRoom } = h.cut("reader", { departure: inputs.departure, hasRoom: inputs.hasRoom });
    const link = h.cut("link", h.block("buffer", unitBuffer).inputs.link);
    const { head, lastByte, isSingleBeat } = departure.payload;
    const queue = { valid: departure.valid, lastIndex: lastByte.slice(plan.bits.lane) };
    const { beat, takesRun } = followBeats(h, "reader", queue, hasRoom);
    const { read, freedPage } = outputs;
    const word = beat.index.truncate(plan.bits.word);
    const isInRun = beat.valid.or(beat.last.not());
    const entersPage = beat.valid.and(word.eq(0));

    // The solver picks one page. What counts is its link up to the cycle in which it is freed.
    const page = h.chosen("page", plan.bits.page);
    const isAtPage = isInRun.and(read.page.eq(page));
    const isFreed = word.all().andNot(beat.valid);
    const stored = followWord<Value>(h, "buffer.links", page);
    const ownLink = If(isFreed, top.pipe("ghost_link", stored, isFreed.not()), stored);
    const followsLink = h.pastSinceReset(isAtPage.andNot(beat.last)).and(entersPage);
    h.assume({
      singleBeatsAreMarked: isSingleBeat.eq(lastByte.lt(plan.beatBytes)),
      linkIsLeftAlone: Implies(isAtPage.andNot(isFreed), link.valid.and(link.payload.from.eq(page)).not()),
    });
    h.assert({
      eachPageIsFreedOnce: freedPage.valid.eq(beat.valid.and(beat.last.or(word.all()))),
      freesThePageThatItRead: Implies(freedPage.valid, freedPage.payload.eq(read.page), read.word.eq(word)),
      startsAtTheHead: Implies(h.pastSinceReset(takesRun), read.page.eq(h.past(head))),
      staysInItsPage: Implies(isInRun.andNot(entersPage), read.page.eq(h.past(read.page))),
      followsTheLink: Implies(followsLink, read.page.eq(h.past(ownLink))),
      lemmaLink: Implies(isAtPage.andNot(entersPage.or(beat.last)), h.lift(inputs.nextPage).eq(ownLink)),
    });
    h.cover({
      freedPageIsLinkedAnew: followsLink.and(h.past(ownLink.ne(stored))),
      backToBackChains: All(takesRun, freedPage.valid, beat.index.gt(2 ** plan.bits.word)),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 4 },
      reach: 14,
      parameters: "this configuration",
    };
  },
};
