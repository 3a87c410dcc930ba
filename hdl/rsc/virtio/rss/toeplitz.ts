import { Join, range, type Value } from "../../../lang/index.js";

export const RSS_KEY_BYTES = 40;
const HASH_BITS = 32;

/**
 * What `data` adds to the low `bits` of a Toeplitz hash, if it begins `offset` bits into the input. The hash is the XOR
 * of such shares. The first bit of the key, and of the data, is the top one.
 */
export function toeplitzShare(key: Value, offset: number, data: Value, bits: number): Value {
  const under = (bit: number): Value =>
    key.slice(key.width - offset - data.width - (HASH_BITS - 1 - bit), data.width);
  return Join(range(bits).map((bit) => data.and(under(bit)).parity()));
}
