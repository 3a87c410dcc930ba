import type { Cursor } from "./cursor.js";

/** The most captured bytes in one record; Wireshark's limit too. */
export const LONGEST_RECORD_BYTES = 262144;

export type Direction = "in" | "out";
/** As pcapng and PKTAP both number them. */
export const DIRECTION_CODES: readonly (Direction | undefined)[] = [undefined, "in", "out"];
export type Mirror = "ERSPAN I" | "ERSPAN II" | "ERSPAN III" | "TZSP";

export interface CaptureInterface {
  /** The same for all frames of one interface, in every file of a set. */
  readonly id: string;
  /** As Wireshark shows it: pcapng's interface id, or the index in a Linux cooked v2 header. */
  readonly number?: number;
  readonly name?: string;
  /** It stands for all of a host's interfaces: Linux cooked v1 does not tell them apart. */
  readonly isAny?: boolean;
}

/** What a capture says about a packet, beside its bytes. */
interface Recorded {
  /** Wireshark's frame number. In a set of files it counts on from one to the next. */
  readonly number: number;
  /** Nanoseconds since 1970. A pcapng simple packet block has no time. */
  readonly timeNs: bigint | undefined;
  readonly interface?: CaptureInterface;
  /** Seen from the capturing host. */
  readonly direction?: Direction;
  /** The link reported an error, such as a wrong FCS. */
  readonly isBad?: boolean;
}

/** A captured packet as an Ethernet frame without its FCS. */
export interface CapturedFrame extends Recorded {
  readonly bytes: Buffer;
  /** How many bytes were cut from the end: by the IP length, or else by the recorded wire length. */
  readonly missingBytes: number;
  /** The wrapper that it was taken out of. */
  readonly mirror?: Mirror;
}

/** A packet as its file stores it, with whatever link-layer header it has. */
export interface PacketRecord extends Recorded {
  /** Valid only until the next record is read. */
  readonly data: Buffer;
  readonly originalLength: number;
  readonly linkType: number;
  /** The length of the frame check sequence that the file says ends each packet. */
  readonly fcsBytes: number;
}

export interface Numbering {
  last: number;
}

/** A file that is next in a stream, and that others may follow. */
export interface JoinedFile {
  readonly cursor: Cursor;
  readonly numbering: Numbering;
  readonly startsFile: (bytes: Buffer) => boolean;
}

/** A fault in the bytes of a capture. */
export class DamagedCapture extends Error {
  constructor(
    readonly offset: number,
    problem: string,
  ) {
    super(problem);
  }
}

/** The capture ends inside the record that starts at `offset`. */
export class CutOffCapture extends Error {
  constructor(readonly offset: number) {
    super(`cut off in the record at byte ${offset}`);
  }
}

export function checkRecordLength(capturedLength: number, offset: number): void {
  if (capturedLength <= LONGEST_RECORD_BYTES) return;
  throw new DamagedCapture(
    offset,
    `a record claims ${capturedLength} bytes, and the limit is ${LONGEST_RECORD_BYTES}`,
  );
}

/** Reads the integers of a file in the byte order that it was written in. */
export interface ByteOrder {
  u16(bytes: Buffer, at: number): number;
  u32(bytes: Buffer, at: number): number;
  i64(bytes: Buffer, at: number): bigint;
}

export const BYTE_ORDERS: readonly ByteOrder[] = [
  {
    u16: (bytes, at) => bytes.readUInt16LE(at),
    u32: (bytes, at) => bytes.readUInt32LE(at),
    i64: (bytes, at) => bytes.readBigInt64LE(at),
  },
  {
    u16: (bytes, at) => bytes.readUInt16BE(at),
    u32: (bytes, at) => bytes.readUInt32BE(at),
    i64: (bytes, at) => bytes.readBigInt64BE(at),
  },
];

export const NS_PER_SECOND = 1_000_000_000n;
