import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { lowBits } from "./bits.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { stageOfPort } from "./ports.js";
import { cyclesWith } from "./samples.js";
import { Scoreboard } from "./scoreboard.js";

/** The items by which a read must follow the write that it is to see. */
const WRITE_TO_READ = 3;

describe.each(STREAM_CORES)("the unit buffer of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const buffer = block("buffer");
  const { beatBytes, dataWidth } = plan;
  const pageWords = plan.pageBytes / beatBytes;
  const PAGES = [0, 1, plan.pages - 1];
  const places = PAGES.flatMap((page) => range(pageWords).map((word) => ({ page, word })));

  test("stores the chosen lanes of a beat in its word and in the word before, which may be in another page", async () => {
    const random = new Random(1);
    const script = new Script();
    const board = new Scoreboard(buffer);
    const words = new Map<number, bigint>();
    function store(page: number, word: number, lanes: bigint, data: bigint) {
      const mask = range(beatBytes).reduce(
        (all, lane) => all | ((((lanes >> BigInt(lane)) & 1n) * 0xffn) << BigInt(8 * lane)),
        0n,
      );
      const address = page * pageWords + word;
      words.set(address, ((words.get(address) ?? 0n) & ~mask) | (data & mask));
    }

    let cycle = 0;
    for (const round of range(4)) {
      // The first round fills every lane, so that no word is unknown.
      for (const { page, word } of random.shuffled(places)) {
        const [data, previousPage] = [random.bits(dataWidth), random.pick(PAGES)];
        const lanes = round === 0 ? lowBits(beatBytes) : random.bits(beatBytes);
        const previousLanes = random.bits(beatBytes);
        script.item(cycle++, {
          aligned: { data, lanes, previousLanes },
          target: { page, previousPage, word },
        });
        store(page, word, lanes, data);
        store(previousPage, (word + pageWords - 1) % pageWords, previousLanes, data);
      }
      cycle += WRITE_TO_READ;
      for (const { page, word } of random.shuffled(places)) {
        script.item(cycle, { read: { page, word } });
        board.owe(cycle++, { words: { [word % 2]: words.get(page * pageWords + word) ?? 0n } });
      }
    }
    board.check(await script.run(buffer, 8));
  });

  test("reads a page's link as the reader enters it, and keeps that when the page is linked anew", async () => {
    const link = (valid: number, to: number) => ({ link: { valid, payload: { from: 5, to } } });
    const enter = { read: { page: 5, entersPage: 1 } };
    const script = new Script().from(0, { read: { page: 5 } });
    script.at(0, link(1, 7)).at(1, link(0, 8)).at(2, enter).at(3, link(1, 9)).at(6, enter);
    const samples = await script.run(buffer, 1);
    expect(samples.slice(3).map((now) => now.next_page)).toEqual([7, 7, 7, 7, 9]);
  });
});

test("the unit buffer has pages until only those for the beats on their way are left", async () => {
  const { plan, block } = blocksOf({ dataWidth: 256 });
  const buffer = block("buffer");
  const start = plan.pages + 8;
  const script = new Script().from(start, { takesPage: 1 });
  const samples = (await script.run(buffer, plan.pages - 1)).slice(start);
  const taken = cyclesWith(samples, "has_pages").length;
  // The writer stops a cycle later, and a beat takes its page in stage 3. The free list needs a few to keep up.
  const [onTheirWay, spare] = [1 + stageOfPort(buffer, "takes_page"), 3];
  expect(plan.pages - taken).toBe(onTheirWay + spare);
  expect(new Set(samples.map((now) => now.free_page)).size).toBe(plan.pages);
});
