import { describe, expect, test } from "vitest";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { randomRecord, stageOfPort, type Stimulus } from "./ports.js";
import { whenValid } from "./samples.js";
import { Scoreboard } from "./scoreboard.js";
import { ALL_SORTS, beatPlacer, writerTurns, type Mix } from "./stream-jobs.js";

/** A lone frame that fits in the page where the one before it ended has no head. */
type Chain = { head?: number; lastByte: number };

const ONE_CONNECTION: Mix = {
  kinds: ["sweep", "open", "open", "join", "join", "join", "join"],
  entries: [1],
};

describe.each(STREAM_CORES)("the pager of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const pager = block("pager");
  const pageOf = (word: number) => word >> plan.bits.word;

  test.each([
    ["frames of all sorts", ALL_SORTS],
    ["one connection, which reads what it has just written", ONE_CONNECTION],
  ])("links the pages of each chain, and releases each as early as it may leave: %s", async (_, mix) => {
    const random = new Random(1);
    const script = new Script();
    const board = new Scoreboard(pager, ["link_valid", "origin_valid", "release_valid"]);
    const place = beatPlacer(plan);
    const unitPages: number[][] = [];
    const lonePages: number[] = [];
    const trailers = new Map<number, Chain | undefined>();
    /** The frame's stored beats that belong to no unit. */
    let chain: Chain | undefined;
    let directBeats = 0;

    const turns = writerTurns(plan, random, mix, plan.backToBack ? 300 : 60);
    turns.forEach(({ step }, cycle) => {
      const [freePage, nextEntry] = [random.int(0, plan.pages - 1), random.pick(mix.entries)];
      const noBeat = {
        ...randomRecord(pager, random, "beat"),
        valid: 0,
        needsPage: 0,
        isStoredAlone: 0,
        job: { entry: nextEntry },
      };
      script
        .item(cycle, { beat: noBeat, nextEntry })
        .at(cycle + stageOfPort(pager, "beat_valid"), { freePage });
      if (!step) return;
      const { job } = step.run;
      const { entry, joins, opens, slot, reason, sideband } = job;
      if (step.index === 0) [chain, directBeats] = [undefined, random.pick([0, 0, 1, 2, Infinity])];
      const { placed, word, inWord, inWordBefore } = place(step.run, step.index, step.index < directBeats);
      const { first, last, needsPage } = placed;
      script.item(cycle, { beat: placed, nextEntry: entry });

      const isInUnit = joins || opens;
      const pages = isInUnit ? (unitPages[entry] ??= []) : lonePages;
      if (needsPage) pages[pageOf(word)] = freePage;
      if (inWord.length > 0) board.owe(cycle, { target: { page: pages[pageOf(word)] } });
      if (inWordBefore.length > 0) board.owe(cycle, { target: { previousPage: pages[pageOf(word - 1)] } });
      if (placed.word !== undefined) board.owe(cycle, { target: { word: placed.word } });
      if (needsPage && (isInUnit ? pageOf(word) > 0 : chain?.head !== undefined))
        board.owe(cycle, { link: { valid: 1, payload: { from: pages[pageOf(word) - 1], to: freePage } } });
      if (opens && first)
        board.owe(cycle, { origin: { valid: 1, payload: { slot, origin: { head: freePage, sideband } } } });

      if (placed.isStoredAlone || (placed.isTrailer && needsPage))
        chain ??= { lastByte: Number(placed.bytesLeft) };
      if (chain && needsPage) chain.head ??= freePage;
      const waste = joins && first ? trailers.get(entry) : undefined;
      const lone = last && !isInUnit ? chain : undefined;
      if (last && isInUnit) trailers.set(entry, chain);

      const sweeps = first ? job.sweeps : 0;
      const hasUnit = job.closesUnit && (joins ? last : first);
      const release = (payload: Stimulus) => board.owe(cycle, { release: { valid: 1, payload } });
      if (sweeps > 0 || hasUnit) release({ sweeps, hasUnit, hasChain: 0 });
      if (waste) release({ sweeps, hasUnit, hasChain: 1, chain: waste, isWaste: 1 });
      if (lone) release({ sweeps, hasUnit, hasChain: 1, chain: lone, isWaste: 0, reason, sideband });
    });

    const samples = await script.run(pager, 4);
    board.check(samples);
    expect(whenValid(samples, "release_valid").filter((now) => now.release_payload_is_waste)).not.toEqual([]);
  });

  test("finds a unit's last page and its trailer, however soon the next segment comes", async () => {
    const script = new Script();
    const board = new Scoreboard(pager, ["link_valid", "release_valid"]);
    let [cycle, page] = [0, 0];
    function takePage(beat: Stimulus, after: number) {
      script.item((cycle += after), { beat: { valid: 1, needsPage: 1, ...beat } });
      script.at(cycle + stageOfPort(pager, "beat_valid"), { freePage: ++page });
      return page;
    }
    const links = (from: number, to: number) =>
      board.owe(cycle, { link: { valid: 1, payload: { from, to } } });
    const segment = { first: 1, last: 1, job: { joins: 1 } };
    for (const spacing of [1, 2, 3, 4]) {
      const head = takePage({ first: 1, job: { opens: 1 } }, 1);
      const trailer = takePage({ last: 1, isTrailer: 1, bytesLeft: spacing, job: { opens: 1 } }, 1);
      links(head, trailer);
      const second = takePage(segment, spacing);
      links(head, second);
      const waste = { hasChain: 1, isWaste: 1, chain: { head: trailer, lastByte: spacing } };
      board.owe(cycle, { release: { valid: 1, payload: waste } });
      links(second, takePage(segment, spacing));
    }
    board.check(await script.run(pager, 4));
  });
});
