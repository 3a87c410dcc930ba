import {
  BYTE_ORDERS,
  checkRecordLength,
  CutOffCapture,
  DamagedCapture,
  LONGEST_RECORD_BYTES,
  NS_PER_SECOND,
  type ByteOrder,
  type JoinedFile,
  type PacketRecord,
} from "./record.js";

export const PCAP_MAGIC = 0xa1b2c3d4;
export const FILE_HEADER_BYTES = 24;
export const RECORD_HEADER_BYTES = 16;

const VARIANTS = [
  { magic: PCAP_MAGIC, nsPerTick: 1000, headerBytes: RECORD_HEADER_BYTES },
  { magic: 0xa1b23c4d, nsPerTick: 1, headerBytes: RECORD_HEADER_BYTES },
  // The "modified" format adds an interface index, a protocol and a packet type to each record.
  { magic: 0xa1b2cd34, nsPerTick: 1000, headerBytes: RECORD_HEADER_BYTES + 8 },
];
const FCS_LENGTH_PRESENT = 0x04000000;

export interface PcapVariant {
  readonly order: ByteOrder;
  readonly nsPerTick: number;
  readonly headerBytes: number;
}

/** Which kind of pcap file starts with these bytes, if any. */
export function pcapVariant(start: Buffer): PcapVariant | undefined {
  if (start.length < 4) return undefined;
  return BYTE_ORDERS.flatMap((order) =>
    VARIANTS.filter(({ magic }) => order.u32(start, 0) === magic).map((variant) => ({ order, ...variant })),
  )[0];
}

/** Reads classic pcap. The declared snap length is ignored, because real files break it. */
export async function* readPcap(
  { cursor, numbering, startsFile }: JoinedFile,
  variant: PcapVariant,
): AsyncGenerator<PacketRecord> {
  const { order, nsPerTick, headerBytes } = variant;
  const file = await cursor.peek(FILE_HEADER_BYTES);
  if (file.length < FILE_HEADER_BYTES)
    throw new DamagedCapture(cursor.offset + file.length, "it ends inside its file header");
  const [major, minor] = [order.u16(file, 4), order.u16(file, 6)];
  if (major !== 2) throw new DamagedCapture(cursor.offset + 4, `there is no pcap version ${major}.${minor}`);
  const link = order.u32(file, 20);
  const linkType = link & 0xffff;
  const fcsBytes = link & FCS_LENGTH_PRESENT ? 2 * (link >>> 28) : 0;
  cursor.advance(FILE_HEADER_BYTES);

  for (;;) {
    let bytes = await cursor.peek(headerBytes);
    if (bytes.length === 0) return;
    if (bytes.length < headerBytes) throw new CutOffCapture(cursor.offset);
    const [first, second] = [order.u32(bytes, 8), order.u32(bytes, 12)];
    // A time may look like the start of a file, but then two believable lengths follow it.
    const isBelievable = Math.min(first, second) > 0 && Math.max(first, second) <= LONGEST_RECORD_BYTES;
    if (!isBelievable && startsFile(bytes)) return;
    // Version 2.3 turned the two lengths round, and some of its writers missed the change.
    const isSwapped = minor < 3 || (minor === 3 && first > second);
    const [capturedLength, originalLength] = isSwapped ? [second, first] : [first, second];
    checkRecordLength(capturedLength, cursor.offset);

    const recordBytes = headerBytes + capturedLength;
    if (bytes.length < recordBytes) bytes = await cursor.peek(recordBytes);
    if (bytes.length < recordBytes) throw new CutOffCapture(cursor.offset);
    const timeNs = BigInt(order.u32(bytes, 0)) * NS_PER_SECOND + BigInt(order.u32(bytes, 4) * nsPerTick);
    cursor.advance(recordBytes);
    yield {
      number: ++numbering.last,
      timeNs,
      data: bytes.subarray(headerBytes, recordBytes),
      originalLength,
      linkType,
      fcsBytes,
    };
  }
}
