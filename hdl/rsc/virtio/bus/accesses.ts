// Everything that the device does on the bus, but for the receive path's own writes.
import type { Value } from "../../../lang/index.js";
import type { RingPart } from "../transport/queues.js";

/**
 * `ring` reads come back as words and `buffer` reads as beats, each in order: their ids are 0 and 1. A `mark` never reaches the bus: it
 * keeps its place among the buffer reads.
 */
export type Channel = "ring" | "buffer" | "mark" | "write";

/** The transmit and the control queue take turns at being `outgoing`. */
export type Base = readonly ["receive" | "outgoing", RingPart] | "buffer" | undefined;

/** The most urgent first. The outgoing queue has few reads in flight, so it cannot starve the receive queue. */
export const ACCESSES = {
  showReceived: ["write", ["receive", "used"]],
  readReceiveEvent: ["ring", ["receive", "available"]],
  readReceiveIndex: ["ring", ["receive", "available"]],
  writeReceiveEvent: ["write", ["receive", "used"]],
  showSent: ["write", ["outgoing", "used"]],
  readSendEvent: ["ring", ["outgoing", "available"]],
  readSendIndex: ["ring", ["outgoing", "available"]],
  writeSendEvent: ["write", ["outgoing", "used"]],
  writeElement: ["write", ["outgoing", "used"]],
  writeAnswer: ["write", "buffer"],
  readBuffer: ["buffer", "buffer"],
  endChain: ["mark", undefined],
  readLink: ["ring", ["outgoing", "descriptors"]],
  readHead: ["ring", ["outgoing", "descriptors"]],
  readEntry: ["ring", ["outgoing", "available"]],
  readReceiveDescriptors: ["ring", ["receive", "descriptors"]],
  readReceiveEntries: ["ring", ["receive", "available"]],
} as const satisfies Record<string, readonly [Channel, Base]>;

export type AccessName = keyof typeof ACCESSES;
export const ACCESS_NAMES = Object.keys(ACCESSES) as AccessName[];

export const accessesOn = (channel: Channel): AccessName[] =>
  ACCESS_NAMES.filter((name) => ACCESSES[name][0] === channel);

/**
 * Asks for bytes `offset` to `offset + lastByte` from the access's base; each field is as narrow as it likes. It is
 * taken in a cycle in which it is `valid` and granted. `data` is what a write writes, or what a mark means.
 */
export type Request = Readonly<Record<"valid" | "offset" | "lastByte" | "data", Value>>;
export type Requests<Name extends AccessName = AccessName> = Readonly<Record<Name, Request>>;

/** One bit for each access. */
export type ByAccess<Name extends AccessName = AccessName> = Readonly<Record<Name, Value>>;

/** What a ring read brings: an aligned 8-byte word, and the two bytes of it at which the read began. */
export type RingAnswer = Readonly<Record<"word" | "index" | "isLast", Value>>;

/** What a mark says of the bytes since the last one. */
export const MARKS = { frame: 0, waste: 1, command: 2 } as const;
export const MARK_BITS = 2;

/** The bytes of a buffer in one beat, from `firstLane` to `lastLane`; or a mark. */
export type BufferBeat = Readonly<
  Record<"valid" | "isMark" | "mark" | "firstLane" | "lastLane" | "data", Value>
>;

/** No read crosses a multiple of this, which keeps it within 256 beats and 4 KiB. */
export const burstBytes = (beatBytes: number): number => Math.min(4096, 256 * beatBytes);

/** Enough to transmit full frames at the bus's rate from a memory that answers after 250 cycles. */
export const chainsInFlight = (beatBytes: number): number => (beatBytes >= 64 ? 64 : 32);
