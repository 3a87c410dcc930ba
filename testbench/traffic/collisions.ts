import { hashOf } from "../sim/hash.js";
import { Connection } from "./connection.js";

/** Both addresses and both ports. */
export const KEY_BITS = { 4: 96, 6: 288 } as const;

/** The hash is linear, so among more bits than it has, the effects of some cancel. Gaussian elimination finds them. */
function collidingKey(key: Uint8Array, firstBit: number, seed?: number): Uint8Array {
  const hash = (bytes: Uint8Array): number => hashOf(Buffer.from(bytes).toString("latin1"), seed);
  const target = hash(key);
  const pivots = new Map<number, { other: Uint8Array; effect: number }>();
  for (let bit = firstBit; ; bit++) {
    const other = Uint8Array.from(key);
    other[(bit >> 3) % key.length] ^= 0x80 >> (bit & 7);
    let effect = hash(other) ^ target;
    for (let pivot; (pivot = pivots.get(Math.clz32(effect))); effect ^= pivot.effect) {
      for (let at = 0; at < key.length; at++) other[at] ^= pivot.other[at] ^ key[at];
    }
    if (effect === 0) return other;
    pivots.set(Math.clz32(effect), { other, effect });
  }
}

/** A copy of a connection with the same hash, whose key differs only in some of the 33 bits from `firstBit` on. */
export function collidingConnection(original: Connection, firstBit: number): Connection {
  const twin = new Connection(original.random, original.hardware).set(original.next);
  twin.id = original.id;
  twin.key = collidingKey(original.key, firstBit, original.hardware.hashSeed);
  return twin;
}
