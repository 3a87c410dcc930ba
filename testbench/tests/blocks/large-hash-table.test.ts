// The large table's hash table and valid bits: which entry a frame gets, and whether that has a unit.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { setMasksOf, setOfHash, WAYS } from "../../../hdl/rsc/decide/large/sets.js";
import { Random } from "../../traffic/random.js";
import { flagsOf } from "./bits.js";
import { blocksOf, LARGE_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { entriesOf, FLOWS, SETS } from "./large-table.js";
import { stageOfPort } from "./ports.js";

const { block } = blocksOf(LARGE_CORE);
const [hashTable, validBits] = [block("flow_table"), block("valid_bits")];
const MASKS = setMasksOf(LARGE_CORE);
const setsOf = (hash: number) => MASKS.map((masks) => setOfHash(masks, hash));

/** The frames between the reading of their sets and their decision. What a frame reads lacks what these do. */
const UNDER_WAY = stageOfPort(hashTable, "opened") - stageOfPort(hashTable, "hash");

/** More connections than their two sets in each half can hold. They come in pairs that share a tag. */
function rivals(random: Random) {
  const hashes: number[] = [];
  while (hashes.length < 48) {
    const hash = random.uint32();
    if (setsOf(hash).every((set) => set === 5 || set === (5 ^ (SETS - 1))))
      hashes.push(hash, (hash ^ (SETS - 1)) >>> 0);
  }
  return hashes;
}

test("a frame gets its connection's entry, or else the first free one, or else the ways are tried in turn", async () => {
  const random = new Random(1);
  const hashes = rivals(random);
  const [choice, found] = [stageOfPort(hashTable, "occupied") + 1, stageOfPort(hashTable, "found_valid")];
  const script = new Script();
  /** The hash of each entry's unit, as far as the frames that are no longer under way have left it. */
  const units = new Map<number, number>();
  const frames: { hash: number; entry?: number; staysOpen: boolean; tries: boolean }[] = [];
  const seen = new Set<string>();

  const expected = range(1500).map((cycle) => {
    const decided = frames[cycle - UNDER_WAY - 1];
    if (decided?.entry !== undefined) {
      if (decided.staysOpen) units.set(decided.entry, decided.hash);
      else units.delete(decided.entry);
    }
    const ahead = frames.slice(-UNDER_WAY).filter(({ entry }) => entry !== undefined);
    const isKept = (entry: number) => ahead.some((frame) => frame.entry === entry);

    const [hash, valid] = [random.pick(hashes), random.chance(0.85)];
    const wantsEntry = valid && random.chance(0.8);
    const [isCrowded, mayDisplace] = [random.chance(0.1), random.chance(0.5)];
    const ways = entriesOf(setsOf(hash));
    const own =
      ahead.find((frame) => frame.hash === hash)?.entry ??
      ways.find((way) => units.get(way) === hash && !isKept(way));
    const free = ways.find((way) => !isCrowded && !units.has(way) && !isKept(way));
    const isFull = wantsEntry && own === undefined && free === undefined;
    // The turn passes on a cycle late, so the try of the frame just ahead does not count yet.
    const victim = ways[frames.slice(0, -1).filter(({ tries }) => tries).length % ways.length];
    const displaces = isFull && mayDisplace && units.has(victim) && !isKept(victim);
    const entry = displaces ? victim : wantsEntry ? (own ?? free) : valid ? own : undefined;

    const staysOpen = entry !== undefined && random.chance(0.9);
    const joins = entry !== undefined && units.get(entry) === hash && !isKept(entry) && random.chance(0.7);
    frames.push({ hash, entry, staysOpen, tries: isFull && mayDisplace });
    const occupied = flagsOf(ways, (way) => units.has(way));
    script.item(cycle, { hash, lookup: { valid, wantsEntry }, occupied, opened: staysOpen && !joins });
    script.at(cycle + choice - 1, { isCrowded }).at(cycle + choice, { mayDisplace });
    const source = entry === undefined ? "none" : entry === own ? "own" : "free";
    seen.add(displaces ? "displaced" : isFull ? "full" : source);
    return {
      sets: setsOf(hash),
      entry,
      isFull,
      displaces,
      seemsOpen: entry !== undefined && units.has(entry),
    };
  });

  const samples = await script.run(hashTable);
  expected.forEach((frame, cycle) => {
    const [read, chosen] = [samples[cycle + stageOfPort(hashTable, "hash")], samples[cycle + found - 1]];
    const { found_valid, found_entry, seems_open } = samples[cycle + found];
    const got = {
      sets: [read.sets_0, read.sets_1],
      entry: found_valid === 0 ? undefined : found_entry,
      isFull: chosen.found_full !== 0,
      displaces: chosen.displaces !== 0,
      seemsOpen: found_valid !== 0 && seems_open !== 0,
    };
    expect(got, `frame ${cycle}`).toEqual(frame);
  });
  expect(seen).toEqual(new Set(["own", "free", "full", "displaced", "none"]));
});

test.each([
  ["a few entries", 3, 0.03],
  ["a dozen entries", 12, 0.01],
  ["the whole table", 150, 0.004],
])(
  "a frame is told whether its entry has a unit, whatever has just happened to %s",
  async (_, inUse, closeAllChance) => {
    const random = new Random(inUse);
    const script = new Script();
    const open = new Set<number>();
    const history: ReadonlySet<number>[] = [];
    const entries = range(inUse).map(() => random.int(0, FLOWS - 1));

    const expected = range(1200).map((cycle) => {
      const asRead = history[cycle - UNDER_WAY - 1] ?? new Set();
      // The entries in use drift, often to a neighbour in the same word of the RAMs.
      if (random.chance(0.05))
        entries[cycle % inUse] = random.pick(entries) ^ random.int(0, random.pick([31, FLOWS - 1]));
      const closesAll = random.chance(closeAllChance);
      if (closesAll) open.clear();
      const evicted = random.pick(entries);
      const eviction = { valid: random.chance(0.4) && open.delete(evicted), entry: evicted };

      const found = { valid: random.chance(0.6), entry: random.pick(entries) };
      const [isOpen, staysOpen] = [found.valid && open.has(found.entry), found.valid && random.chance(0.7)];
      if (staysOpen) open.add(found.entry);
      else if (found.valid) open.delete(found.entry);
      history.push(new Set(open));

      const sets = range(2).map(() => Math.floor(random.pick(entries) / WAYS) % SETS);
      const seemsOpen = found.valid ? asRead.has(found.entry) : random.chance(0.5);
      script.item(cycle, {
        sets: { 0: sets[0], 1: sets[1] },
        found,
        seemsOpen,
        staysOpen,
        eviction,
        closesAll,
      });
      return { occupied: flagsOf(entriesOf(sets), (entry) => asRead.has(entry)), is_open: Number(isOpen) };
    });

    const samples = await script.run(validBits);
    for (const port of ["occupied", "is_open"] as const) {
      const got = samples.slice(stageOfPort(validBits, port)).map((sample) => sample[port]);
      expect(got.slice(0, expected.length)).toEqual(expected.map((frame) => frame[port]));
      expect(got.filter(Boolean).length).toBeGreaterThan(100);
    }
  },
);
