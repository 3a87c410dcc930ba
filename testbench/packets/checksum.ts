/** Adds the bytes from `start` up to `end` as big-endian 16-bit words, without folding the carries. */
export function wordSum(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let sum = 0;
  let at = start;
  for (; at + 1 < end; at += 2) sum += (bytes[at] << 8) | bytes[at + 1];
  return at < end ? sum + (bytes[at] << 8) : sum;
}

/** The Internet checksum of words that add up to `sum`, which is above 0. */
export function checksumOf(sum: number): number {
  return (0xffff - (sum % 0xffff)) % 0xffff;
}
