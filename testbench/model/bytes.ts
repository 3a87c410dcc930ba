export const read16 = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];

export const read32 = (bytes: Uint8Array, at: number): number =>
  ((read16(bytes, at) << 16) | read16(bytes, at + 2)) >>> 0;

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16);
  write16(bytes, at + 2, value);
}

const WORTH_A_VIEW = 128;

/** The ones'-complement sum of `initial` and the 16-bit words from `start` up to `end` (RFC 1071). */
export function onesComplementSum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let sum = initial;
  let at = start;
  if (end - start >= WORTH_A_VIEW) {
    // Two words at a time: the high one counts 65,536 times, and that is once modulo 0xFFFF.
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    for (; at + 3 < end; at += 4) sum += view.getUint32(at);
  }
  for (; at + 1 < end; at += 2) sum += read16(bytes, at);
  if (at < end) sum += bytes[at] << 8;
  while (sum > 0xffff) sum = (sum & 0xffff) + Math.floor(sum / 0x10000);
  return sum;
}

export const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, "0")}`;

export const hexBytes = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");
