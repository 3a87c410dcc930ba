import { describe, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { stageOfPort } from "./ports.js";
import { Scoreboard } from "./scoreboard.js";

/** From a verdict to the flags that count it. */
const LATENCY = 6;

describe.each(STREAM_CORES)("the page budget of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const budget = block("page_budget");
  const { pageBytes, openPageLimit: limit, openPageCeiling: ceiling } = plan;

  test("is short from one page over the limit, and asks once to close all from one over the ceiling", async () => {
    const [VERDICTS, ENTRIES] = [800, [0, 1, plan.flows - 1]];
    const random = new Random(1);
    const script = new Script();
    const open = new Map<number, number>();
    const openPages = () => [...open.values()].reduce((sum, pages) => sum + pages, 0);
    const verdicts = range(VERDICTS).map((cycle) => {
      const [entry, sweptEntry] = [random.pick(ENTRIES), random.pick(ENTRIES)];
      const sweepsAll = cycle === VERDICTS - 1 || (cycle > VERDICTS / 10 && random.chance(0.08));
      if (sweepsAll) open.clear();
      const isEvicted = random.chance(0.2) && open.delete(sweptEntry);
      const hasFrame = cycle < VERDICTS - 1 && random.chance(0.7);
      const wasOpen = hasFrame && open.delete(entry);
      const staysOpen = hasFrame && random.chance(0.85);
      // Most units bring the sum right to a threshold, where one page too many or too few shows.
      const sum = random.pick([0, limit, limit, limit + 1, limit + 1, ceiling, ceiling + 1]);
      const pages = sum > openPages() ? sum - openPages() : random.int(1, 9);
      if (staysOpen) open.set(entry, pages);
      const lastByte = pages * pageBytes - random.int(1, pageBytes);
      script.item(cycle, {
        frame: { entry, wasOpen, staysOpen },
        swept: { entry: sweptEntry, isEvicted },
        sweepsAll,
        lastByte,
      });
      return { sweepsAll, pages: openPages() };
    });

    const board = new Scoreboard(budget, ["is_short", "is_exhausted"]);
    let hasAsked = false;
    verdicts.forEach(({ sweepsAll, pages }, cycle) => {
      if (sweepsAll) hasAsked = false;
      // There is no need to ask if the next verdict closes all units anyway.
      const isExhausted = pages > ceiling && !hasAsked && !verdicts[cycle + 1].sweepsAll;
      hasAsked ||= isExhausted;
      board.oweAt(cycle + stageOfPort(budget, "sweeps_all") + LATENCY, {
        isShort: pages > limit,
        isExhausted,
      });
    });
    board.check(await script.run(budget, LATENCY + 2));
  });
});
