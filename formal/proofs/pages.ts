import { All, Gate, OneHot, type Value } from "../../hdl/lang/index.js";
import { dispatcher, dispatcherProbe } from "../../hdl/rsc/stream/dispatcher.js";
import { egress } from "../../hdl/rsc/stream/egress.js";
import { headerRewrite } from "../../hdl/rsc/stream/header-rewrite.js";
import { joiner } from "../../hdl/rsc/decide/joiner.js";
import { pageLinkerProbe } from "../../hdl/rsc/stream/page-linker.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { scheduler, schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { unitBuffer } from "../../hdl/rsc/stream/unit-buffer.js";
import { writerProbe } from "../../hdl/rsc/stream/writer.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { insideOf } from "../queue.js";
import { shortenRam } from "../rams.js";
import { neverWait, offerFrames, SMALL, smallCore } from "../small-core.js";

const CYCLES = 52;
const QUEUE_WORDS = 4;

/** Returns a bit for each page that is lent out. */
function checkOwnership(h: CoreHarness): Value {
  const { inputs, outputs } = h.portsOf(unitBuffer);
  const { takesPage, freedPage, aligned, target, link } = h.lift(inputs);
  const only = (event: Value, page: Value): Value => Gate(event, OneHot(page, SMALL.pages));
  const [taken, freed] = [only(takesPage, outputs.freePage), only(freedPage.valid, freedPage.payload)];
  const lent = h.top.register("ghost_lent", SMALL.pages, 0);
  h.top.update(lent, lent.andNot(freed).or(taken));

  h.assert({
    noPageIsOwnedTwice: taken.and(lent).eq(0),
    onlyOwnedPagesAreFreed: freed.andNot(lent).eq(0),
    // A write that is under way at a reset lands in an empty buffer.
    onlyOwnedPagesAreWritten: Implies(
      h.pastSinceReset(ALWAYS),
      Implies(aligned.lanes.any(), lent.at(target.page)),
      Implies(aligned.previousLanes.any(), lent.at(target.previousPage)),
      Implies(link.valid, lent.at(link.payload.from), lent.at(link.payload.to)),
    ),
  });
  h.cover({ fourPagesAreLent: lent.eq(0b1111) });
  return lent;
}

function checkReadRequests(h: CoreHarness, lentPages: Value): void {
  const { inputs } = h.portsOf(egress);
  const { valid, payload } = h.lift(inputs.push);
  const leaves = valid.and(payload.last);
  const { decision } = h.portsOf(joiner).outputs;
  const starts = h.lift(h.portsOf(dispatcher).inputs.frame.valid).andNot(decision.joined);
  const inside = h.count("inside", 3, [starts], [leaves]);
  const { beat } = h.lift(h.portsOf(headerRewrite).inputs);
  const sharedPage = Gate(
    h.probe(writerProbe).loneWord.any(),
    OneHot(h.probe(pageLinkerProbe).lonePage, SMALL.pages),
  );
  h.assert({
    noPageLeaks: Implies(inside.eq(0), lentPages.eq(sharedPage)),
    onlyFramesLeave: Implies(valid, inside.any()),
  });
  for (const { module } of [h.portsOf(scheduler), h.portsOf(headerRewrite)]) h.assertOwn(module);
  h.cover({
    mergedUnitLeaves: All(
      beat.valid,
      beat.last,
      beat.readRequest.isMerged,
      beat.readRequest.lastByte.ge(h.plan.pageBytes),
    ),
    trailerIsFreed: beat.readRequest.isDiscard.and(
      h.pastSinceReset(h.lift(h.portsOf(unitBuffer).inputs.freedPage.valid), 3),
    ),
  });
}

export const pagesProof: Proof = {
  name: "pages",
  claim:
    "No page is owned twice, or written or freed without an owner. When all frames have left, all pages are free but one that lone frames have begun to fill.",
  assumes: [
    "The segments come back to back after the only reset, and there is always room in the buffer and the output queue.",
  ],
  fault: {
    description: "A last page that is not full is never freed.",
    plant(h) {
      const { freedPage, read } = h.portsOf(reader).outputs;
      h.override(freedPage.valid, (valid) => valid.and(read.word.all()));
    },
  },
  setUp(params) {
    const h = smallCore(params);
    offerFrames(h);
    neverWait(h);
    checkReadRequests(h, checkOwnership(h));
    const { releases, readRequests, closed, swept } = h.probe(schedulerProbe);
    const { requests } = h.probe(dispatcherProbe);
    for (const [name, fifo] of Object.entries({ requests, releases, readRequests, closed, swept })) {
      shortenRam(insideOf(h, fifo).word, QUEUE_WORDS);
      h.assert({ [`lemma_${name}_are_few`]: fifo.level.lt(QUEUE_WORDS) });
    }
    const { flows, pages, frames, lengthBits } = SMALL;
    return {
      harness: h,
      method: { kind: "bounded", depth: CYCLES },
      reach: CYCLES,
      parameters: `512 bits, ${flows} flows, ${pages} pages, ${frames} frames of up to ${2 ** lengthBits - 1} bytes`,
    };
  },
};
