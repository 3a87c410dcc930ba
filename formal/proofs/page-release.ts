import { All, If } from "../../hdl/lang/index.js";
import { reader, readerProbe } from "../../hdl/rsc/stream/reader.js";
import { unitBuffer, unitBufferProbe } from "../../hdl/rsc/stream/unit-buffer.js";
import { followBeats } from "../beats.js";
import { CoreHarness } from "../blocks.js";
import { Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";

export const pageReleaseProof: Proof = {
  name: "page-release",
  claim:
    "The reader goes from the page that a lone frame shares with the one before, to a page list's head, and then to each page's link. It frees each once, after its last word, but leaves a lone frame's last page until that is full.",
  assumes: [
    "A read request is marked as a single beat just when it is one, and only a lone frame begins inside a page (bytes).",
    "No link is written from a page that the reader is at and has not yet freed (bytes).",
  ],
  fault: {
    description: "While the reader waits it reads a freed page's link again, which may by then be another's.",
    plant: (h) => h.override(h.portsOf(unitBuffer).inputs.read.entersPage, (enters) => enters.or(1)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, plan } = h;
    const { inputs, outputs } = h.portsOf(reader);
    const { readRequest, hasRoom } = h.cut("reader", {
      readRequest: inputs.readRequest,
      hasRoom: inputs.hasRoom,
    });
    const link = h.cut("link", h.portsOf(unitBuffer).inputs.link);
    const { head, lastByte, isSingleBeat, firstWord, isUnit, isDiscard } = readRequest.payload;
    const queue = { valid: readRequest.valid, lastIndex: lastByte.slice(plan.bits.lane) };
    const { beat, takesRun } = followBeats(h, h.portsOf(reader).module, queue, hasRoom);
    const { read, freedPage } = outputs;
    const run = top.pipe(
      "ghost_read_request",
      { head, firstWord, isAlone: isUnit.or(isDiscard).not() },
      takesRun,
    );
    const position = beat.index.addWithCarry(run.firstWord.extend(beat.index.width));
    const word = position.truncate(plan.bits.word);
    const isInRun = beat.valid.or(beat.last.not());
    const entersPage = beat.valid.and(word.eq(0).or(beat.index.eq(0)));
    const pagesPassed = position.slice(plan.bits.word);
    const isInSharedPage = run.firstWord.any().and(pagesPassed.eq(0));
    const isAtHead = pagesPassed.eq(run.firstWord.any().extend(pagesPassed.width));
    const readsAlone = isInRun.and(run.isAlone);
    const hasLonePage = top.pipeWithReset("ghost_has_lone_page", readsAlone, readsAlone);
    const lonePage = top.pipe("ghost_lone_page", read.page, readsAlone);

    // The solver picks one page. What counts is its link up to the cycle in which it is freed.
    const page = h.chosen("page", plan.bits.page);
    const isAtPage = isInRun.and(read.page.eq(page));
    const isFreed = word.all().andNot(beat.valid);
    const stored = followWord(h, h.probe(unitBufferProbe).links, page);
    const ownLink = If(isFreed, top.pipe("ghost_link", stored, isFreed.not()), stored);
    const followsLink = h
      .pastSinceReset(All(isAtPage, beat.last.not(), isInSharedPage.not()))
      .and(entersPage);
    h.assume({
      singleBeatsAreMarked: isSingleBeat.eq(lastByte.lt(plan.beatBytes)),
      onlyLoneFramesShare: Implies(firstWord.any(), isUnit.or(isDiscard).not()),
      linkIsLeftAlone: Implies(isAtPage.andNot(isFreed), link.valid.and(link.payload.from.eq(page)).not()),
    });
    const own = h.probe(readerProbe);
    h.assert({
      eachPageIsFreedOnce: freedPage.valid.eq(beat.valid.and(beat.last.andNot(run.isAlone).or(word.all()))),
      freesThePageThatItRead: Implies(freedPage.valid, freedPage.payload.eq(read.page), read.word.eq(word)),
      startsAtTheHead: Implies(isInRun.and(isAtHead), read.page.eq(run.head)),
      sharesTheLastLonePage: Implies(All(isInRun, isInSharedPage, hasLonePage), read.page.eq(lonePage)),
      lemmaRun: Implies(
        isInRun,
        Same([read.word, own.current.head, own.isInSharedPage], [word, run.head, isInSharedPage]),
        own.current.isUnit.or(own.current.isDiscard).ne(run.isAlone),
        Implies(run.firstWord.any(), run.isAlone),
      ),
      lemmaLonePage: Implies(
        readsAlone.or(hasLonePage),
        own.lonePage.eq(If(readsAlone, read.page, lonePage)),
      ),
      staysInItsPage: Implies(isInRun.andNot(entersPage), read.page.eq(h.past(read.page))),
      followsTheLink: Implies(followsLink, read.page.eq(h.past(ownLink))),
      lemmaLink: Implies(isAtPage.andNot(entersPage.or(beat.last)), h.lift(inputs.nextPage).eq(ownLink)),
    });
    h.cover({
      freedPageIsLinkedAnew: followsLink.and(h.past(ownLink.ne(stored))),
      leavesASharedPage: All(entersPage, isAtHead, run.firstWord.any(), hasLonePage),
      backToBackLists: All(takesRun, freedPage.valid, beat.index.gt(2 ** plan.bits.word)),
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
