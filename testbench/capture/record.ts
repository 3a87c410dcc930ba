/** The most captured bytes in one record; Wireshark's limit too. */
export const LONGEST_RECORD_BYTES = 262144;

/** A packet as its file stores it, with whatever link-layer header it has. */
export interface PacketRecord {
  /** Wireshark's frame number. */
  readonly number: number;
  /** Nanoseconds since 1970. A pcapng simple packet block has no time. */
  readonly timeNs: bigint | undefined;
  /** Valid only until the next record is read. */
  readonly data: Buffer;
  readonly originalLength: number;
  readonly linkType: number;
  /** The length of the frame check sequence that the file says ends each packet. */
  readonly fcsBytes: number;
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
