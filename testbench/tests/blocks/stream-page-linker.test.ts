import { describe, expect, test } from "vitest";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { randomRecord, stageOfPort, type Stimulus } from "./ports.js";
import { whenValid } from "./samples.js";
import { Scoreboard } from "./scoreboard.js";
import { ALL_SORTS, beatPlacer, writerTurns, type Mix } from "./stream-requests.js";

/** A lone frame that fits in the page where the one before it ended has no head. */
type List = { head?: number; lastByte: number };

const ONE_CONNECTION: Mix = {
  kinds: ["sweep", "open", "open", "join", "join", "join", "join"],
  entries: [1],
};

describe.each(STREAM_CORES)("the page linker of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const pageLinker = block("page_linker");
  const pageOf = (word: number) => word >> plan.bits.word;

  test.each([
    ["frames of all sorts", ALL_SORTS],
    ["one connection, which reads what it has just written", ONE_CONNECTION],
  ])("links the pages of each page list, and releases each as early as it may leave: %s", async (_, mix) => {
    const random = new Random(1);
    const script = new Script();
    const board = new Scoreboard(pageLinker, ["link_valid", "origin_valid", "release_valid"]);
    const place = beatPlacer(plan);
    const unitPages: number[][] = [];
    const lonePages: number[] = [];
    const trailers = new Map<number, List | undefined>();
    /** The frame's stored beats that belong to no unit. */
    let list: List | undefined;
    let directBeats = 0;

    const turns = writerTurns(plan, random, mix, plan.backToBack ? 300 : 60);
    turns.forEach(({ step }, cycle) => {
      const [freePage, nextEntry] = [random.int(0, plan.pages - 1), random.pick(mix.entries)];
      const noBeat = {
        ...randomRecord(pageLinker, random, "beat"),
        valid: 0,
        needsPage: 0,
        isStoredAlone: 0,
        request: { entry: nextEntry },
      };
      script
        .item(cycle, { beat: noBeat, nextEntry })
        .at(cycle + stageOfPort(pageLinker, "beat_valid"), { freePage });
      if (!step) return;
      const { request } = step.run;
      const { entry, joins, opens, slot, reason, sideband } = request;
      if (step.index === 0) [list, directBeats] = [undefined, random.pick([0, 0, 1, 2, Infinity])];
      const { placed, word, inWord, inWordBefore } = place(step.run, step.index, step.index < directBeats);
      const { first, last, needsPage } = placed;
      script.item(cycle, { beat: placed, nextEntry: entry });

      const isInUnit = joins || opens;
      const pages = isInUnit ? (unitPages[entry] ??= []) : lonePages;
      if (needsPage) pages[pageOf(word)] = freePage;
      if (inWord.length > 0) board.owe(cycle, { target: { page: pages[pageOf(word)] } });
      if (inWordBefore.length > 0) board.owe(cycle, { target: { previousPage: pages[pageOf(word - 1)] } });
      if (placed.word !== undefined) board.owe(cycle, { target: { word: placed.word } });
      if (needsPage && (isInUnit ? pageOf(word) > 0 : list?.head !== undefined))
        board.owe(cycle, { link: { valid: 1, payload: { from: pages[pageOf(word) - 1], to: freePage } } });
      if (opens && first)
        board.owe(cycle, { origin: { valid: 1, payload: { slot, origin: { head: freePage, sideband } } } });

      if (placed.isStoredAlone || (placed.isTrailer && needsPage))
        list ??= { lastByte: Number(placed.bytesLeft) };
      if (list && needsPage) list.head ??= freePage;
      const waste = joins && first ? trailers.get(entry) : undefined;
      const lone = last && !isInUnit ? list : undefined;
      if (last && isInUnit) trailers.set(entry, list);

      const sweeps = first ? request.sweeps : 0;
      const hasUnit = request.closesUnit && (joins ? last : first);
      const release = (payload: Stimulus) => board.owe(cycle, { release: { valid: 1, payload } });
      if (sweeps > 0 || hasUnit) release({ sweeps, hasUnit, hasList: 0 });
      if (waste) release({ sweeps, hasUnit, hasList: 1, list: waste, isDiscard: 1 });
      if (lone) release({ sweeps, hasUnit, hasList: 1, list: lone, isDiscard: 0, reason, sideband });
    });

    const samples = await script.run(pageLinker, 4);
    board.check(samples);
    expect(whenValid(samples, "release_valid").filter((now) => now.release_payload_is_discard)).not.toEqual(
      [],
    );
  });

  test("finds a unit's last page and its trailer, however soon the next segment comes", async () => {
    const script = new Script();
    const board = new Scoreboard(pageLinker, ["link_valid", "release_valid"]);
    let [cycle, page] = [0, 0];
    function takePage(beat: Stimulus, after: number) {
      script.item((cycle += after), { beat: { valid: 1, needsPage: 1, ...beat } });
      script.at(cycle + stageOfPort(pageLinker, "beat_valid"), { freePage: ++page });
      return page;
    }
    const links = (from: number, to: number) =>
      board.owe(cycle, { link: { valid: 1, payload: { from, to } } });
    const segment = { first: 1, last: 1, request: { joins: 1 } };
    for (const spacing of [1, 2, 3, 4]) {
      const head = takePage({ first: 1, request: { opens: 1 } }, 1);
      const trailer = takePage({ last: 1, isTrailer: 1, bytesLeft: spacing, request: { opens: 1 } }, 1);
      links(head, trailer);
      const second = takePage(segment, spacing);
      links(head, second);
      const waste = { hasList: 1, isDiscard: 1, list: { head: trailer, lastByte: spacing } };
      board.owe(cycle, { release: { valid: 1, payload: waste } });
      links(second, takePage(segment, spacing));
    }
    board.check(await script.run(pageLinker, 4));
  });
});
