import { Concat, Join, pack, range, type Module, type Value } from "../../lang/index.js";
import type { ConnectionKey } from "../parse/header-parser.js";

export const HASH_BITS = 32;
/** The version bit, two IPv6 addresses and two ports. */
export const KEY_BITS = 1 + 256 + 32;

const TAPS_PER_KEY_BIT = 5;
/** Two levels of four-input LUTs, or three six-input LUTs. */
const INPUTS_PER_STAGE = 16;

/**
 * For each key bit, the hash bits that it flips. Five taps cost a third of a CRC's logic. They are chosen so that,
 * as with CRC-32, keys that differ in fewer than six bits never collide.
 */
function chooseTaps(): number[] {
  const chosen: number[] = [];
  const pairs = new Set<number>();
  let state = 1;
  while (chosen.length < KEY_BITS) {
    const taps = new Set<number>();
    while (taps.size < TAPS_PER_KEY_BIT) {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      taps.add(state >>> 27);
    }
    const candidate = [...taps].reduce((mask, tap) => mask | (1 << tap), 0);
    // An odd number of taps rules out collisions in one, three and five bits; this rules out two and four.
    if (chosen.some((other) => other === candidate || pairs.has(other ^ candidate))) continue;
    for (const other of chosen) pairs.add(other ^ candidate);
    chosen.push(candidate);
  }
  return chosen;
}

const TAPS = chooseTaps();

/**
 * The hash of a key, for benches that want connections to collide. From the top, the key's bits are: set for IPv6;
 * the source and destination addresses (for IPv4: 32 zeros, both addresses, 160 zeros); the source and destination ports.
 */
export function connectionHash(key: bigint): number {
  return TAPS.reduce((hash, taps, bit) => ((key >> BigInt(bit)) & 1n ? hash ^ taps : hash), 0) >>> 0;
}

/** `connectionHash` in hardware. It takes two cycles. */
export function flowHash(m: Module, { key }: { key: ConnectionKey }): { hash: Value } {
  m.description = "Hashes a connection's version, addresses and ports to 32 bits.";
  const keyBits = pack({ isIpv6: key.isIpv6, addresses: key.addresses, ports: key.ports }).split(1);
  const hashBits = range(HASH_BITS).map((bit) => {
    const inputs = Concat(
      ...keyBits.filter((keyBit, index) => (TAPS[index] >>> bit) & 1 && keyBit.constant !== 0n),
    );
    const groups = range(Math.ceil(inputs.width / INPUTS_PER_STAGE)).map((group) => {
      const lsb = group * INPUTS_PER_STAGE;
      return inputs.slice(lsb, Math.min(INPUTS_PER_STAGE, inputs.width - lsb)).parity();
    });
    return m.pipe(`bit${bit}_parts`, Join(groups)).parity();
  });
  return { hash: m.pipe("hash", Join(hashBits)) };
}
