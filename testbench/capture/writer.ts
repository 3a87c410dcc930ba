import { LINK_ETHERNET } from "./links.js";
import { FILE_HEADER_BYTES, PCAP_MAGIC, RECORD_HEADER_BYTES } from "./pcap.js";
import { LONGEST_RECORD_BYTES, NS_PER_SECOND } from "./record.js";

/** The start of a classic pcap file: little-endian, microseconds, Ethernet. */
export function pcapFileHeader(): Buffer {
  const header = Buffer.alloc(FILE_HEADER_BYTES);
  header.writeUInt32LE(PCAP_MAGIC, 0);
  header.writeUInt16LE(2, 4);
  header.writeUInt16LE(4, 6);
  header.writeUInt32LE(LONGEST_RECORD_BYTES, 16);
  header.writeUInt32LE(LINK_ETHERNET, 20);
  return header;
}

/** What goes before a frame of `length` bytes. The format's seconds wrap at 2³². */
export function pcapRecordHeader(length: number, timeNs: bigint): Buffer {
  const time = timeNs < 0n ? 0n : timeNs;
  const header = Buffer.allocUnsafe(RECORD_HEADER_BYTES);
  header.writeUInt32LE(Number(BigInt.asUintN(32, time / NS_PER_SECOND)), 0);
  header.writeUInt32LE(Number((time % NS_PER_SECOND) / 1000n), 4);
  header.writeUInt32LE(length, 8);
  header.writeUInt32LE(length, 12);
  return header;
}

/** A whole pcap file. Frames without a time are a microsecond apart. */
export function encodePcap(
  frames: Iterable<{ readonly bytes: Uint8Array; readonly timeNs?: bigint }>,
): Buffer {
  const records = Array.from(frames, ({ bytes, timeNs }, index) => [
    pcapRecordHeader(bytes.length, timeNs ?? BigInt(index) * 1000n),
    bytes,
  ]);
  return Buffer.concat([pcapFileHeader(), ...records.flat()]);
}
