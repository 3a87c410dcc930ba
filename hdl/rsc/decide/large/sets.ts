// The large table has two halves, each of sets of eight entries. A connection may use one set in each half, which
// leaves far fewer without an entry than one set of sixteen would.
import { Concat, Join, range, type Value } from "../../../lang/index.js";
import type { Hardware } from "../../params.js";
import { hashTaps, rankOf, seededWords } from "../hash-taps.js";

export const HALVES = 2;
export const WAYS = 8;

/** Where the ports and the addresses of both IP versions have their lowest bits in the key. */
const FIELD_STARTS = [0, 16, 32, 160, 192, 224];

/** For each bit of a set's number, the hash bits whose parity it is. */
export type SetMasks = readonly number[];

export function setOfHash(masks: SetMasks, hash: number): number {
  const parity = (word: number): number =>
    [16, 8, 4, 2, 1].reduce((sum, shift) => sum ^ (sum >>> shift), word) & 1;
  return masks.reduce((set, mask, bit) => set | (parity(hash & mask) << bit), 0);
}

/** `setOfHash` in hardware. */
export function setOf(masks: SetMasks, hash: Value): Value {
  return Join(masks.map((mask) => Concat(...hash.split(1).filter((_, bit) => (mask >>> bit) & 1)).parity()));
}

/**
 * The masks of each half. A set's number is the hash's low bits, mixed with the others; so it and those others, the
 * tag, give the whole hash. Consecutive ports or addresses spread evenly over the sets, whatever the seed.
 */
export function setMasksOf(
  { flows, hashSeed = 0 }: Pick<Hardware, "flows" | "hashSeed">,
  ways = WAYS,
): SetMasks[] {
  const [setBits, taps, nextWord] = [
    Math.log2(flows / (HALVES * ways)),
    hashTaps(hashSeed),
    seededWords(~hashSeed),
  ];
  const spreads = (masks: SetMasks, start: number): boolean =>
    rankOf(taps.slice(start, start + setBits + 1).map((column) => setOfHash(masks, column))) === setBits;
  return range(HALVES).map(() => {
    for (;;) {
      const masks = range(setBits).map((bit) => ((nextWord() >>> setBits) << setBits) | (1 << bit));
      if (FIELD_STARTS.every((start) => spreads(masks, start))) return masks;
    }
  });
}

export const tagOf = (hash: Value, [set]: readonly Value[]): Value => hash.slice(set.width);
