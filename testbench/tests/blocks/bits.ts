// Masks, and words as bytes.
import { range } from "../../../hdl/lang/index.js";
import type { Sample } from "./samples.js";

/** A mask with these bits set. */
export const maskOf = (bits: Iterable<number>) =>
  [...bits].reduce((mask, bit) => mask | (1n << BigInt(bit)), 0n);

/** A mask with the lowest `count` bits set. */
export const lowBits = (count: number) => (1n << BigInt(count)) - 1n;

/** A bit for each of at most 31 items, the first one lowest. */
export const flagsOf = <T>(items: readonly T[], isSet: (item: T) => unknown) =>
  items.reduce((mask, item, bit) => (isSet(item) ? mask | (1 << bit) : mask), 0);

export const littleEndian = (bytes: ArrayLike<number>) =>
  Array.from(bytes).reduceRight((word, byte) => (word << 8n) | BigInt(byte), 0n);

export const bigEndian = (bytes: ArrayLike<number>) => littleEndian(Array.from(bytes).reverse());

/** NaN if the word is unknown. */
export const byteOf = (word: Sample[string], lane: number) =>
  word === undefined ? NaN : Number((BigInt(word) >> BigInt(8 * lane)) & 0xffn);

/** The bytes of a word, lowest first. */
export const bytesIn = (word: Sample[string], count: number) =>
  range(count).map((lane) => byteOf(word, lane));

export const beatsOf = (bytes: Uint8Array, size: number) =>
  range(Math.ceil(bytes.length / size)).map((index) =>
    littleEndian(bytes.subarray(index * size, (index + 1) * size)),
  );
