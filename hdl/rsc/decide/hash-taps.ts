// The flow hash is linear over GF(2): each key bit flips a few bits of it, its taps. A new starting value would keep
// every collision, so the seed chooses the taps.
import { range } from "../../lang/index.js";

export const HASH_BITS = 32;
/** The version bit, two IPv6 addresses and two ports; above them the VNI and the kind of connection. */
export const KEY_BITS = 1 + 256 + 32 + 24 + 2;

const TAPS_PER_KEY_BIT = 5;
/** Keys that differ only within this many adjacent bits, as consecutive ports or addresses do, never collide. */
const BURST_BITS = 16;

/** MurmurHash3's finalizer: one to one, and 0 stays 0. */
function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/** Returns a source of 32-bit words, the same on every machine. */
export function seededWords(seed: number): () => number {
  let [state, count] = [1, 0];
  return () => {
    state = Math.imul(state, 1664525) + 1013904223;
    return (state ^ scramble(Math.imul(scramble(seed), 2 * count++ + 1))) >>> 0;
  };
}

/** How many of these bit vectors are linearly independent. */
export function rankOf(vectors: readonly number[]): number {
  const pivots = new Map<number, number>();
  for (let rest of vectors) {
    for (let pivot; (pivot = pivots.get(Math.clz32(rest)));) rest ^= pivot;
    if (rest !== 0) pivots.set(Math.clz32(rest), rest);
  }
  return pivots.size;
}

/** Five taps cost a third of a CRC's logic. As with CRC-32, keys that differ in fewer than six bits never collide. */
function chooseTaps(seed: number): number[] {
  const nextWord = seededWords(seed);
  const chosen: number[] = [];
  const pairs = new Set<number>();
  while (chosen.length < KEY_BITS) {
    const taps = new Set<number>();
    while (taps.size < TAPS_PER_KEY_BIT) taps.add(nextWord() >>> 27);
    const candidate = [...taps].reduce((mask, tap) => mask | (1 << tap), 0);
    // An odd number of taps rules out collisions in one, three and five bits; this rules out two and four.
    if (chosen.some((other) => other === candidate || pairs.has(other ^ candidate))) continue;
    const burst = [...chosen.slice(1 - BURST_BITS), candidate];
    if (rankOf(burst) < burst.length) continue;
    for (const other of chosen) pairs.add(other ^ candidate);
    chosen.push(candidate);
  }
  return chosen;
}

const known = new Map<number, readonly number[]>();

/**
 * For each key bit, the hash bits that it flips. From bit 0 up, the key is: the destination and source ports; the
 * destination and source addresses (for IPv4: 160 zeros, both addresses, 32 zeros); a bit that is set for IPv6.
 */
export function hashTaps(seed = 0): readonly number[] {
  const taps = known.get(seed) ?? chooseTaps(seed);
  known.set(seed, taps);
  return taps;
}

/** The hash of a key, for benches that want connections to collide. */
export function connectionHash(key: bigint, seed = 0): number {
  const taps = hashTaps(seed);
  return (
    range(KEY_BITS).reduce((hash, bit) => ((key >> BigInt(bit)) & 1n ? hash ^ taps[bit] : hash), 0) >>> 0
  );
}
