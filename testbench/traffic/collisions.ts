import { keyParts } from "../model/index.js";
import type { Segment } from "../packets/index.js";
import { hashOf } from "../sim/hash.js";
import { Connection } from "./connection.js";

/** Both addresses and both ports. */
export const KEY_BITS = { 4: 96, 6: 288 } as const;

/**
 * Another key with the hash `target`, made by flipping bits of `key` from `firstBit` on, but none in the first `kept`
 * bytes. The hash is linear, so among more bits than it has, the effects of some cancel. Gaussian elimination finds them.
 */
export function collidingKey(
  key: Buffer,
  kept: number,
  firstBit: number,
  target: number,
  hashOfKey: (key: string) => number,
): Buffer {
  const hash = (bytes: Buffer): number => hashOfKey(bytes.toString("latin1"));
  const own = hash(key);
  const pivots = new Map<number, { other: Buffer; effect: number }>();
  const reduce = (other: Buffer, effect: number): number => {
    for (let pivot; (pivot = pivots.get(Math.clz32(effect))); effect ^= pivot.effect) {
      for (let at = 0; at < key.length; at++) other[at] ^= pivot.other[at] ^ key[at];
    }
    return effect;
  };
  const free = key.length - kept;
  for (let bit = firstBit; bit < firstBit + 8 * free; bit++) {
    const other = Buffer.from(key);
    other[kept + ((bit >> 3) % free)] ^= 0x80 >> (bit & 7);
    const effect = reduce(other, hash(other) ^ own);
    if (effect !== 0) pivots.set(Math.clz32(effect), { other, effect });
    else if (own === target) return other;
    const mended = Buffer.from(key);
    if (own !== target && reduce(mended, own ^ target) === 0) return mended;
  }
  throw new Error("The flow hash ignores part of its range for these keys.");
}

/**
 * A copy of a connection with the same hash, whose key differs only in some of the 33 or so bits from `firstBit` on, and
 * in what `changes` says. In a tunnel, the bits start with the VNI's.
 */
export function collidingConnection(
  original: Connection,
  firstBit: number,
  changes: Partial<Segment> = {},
): Connection {
  const { random, hardware } = original;
  const twin = new Connection(random, hardware).set({ ...original.next, ...changes });
  twin.id = original.id;
  const { tunnel } = twin.next;
  const start = Buffer.from(twin.modelKey, "latin1");
  const kept = tunnel ? 1 : start.length - twin.key.length;
  const hash = (key: string): number => hashOf(key, hardware.hashSeed);
  const { vni, endpoints } = keyParts(
    collidingKey(start, kept, firstBit, hash(original.modelKey), hash).toString("latin1"),
  );
  twin.key = Uint8Array.from(endpoints);
  return twin.set({ tunnel: tunnel && { ...tunnel, vni } });
}
