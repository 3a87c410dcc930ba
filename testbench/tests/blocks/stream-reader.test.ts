import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { longestHeaderBytes } from "../../../hdl/rsc/framing.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { onBench, Script } from "./driver.js";
import { randomRecord, stageOfPort, widthOf, type Stimulus } from "./ports.js";
import { Scoreboard } from "./scoreboard.js";
import { turnsOf } from "./stream-turns.js";

describe.each(STREAM_CORES)("the reader of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const reader = block("reader");
  const { beatBytes, pageBytes } = plan;
  const pageWords = pageBytes / beatBytes;
  const beatStage = stageOfPort(reader, "beat_valid");
  /** As many beats as `index` can count. */
  const headerBeats = 2 ** widthOf(reader, "beat_index");

  /** Units and trailers begin a page. A lone frame begins where the one before it ended. */
  function readRequestsOf(random: Random, count: number) {
    const free = random.shuffled(range(plan.pages));
    const links = new Map<number, number>();
    const lone = { words: 0, page: 0 };
    const readRequests = range(count).map(() => {
      const kind = random.pick(["unit", "unit", "waste", "alone", "alone", "alone"]);
      const beats = random.pick([1, 2, random.int(1, 3 * pageWords), random.int(1, 2 * headerBeats)]);
      const firstWord = kind === "alone" ? lone.words % pageWords : 0;
      const shared = firstWord > 0 ? [lone.page] : [];
      const own = free.splice(0, Math.ceil((firstWord + beats) / pageWords) - shared.length);
      own.slice(1).forEach((page, before) => links.set(own[before], page));
      const pages = [...shared, ...own];
      if (kind === "alone") [lone.words, lone.page] = [lone.words + beats, pages[pages.length - 1]];
      const readRequest = {
        ...{ head: own[0] ?? random.pick(free), firstWord, isSingleBeat: beats === 1 },
        ...{
          isUnit: kind === "unit",
          isDiscard: kind === "waste",
          isMerged: kind === "unit" && random.chance(0.7),
        },
        lastByte: beats * beatBytes - random.int(1, beatBytes),
        slot: random.int(0, plan.slots - 1),
        reason: random.int(0, 63),
      };
      return { readRequest, beats, pages, isAlone: kind === "alone" };
    });
    return { readRequests, links };
  }

  test("reads a word in each cycle with room, frees what it has read, and is busy until the last beat", async () => {
    const random = new Random(1);
    const { readRequests, links } = readRequestsOf(random, plan.backToBack ? 150 : 80);
    const turns = turnsOf(readRequests, ({ beats }) => beats, random);
    const board = new Scoreboard(reader, [
      "beat_valid",
      "freed_page_valid",
      "freed_slot_valid",
      "read_request_ready",
      "is_busy",
    ]);
    turns.forEach(({ hasRoom, isBetweenRuns, step }, cycle) => {
      board.oweAt(cycle, { readRequestReady: hasRoom && isBetweenRuns });
      if (!isBetweenRuns) board.oweAt(cycle + 1, { isBusy: 1 });
      if (!step) return;
      const { run, index, isLast: last } = step;
      const { readRequest } = run;
      const words = readRequest.firstWord + index;
      const [page, word] = [run.pages[Math.floor(words / pageWords)], words % pageWords];
      for (let stage = 2; stage <= beatStage; stage++) board.oweAt(cycle + stage, { isBusy: 1 });
      if (word === pageWords - 1 || (last && !run.isAlone))
        board.oweAt(cycle + 1, { freedPage: { valid: 1, payload: page } });
      if (last && readRequest.isUnit)
        board.owe(cycle, { freedSlot: { valid: 1, payload: readRequest.slot } });
      if (readRequest.isDiscard) return;

      const isRewritten = readRequest.isMerged && index < headerBeats;
      // Past the headers, only the lowest bit of the index counts: it names the bank.
      const bankIndex = ((index % headerBeats) & ~1) + (word % 2);
      const beat = { valid: 1, last, index: bankIndex, isRewritten, readRequest };
      board.owe(cycle, { read: { page, word }, coming: beat, beat });
    });

    let nextPage = 0;
    const samples = await onBench(reader, (bench) =>
      bench.answer(turns.length + 8, (cycle, before) => {
        if (before.read_enters_page)
          nextPage = links.get(Number(before.read_page)) ?? random.int(0, plan.pages - 1);
        // Whoever gets a freed page gives it a new link.
        if (before.freed_page_valid) links.delete(Number(before.freed_page_payload));
        const { hasRoom = false, head } = turns.at(cycle) ?? {};
        const payload = head?.readRequest ?? randomRecord(reader, random, "read_request_payload");
        return { hasRoom, nextPage, readRequest: { valid: head !== undefined, payload } };
      }),
    );
    board.check(samples);
    expect(headerBeats * beatBytes).toBeGreaterThanOrEqual(longestHeaderBytes(plan));
  });

  test("gives each beat the last header that its unit had", async () => {
    const random = new Random(2);
    const slots = [0, 1, plan.slots - 1];
    const script = new Script().from(0, { hasRoom: 1 });
    const latest: Stimulus[] = [];
    const HEADERS = 40;
    for (const cycle of range(HEADERS)) {
      const [slot, valid] = [slots[cycle % slots.length], cycle < HEADERS / 2];
      const payload = randomRecord(reader, random, "header_payload");
      script.item(cycle, { slot, header: { valid, payload } });
      if (valid) latest[slot] = payload;
    }
    const board = new Scoreboard(reader);
    slots.forEach((slot, at) => {
      const cycle = HEADERS + stageOfPort(reader, "header_valid") + at;
      script.at(cycle, {
        readRequest: { valid: 1, payload: { isUnit: 1, isMerged: 1, isSingleBeat: 1, slot } },
      });
      board.owe(cycle, { summary: latest[slot] });
    });
    board.check(await script.run(reader, 8));
  });
});
