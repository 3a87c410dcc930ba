import { hashTaps } from "../../hdl/rsc/decide/hash-taps.js";
import { keyParts } from "../model/index.js";

const PORT_BYTES = 4;
const IPV6_KEY_BYTES = 36;
/** Where each version's addresses end in the core's key, in bytes from its low end, and where its IPv6 bit, VNI and kind start. */
const ADDRESSES_END = { ipv4: 32, ipv6: 36 };
const IPV6_PLACE = 36;

const tables = new Map<number, Int32Array>();

/** The hash of each value of each byte of the key, at `256 * place + value`. */
function byteHashes(seed: number): Int32Array {
  const known = tables.get(seed);
  if (known) return known;
  const taps = hashTaps(seed);
  const table = new Int32Array(256 * Math.ceil(taps.length / 8));
  for (let index = 0; index < table.length; index++) {
    const topBit = 31 - Math.clz32(index & 255);
    if (topBit >= 0) table[index] = table[index - (1 << topBit)] ^ taps[8 * (index >> 8) + topBit];
  }
  tables.set(seed, table);
  return table;
}

/** The flow table's hash of one of the model's connection keys. The hash is linear, so it is taken byte by byte. */
export function hashOf(connection: string, seed = 0): number {
  const table = byteHashes(seed);
  const hashOfByte = (place: number, value: number): number => table[256 * place + value];
  const { kind, vni, endpoints } = keyParts(connection);
  const { length } = endpoints;
  const isIpv6 = length === IPV6_KEY_BYTES;
  const top = Number(isIpv6) | (vni << 1) | (kind << 25);
  let hash = 0;
  for (let at = 0; at < 4; at++) hash ^= hashOfByte(IPV6_PLACE + at, (top >>> (8 * at)) & 0xff);
  for (let at = 0; at < length; at++) {
    const end = at >= length - PORT_BYTES ? length : ADDRESSES_END[isIpv6 ? "ipv6" : "ipv4"];
    hash ^= hashOfByte(end - 1 - at, endpoints[at]);
  }
  return hash >>> 0;
}

export interface Hashing {
  readonly hashSeed?: number;
  /** As in `RunOptions`. */
  readonly oneHash?: boolean;
}

/** The hash that the table of a simulated core sees. */
export const hashIn = ({ hashSeed, oneHash }: Hashing, connection: string): number =>
  oneHash ? 0 : hashOf(connection, hashSeed);
