import { All, Any, Concat, Constant, If, type Value } from "../../hdl/lang/index.js";
import {
  pageLinker,
  pageLinkerProbe,
  type PageList,
  type Trailer,
} from "../../hdl/rsc/stream/page-linker.js";
import { CoreHarness } from "../blocks.js";
import { Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";
import { checkTaking, type Placed } from "./page-taking.js";

/** Where the pages ought to go. `tail`, `hasUnit` and `trailer` are those of one entry, which the solver picks. */
interface Lists extends Readonly<
  Record<
    | "entry"
    | "page"
    | "previous"
    | "isTrailer"
    | "takesHead"
    | "hasHead"
    | "hasList"
    | "lonePage"
    | "tail"
    | "hasUnit",
    Value
  >
> {
  readonly list: PageList;
  readonly trailer: Trailer;
}

/** A lone frame's pages are a list. So are those that hold only a first segment's trailer, once a segment joins. */
function followLists(h: CoreHarness, placed: Placed): Lists {
  const { valid, index, last, request, needsPage, isStoredAlone } = placed;
  const { top, plan } = h;
  const page = h.cut("free_page", h.portsOf(pageLinker).inputs.freePage);
  const entry = h.chosen("entry", plan.bits.entry);
  const isInUnit = request.joins.or(request.opens);
  const isFollowed = All(valid, isInUnit, request.entry.eq(entry));
  const firstByte = Concat(index, Constant(0n, plan.bits.lane));
  const isTrailer = request.opens.and(firstByte.gt(request.lastPayloadByte));

  const { hasList, hasHead } = top.register("ghost", { hasList: 1, hasHead: 1 });
  const [hadList, hadHead] = [hasList, hasHead].map((has) => has.and(index.any()));
  const takesHead = All(needsPage, isInUnit.not().or(isTrailer), hadHead.not());
  const startsList = takesHead.or(isStoredAlone).andNot(hadList);
  top.update([hasList, hasHead], [hadList.or(startsList), hadHead.or(takesHead)], valid);
  const lastByte = top.pipe("ghost_list_last_byte", request.lastByte.sub(firstByte), startsList);
  const list = { head: top.pipe("ghost_head", page, takesHead), lastByte };
  const hasUnit = top.pipeWithReset("ghost_has_unit", request.opens, isFollowed.and(request.opens));
  h.assume({ onlyUnitsAreJoined: Implies(isFollowed.and(request.joins), hasUnit) });
  return {
    ...{ entry, page, isTrailer, takesHead, hasHead, hasList, list, hasUnit },
    lonePage: top.pipe("ghost_lone_page", page, needsPage.andNot(isInUnit)),
    previous: top.pipe("ghost_previous_page", page, needsPage),
    tail: top.pipe("ghost_tail", page, All(isFollowed, needsPage, isTrailer.not())),
    trailer: top.pipe("ghost_trailer", { exists: hasList, list }, h.pastSinceReset(isFollowed.and(last))),
  };
}

function checkLinks(
  h: CoreHarness,
  { index, request, needsPage, isStoredAlone }: Placed,
  lists: Lists,
): void {
  const { link, origin, target } = h.portsOf(pageLinker).outputs;
  const startsUnit = All(needsPage, request.opens, index.eq(0));
  const was = h.pastSinceReset({
    startsUnit,
    isLinked: needsPage.andNot(startsUnit.or(lists.takesHead.andNot(request.opens))),
    joinsOtherUnit: request.joins.and(request.entry.ne(lists.entry)),
  });
  const { page, before } = h.past({
    page: lists.page,
    before: If(request.joins, lists.tail, lists.previous),
  });
  h.assert({
    firstPageIsTheUnitsHead: origin.valid
      .eq(was.startsUnit)
      .and(Implies(origin.valid, origin.payload.origin.head.eq(page))),
    otherPagesAreLinked: link.valid.eq(was.isLinked).and(Implies(link.valid, link.payload.to.eq(page))),
    loneBeatGoesToTheLonePage: Implies(h.pastSinceReset(isStoredAlone), target.page.eq(lists.lonePage)),
    linkIsFromTheLastPage: Implies(link.valid.andNot(was.joinsOtherUnit), link.payload.from.eq(before)),
  });
  h.cover({ joinTakesPage: All(needsPage, request.joins, request.entry.eq(lists.entry)) });
}

function checkReleases(h: CoreHarness, { valid, index, last, request }: Placed, lists: Lists): void {
  const { release } = h.portsOf(pageLinker).outputs;
  const startsJoin = All(valid, request.joins, index.eq(0));
  const was = h.pastSinceReset({
    loneEnd: All(valid, last, request.joins.or(request.opens).not()),
    ownJoin: startsJoin.and(request.entry.eq(lists.entry)),
    otherJoin: startsJoin.and(request.entry.ne(lists.entry)),
  });
  const due = h.pastSinceReset({
    lone: was.loneEnd.and(lists.hasList),
    trailer: was.ownJoin.and(lists.trailer.exists),
    perhaps: was.otherJoin,
  });
  const releases = release.valid.and(release.payload.hasList);
  h.assert({
    loneListIsReleased: Implies(
      due.lone,
      releases,
      release.payload.list.lastByte.eq(h.past(lists.list.lastByte)),
      Implies(h.past(lists.hasHead), release.payload.list.head.eq(h.past(lists.list.head))),
    ),
    trailerIsReleased: Implies(due.trailer, releases, Same(release.payload.list, h.past(lists.trailer.list))),
    nothingElseIsReleased: Implies(releases, Any(...Object.values(due))),
  });
  h.cover({ trailerIsReleased: due.trailer, loneListIsReleased: due.lone });
}

/** Makes the proof inductive: the page linker's registers and tables hold what the ghosts say. */
function pageLinkerAgrees(
  h: CoreHarness,
  { valid, index, last, request, isInRun, loneWord }: Placed,
  lists: Lists,
): void {
  const { entry, hasList, hasHead, lonePage, hasUnit, tail, trailer } = lists;
  const own = h.probe(pageLinkerProbe);
  const isMidFrame = h.top.pipeWithReset("ghost_is_mid_frame", last.not(), valid);
  const kind = { isFollowed: request.entry.eq(entry), joins: request.joins, opens: request.opens };
  const frame = h.top.pipe("ghost_frame", kind, valid);
  const awaitsTrailer = All(frame.isFollowed, frame.opens, isMidFrame.or(h.pastSinceReset(valid)));
  const stored = followWord(h, own.trailers, entry);
  h.assert({
    lemmaMidFrame: isMidFrame.eq(isInRun.andNot(valid.and(index.eq(0)))),
    lemmaFrame: Implies(
      isMidFrame,
      Same(frame, kind),
      Same([own.hasList, own.hasHead], [hasList, hasHead]),
      Implies(hasHead, hasList),
    ),
    lemmaLonePage: Implies(loneWord.any(), own.lonePage.eq(lonePage)),
    lemmaList: Implies(
      isMidFrame.and(hasList),
      request.joins.not(),
      request.opens.eq(lists.isTrailer),
      Implies(request.opens, hasHead),
      own.list.lastByte.eq(lists.list.lastByte),
      Implies(hasHead, own.list.head.eq(lists.list.head)),
    ),
    lemmaLastPage: Implies(
      isMidFrame.and(request.opens.or(hasHead)),
      own.lastPage.eq(lists.previous),
      request.opens.or(own.lonePage.eq(lists.previous)),
    ),
    lemmaOwnUnit: Implies(
      All(isMidFrame, frame.isFollowed, request.joins.or(request.opens)),
      hasUnit,
      hasList.or(own.lastPage.eq(tail)),
    ),
    lemmaTail: Implies(hasUnit, followWord(h, own.unitTails, entry).eq(tail)),
    lemmaTrailer: Implies(
      hasUnit.andNot(awaitsTrailer),
      stored.exists.eq(trailer.exists),
      Implies(trailer.exists, Same(stored.list, trailer.list)),
    ),
  });
}

export const pageChainsProof: Proof = {
  name: "page-chains",
  claim:
    "A page is taken just when a byte is stored at the start of one. It becomes the head of a list, or is linked from that list's last page. Lone frames lie end to end. The list of a lone frame, or of a trailer that a join makes useless, is released once.",
  assumes: [
    "A request's fields fit each other, as the dispatcher makes them (bytes).",
    "Only a unit that was opened is joined (cam).",
  ],
  fault: {
    description: "A join links its first page from the frame before, not from its own unit.",
    plant(h) {
      const { tail, lastPage } = h.probe(pageLinkerProbe);
      h.override(tail, () => lastPage);
    },
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const placed = checkTaking(h);
    const lists = followLists(h, placed);
    for (const check of [checkLinks, checkReleases, pageLinkerAgrees]) check(h, placed, lists);
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 6 },
      reach: 20,
      parameters: "this configuration",
    };
  },
};
