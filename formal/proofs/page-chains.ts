import { All, Any, Concat, Constant, If, type Value } from "../../hdl/lang/index.js";
import { pager, type Chain } from "../../hdl/rsc/stream/pager.js";
import { CoreHarness } from "../blocks.js";
import { Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";
import { checkTaking, type Placed } from "./page-taking.js";

type Trailer = { readonly exists: Value; readonly chain: Chain };

/** Where the pages ought to go. `tail`, `hasUnit` and `trailer` are those of one entry, which the solver picks. */
interface Chains extends Readonly<
  Record<
    | "entry"
    | "page"
    | "previous"
    | "isTrailer"
    | "takesHead"
    | "hasHead"
    | "hasChain"
    | "lonePage"
    | "tail"
    | "hasUnit",
    Value
  >
> {
  readonly chain: Chain;
  readonly trailer: Trailer;
}

/** A lone frame's pages are a chain. So are those that hold only a first segment's trailer, once a segment joins. */
function followChains(h: CoreHarness, placed: Placed): Chains {
  const { valid, index, last, job, needsPage, isStoredAlone } = placed;
  const { top, plan } = h;
  const page = h.cut("free_page", h.block("pager", pager).inputs.freePage);
  const entry = h.chosen("entry", plan.bits.entry);
  const isInUnit = job.joins.or(job.opens);
  const isFollowed = All(valid, isInUnit, job.entry.eq(entry));
  const firstByte = Concat(index, Constant(0n, plan.bits.lane));
  const isTrailer = job.opens.and(firstByte.gt(job.lastPayloadByte));

  const { hasChain, hasHead } = top.register("ghost", { hasChain: 1, hasHead: 1 });
  const [hadChain, hadHead] = [hasChain, hasHead].map((has) => has.and(index.any()));
  const takesHead = All(needsPage, isInUnit.not().or(isTrailer), hadHead.not());
  const startsChain = takesHead.or(isStoredAlone).andNot(hadChain);
  top.update([hasChain, hasHead], [hadChain.or(startsChain), hadHead.or(takesHead)], valid);
  const lastByte = top.pipe("ghost_chain_last_byte", job.lastByte.sub(firstByte), startsChain);
  const chain = { head: top.pipe("ghost_head", page, takesHead), lastByte };
  const hasUnit = top.pipeWithReset("ghost_has_unit", job.opens, isFollowed.and(job.opens));
  h.assume({ onlyUnitsAreJoined: Implies(isFollowed.and(job.joins), hasUnit) });
  return {
    ...{ entry, page, isTrailer, takesHead, hasHead, hasChain, chain, hasUnit },
    lonePage: top.pipe("ghost_lone_page", page, needsPage.andNot(isInUnit)),
    previous: top.pipe("ghost_previous_page", page, needsPage),
    tail: top.pipe("ghost_tail", page, All(isFollowed, needsPage, isTrailer.not())),
    trailer: top.pipe("ghost_trailer", { exists: hasChain, chain }, h.pastSinceReset(isFollowed.and(last))),
  };
}

function checkLinks(h: CoreHarness, { index, job, needsPage, isStoredAlone }: Placed, chains: Chains): void {
  const { link, origin, target } = h.block("pager", pager).outputs;
  const startsUnit = All(needsPage, job.opens, index.eq(0));
  const was = h.pastSinceReset({
    startsUnit,
    isLinked: needsPage.andNot(startsUnit.or(chains.takesHead.andNot(job.opens))),
    joinsOtherUnit: job.joins.and(job.entry.ne(chains.entry)),
  });
  const { page, before } = h.past({ page: chains.page, before: If(job.joins, chains.tail, chains.previous) });
  h.assert({
    firstPageIsTheUnitsHead: origin.valid
      .eq(was.startsUnit)
      .and(Implies(origin.valid, origin.payload.origin.head.eq(page))),
    otherPagesAreLinked: link.valid.eq(was.isLinked).and(Implies(link.valid, link.payload.to.eq(page))),
    loneBeatGoesToTheLonePage: Implies(h.pastSinceReset(isStoredAlone), target.page.eq(chains.lonePage)),
    linkIsFromTheLastPage: Implies(link.valid.andNot(was.joinsOtherUnit), link.payload.from.eq(before)),
  });
  h.cover({ joinTakesPage: All(needsPage, job.joins, job.entry.eq(chains.entry)) });
}

function checkReleases(h: CoreHarness, { valid, index, last, job }: Placed, chains: Chains): void {
  const { release } = h.block("pager", pager).outputs;
  const startsJoin = All(valid, job.joins, index.eq(0));
  const was = h.pastSinceReset({
    loneEnd: All(valid, last, job.joins.or(job.opens).not()),
    ownJoin: startsJoin.and(job.entry.eq(chains.entry)),
    otherJoin: startsJoin.and(job.entry.ne(chains.entry)),
  });
  const due = h.pastSinceReset({
    lone: was.loneEnd.and(chains.hasChain),
    trailer: was.ownJoin.and(chains.trailer.exists),
    perhaps: was.otherJoin,
  });
  const releases = release.valid.and(release.payload.hasChain);
  h.assert({
    loneChainIsReleased: Implies(
      due.lone,
      releases,
      release.payload.chain.lastByte.eq(h.past(chains.chain.lastByte)),
      Implies(h.past(chains.hasHead), release.payload.chain.head.eq(h.past(chains.chain.head))),
    ),
    trailerIsReleased: Implies(
      due.trailer,
      releases,
      Same(release.payload.chain, h.past(chains.trailer.chain)),
    ),
    nothingElseIsReleased: Implies(releases, Any(...Object.values(due))),
  });
  h.cover({ trailerIsReleased: due.trailer, loneChainIsReleased: due.lone });
}

/** Makes the proof inductive: the pager's registers and tables hold what the ghosts say. */
function pagerAgrees(
  h: CoreHarness,
  { valid, index, last, job, isInRun, loneWord }: Placed,
  chains: Chains,
): void {
  const { entry, hasChain, hasHead, lonePage, hasUnit, tail, trailer } = chains;
  const own = (register: string): Value => h.peek(`pager.${register}_reg`);
  const isMidFrame = h.top.pipeWithReset("ghost_is_mid_frame", last.not(), valid);
  const kind = { isFollowed: job.entry.eq(entry), joins: job.joins, opens: job.opens };
  const frame = h.top.pipe("ghost_frame", kind, valid);
  const awaitsTrailer = All(frame.isFollowed, frame.opens, isMidFrame.or(h.pastSinceReset(valid)));
  const stored = followWord<Trailer>(h, "pager.trailer_table", entry);
  h.assert({
    lemmaMidFrame: isMidFrame.eq(isInRun.andNot(valid.and(index.eq(0)))),
    lemmaFrame: Implies(
      isMidFrame,
      Same(frame, kind),
      Same([own("frame_has_chain"), own("frame_has_head")], [hasChain, hasHead]),
      Implies(hasHead, hasChain),
    ),
    lemmaLonePage: Implies(loneWord.any(), own("lone_page").eq(lonePage)),
    lemmaChain: Implies(
      isMidFrame.and(hasChain),
      job.joins.not(),
      job.opens.eq(chains.isTrailer),
      Implies(job.opens, hasHead),
      own("chain_last_byte").eq(chains.chain.lastByte),
      Implies(hasHead, own("chain_head").eq(chains.chain.head)),
    ),
    lemmaLastPage: Implies(
      isMidFrame.and(job.opens.or(hasHead)),
      own("last_page").eq(chains.previous),
      job.opens.or(own("lone_page").eq(chains.previous)),
    ),
    lemmaOwnUnit: Implies(
      All(isMidFrame, frame.isFollowed, job.joins.or(job.opens)),
      hasUnit,
      hasChain.or(own("last_page").eq(tail)),
    ),
    lemmaTail: Implies(hasUnit, followWord<Value>(h, "pager.unit_tail_table", entry).eq(tail)),
    lemmaTrailer: Implies(
      hasUnit.andNot(awaitsTrailer),
      stored.exists.eq(trailer.exists),
      Implies(trailer.exists, Same(stored.chain, trailer.chain)),
    ),
  });
}

export const pageChainsProof: Proof = {
  name: "page-chains",
  claim:
    "A page is taken just when a byte is stored at the start of one. It becomes the head of a chain, or is linked from that chain's last page. Lone frames lie end to end. The chain of a lone frame, or of a trailer that a join makes useless, is released once.",
  assumes: [
    "A job's fields fit each other, as the dispatcher makes them (bytes).",
    "Only a unit that was opened is joined (cam).",
  ],
  fault: {
    description: "A join links its first page from the frame before, not from its own unit.",
    plant: (h) => h.rewire("pager.tail", (_, named) => named("last_page_reg")),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const placed = checkTaking(h);
    const chains = followChains(h, placed);
    for (const check of [checkLinks, checkReleases, pagerAgrees]) check(h, placed, chains);
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 6 },
      reach: 20,
      parameters: "this configuration",
    };
  },
};
