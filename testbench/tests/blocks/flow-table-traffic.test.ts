import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { maskOf } from "./bits.js";
import { blocksOf, NARROW, VIRTIO, WIDE } from "./cores.js";
import { Script } from "./driver.js";
import { Scoreboard } from "./scoreboard.js";

test.each([NARROW, VIRTIO, WIDE])(
  "the flow table of %s keeps an entry as long as it is needed, and gives a newcomer the first that is not",
  async (_, hardware) => {
    const { plan, block } = blocksOf(hardware);
    const { flows, stages } = plan;
    const table = block("flow_table");
    const [script, board, random] = [new Script(), new Scoreboard(table), new Random(1)];
    /** The loop from a lookup to `open` and back. Segments that come apart allow one more register in it. */
    const linger = stages.decided - stages.lookup + (plan.backToBack ? 2 : 3);
    const hashes = range(2 * flows).map(() => random.uint32());
    const owners = new Map<number, { hash: number; freeFrom: number }>();
    const open = new Set<number>();
    let [roundEnd, nextFrame, lastHash] = [0, 0, hashes[0]];

    function lookUp(item: number, hash: number, mayDisplace: boolean) {
      const wantsEntry = random.chance(0.85);
      script.item(item, { lookup: { valid: 1, wantsEntry } });
      const own = range(flows).find((entry) => owners.get(entry)?.hash === hash);
      if (own !== undefined || !wantsEntry) return own;
      // For a round after all units close, only the entry at the scan is sure to have been swept.
      if (item < roundEnd) return item % flows;
      const free = range(flows).find((entry) => !owners.has(entry));
      if (free !== undefined) return free;
      board.owe(item, { foundFull: 1, displaces: mayDisplace });
      return mayDisplace ? item % flows : undefined;
    }

    function setUnit(item: number, entry: number, hash: number, isOpen: boolean) {
      open[isOpen ? "add" : "delete"](entry);
      owners.set(entry, { hash, freeFrom: isOpen ? Infinity : item + linger });
    }

    for (const item of range(2000)) {
      if (item % 650 > 590 && random.chance(0.1)) {
        script.item(item, { closesAll: 1 });
        owners.clear();
        open.clear();
        roundEnd = item + flows;
      }
      for (const [entry, { hash, freeFrom }] of owners) {
        if (item >= freeFrom) owners.delete(entry);
        else if (open.has(entry) && random.chance(0.01 / flows)) setUnit(item, entry, hash, false);
      }

      const [hash, mayDisplace] = [random.chance(0.3) ? lastHash : random.pick(hashes), random.chance(0.4)];
      script.item(item, { hash });
      script.item(item + stages.lookup, { mayDisplace });
      board.owe(item, { foundFull: 0, displaces: 0, found: { valid: 0 }, touched: 0 });
      if (item >= nextFrame && random.chance(0.6)) {
        [nextFrame, lastHash] = [item + plan.lookupSpacing, hash];
        const entry = lookUp(item, hash, mayDisplace);
        if (entry !== undefined) {
          board.owe(item, { found: { valid: 1, entry }, touched: maskOf([entry]) });
          setUnit(item, entry, hash, random.chance(0.85));
        }
      }
      script.item(item, { open: maskOf(open) });
      board.owe(item, { scan: maskOf([item % flows]) });
    }
    board.check(await script.run(table));
    for (const displaces of [0, 1]) expect(board.countOf({ found_full: 1, displaces })).toBeGreaterThan(2);
  },
);

test.each([NARROW, VIRTIO])(
  "each entry of %s tells its hash from those that differ in one bit",
  async (_, hardware) => {
    const { plan, block } = blocksOf(hardware);
    const table = block("flow_table");
    const [script, board, random] = [new Script(), new Scoreboard(table), new Random(2)];
    const hashes = range(plan.flows).map(() => random.uint32());
    const strangers = hashes.flatMap((hash) => range(32).map((bit) => (hash ^ (1 << bit)) >>> 0));
    const lookups = [...hashes, ...strangers, ...hashes];
    for (const item of range(lookups.length * plan.lookupSpacing))
      script.item(item, { open: maskOf(range(plan.flows)) });
    lookups.forEach((hash, index) => {
      const [item, entry] = [index * plan.lookupSpacing, hashes.indexOf(hash)];
      script.item(item, { hash, lookup: { valid: 1, wantsEntry: index < plan.flows } });
      board.owe(item, { found: entry < 0 ? { valid: 0 } : { valid: 1, entry } });
    });
    board.check(await script.run(table));
  },
);
