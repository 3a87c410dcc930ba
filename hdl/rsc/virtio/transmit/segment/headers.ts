// The headers of a frame to segment all start and end on 16-bit words, so the segmenter counts those.
import type { Value } from "../../../../lang/index.js";
import { offsetOf, type HeaderTable } from "../../../layouts.js";

/** Of a word's number in the buffer, or in one header. */
export const WORD_BITS = 8;

export const wordOf = <T extends HeaderTable>(table: T, field: keyof T & string): number =>
  offsetOf(table, field) >> 1;

/** `number` counts from the start of the buffer. The word's first byte is its high one. */
export type HeaderWord = Readonly<Record<"number" | "word", Value>>;

export type Headers = Readonly<
  Record<"gsoSize" | "isIpv4" | "id" | "seqHigh" | "seqLow" | "flags", Value> &
    /** Numbers of words. `end` only grows, and is where the headers end as far as is known. */
    Record<"ip" | "tcp" | "end", Value> &
    /** Sums of words. That of the IPv4 header is without its length, ID and checksum. */
    Record<"ipSum" | "sourceSum" | "destinationSum", Value>
>;
