import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { lowBits } from "./bits.js";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";

/** Hashes that differ from the first in one bit each, so that every bit of the CAM matters. */
const HASHES = [0x5a5ac3c3, ...range(32).map((bit) => (0x5a5ac3c3 ^ (1 << bit)) >>> 0)];
const [STRANGER, NEWCOMER] = [0x11111111, 0x22222222];

describe.each([
  [64, 1],
  [256, 2],
  [512, 1],
  [512, 33],
] as const)("the flow table at %i bits with %i flows", (dataWidth, flows) => {
  const { plan, block } = blocksOf({ dataWidth, flows });
  const { stages } = plan;
  const hashes = HASHES.slice(0, flows);
  const everyEntry = lowBits(flows);

  /** Looks up as fast as frames can come. An entry stays taken until the test says that it has no unit. */
  function table() {
    const script = new Script().from(0, { open: everyEntry });
    let cycle = 0;
    return {
      lookUp(hash: number, wantsEntry = true) {
        cycle += plan.lookupSpacing;
        script.item(cycle, { hash, lookup: { valid: 1, wantsEntry } });
        return cycle + stages.entry;
      },
      allowDisplacing: (mayDisplace: boolean) => script.from(cycle + 1 + stages.lookup, { mayDisplace }),
      closeAll: () => script.at(++cycle + stages.lookup, { closesAll: 1 }),
      close(entry: number) {
        script.from((cycle += 32), { open: everyEntry ^ (1n << BigInt(entry)) });
        script.from((cycle += 32), { open: everyEntry });
      },
      async run() {
        const samples = await script.run(block("flow_table"));
        // A table of one entry has no port for its number.
        const entryOf = (at: number) => (flows === 1 ? 0 : samples[at].found_entry);
        return (at: number) => (samples[at].found_valid === 0 ? "none" : entryOf(at));
      },
    };
  }

  test("gives each hash its own entry, finds it again at once and later, and then is full", async () => {
    const { lookUp, run } = table();
    const passing = lookUp(STRANGER, false);
    const [first, atOnce] = [[], []] as number[][];
    for (const hash of hashes) {
      first.push(lookUp(hash));
      atOnce.push(lookUp(hash));
    }
    const refused = lookUp(NEWCOMER);
    const later = hashes.map((hash) => lookUp(hash, false));
    const entryAt = await run();
    expect(new Set(first.map(entryAt))).toEqual(new Set(range(flows)));
    expect(atOnce.map(entryAt)).toEqual(first.map(entryAt));
    expect(later.map(entryAt)).toEqual(first.map(entryAt));
    expect([passing, refused].map(entryAt)).toEqual(["none", "none"]);
  });

  test("gives an entry whose unit has closed to a newcomer, and no other", async () => {
    const { lookUp, close, run } = table();
    const closed = flows >> 1;
    const before = hashes.map((hash) => lookUp(hash));
    close(closed);
    const newcomer = lookUp(NEWCOMER);
    const after = hashes.map((hash) => lookUp(hash));
    const entryAt = await run();
    expect(entryAt(newcomer)).toBe(closed);
    expect(after.map(entryAt)).toEqual(
      before.map(entryAt).map((entry) => (entry === closed ? "none" : entry)),
    );
  });

  test("lets a newcomer displace one hash, which then finds no entry", async () => {
    const { lookUp, allowDisplacing, run } = table();
    const before = hashes.map((hash) => lookUp(hash));
    allowDisplacing(true);
    const newcomer = lookUp(NEWCOMER);
    allowDisplacing(false);
    const after = hashes.map((hash) => lookUp(hash));
    const again = lookUp(NEWCOMER);
    const entryAt = await run();
    expect(range(flows)).toContain(entryAt(newcomer));
    expect(entryAt(again)).toBe(entryAt(newcomer));
    expect(after.map(entryAt)).toEqual(
      before.map(entryAt).map((entry) => (entry === entryAt(newcomer) ? "none" : entry)),
    );
  });

  test("has every entry free straight after all units close", async () => {
    const { lookUp, closeAll, run } = table();
    hashes.forEach((hash) => lookUp(hash));
    closeAll();
    const forgotten = lookUp(hashes[flows - 1], false);
    const newcomers = hashes.map((hash) => lookUp(~hash >>> 0));
    const entryAt = await run();
    expect(entryAt(forgotten)).toBe("none");
    expect(new Set(newcomers.map(entryAt))).toEqual(new Set(range(flows)));
  });
});
