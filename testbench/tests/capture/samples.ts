import { gzipSync } from "node:zlib";
import { Sender } from "../../packets/index.js";
import { blocks, pcap, words, type Packet } from "./files.js";

const sender = new Sender();
export const FRAMES = [101, 102, 103, 1400].map((length) => Buffer.from(sender.data(length)));
const [a, b, c, d] = FRAMES;

/** The third is cut by the snap length, the last is earlier than the others, and all are past 2³¹ s. */
const PACKETS: Packet[] = [
  { bytes: a, ticks: 4_000_000_000_000_001n },
  { bytes: b, ticks: 4_000_000_000_999_999n },
  { bytes: c.subarray(0, 96), originalLength: c.length, ticks: 4_000_000_002_000_000n },
  { bytes: d, ticks: 3_999_999_999_000_000n },
];

function manySections(): Buffer {
  const [little, big] = [blocks("LE"), blocks("BE")];
  return Buffer.concat([
    little.section(),
    little.interface(1, 0, little.option(2, Buffer.from("eth0")), little.option(9, Buffer.of(9))),
    little.interface(189),
    little.interface(101, 0, little.option(9, Buffer.of(0x80 + 10))),
    little.block(0x7777, Buffer.alloc(9)),
    little.packet(0, { bytes: a, ticks: 1_700_000_000_123_456_789n }, little.option(1, Buffer.from("hello"))),
    little.block(0xbad, words("LE", 4, 32473), Buffer.from("custom")),
    little.packet(2, { bytes: b.subarray(14), ticks: 5_000_000_000n * 1024n + 512n }),
    big.section(),
    big.interface(1, 98, big.option(9, Buffer.of(3))),
    big.simplePacket({ bytes: c.subarray(0, 98), originalLength: c.length }),
    big.block(9, Buffer.from("__REALTIME_TIMESTAMP=1000000\nMESSAGE=journal\n")),
    big.oldPacket(0, { bytes: d, ticks: 1234n }),
  ]);
}

/** A small file of each kind that is read. Each holds the four FRAMES. */
export const SAMPLES = {
  "pcap, little-endian": pcap(PACKETS),
  "pcap, big-endian": pcap(PACKETS, { order: "BE" }),
  "pcap in nanoseconds, little-endian": pcap(PACKETS, { magic: 0xa1b23c4d }),
  "pcap in nanoseconds, big-endian": pcap(PACKETS, { magic: 0xa1b23c4d, order: "BE" }),
  "pcap 2.2": pcap(PACKETS, { minor: 2, swapped: true }),
  "pcap 2.3 with the old order of lengths": pcap(PACKETS, { minor: 3, swapped: true }),
  "pcap 2.3 with the new order of lengths": pcap(PACKETS, { minor: 3 }),
  "modified pcap": pcap(PACKETS, { magic: 0xa1b2cd34 }),
  "pcap with records over its snap length": pcap(PACKETS, { snap: 96 }),
  "pcapng with several sections": manySections(),
  "gzipped pcap": gzipSync(pcap(PACKETS)),
  "gzipped pcapng": gzipSync(manySections()),
  "pcap in two gzip members": Buffer.concat([
    gzipSync(pcap(PACKETS).subarray(0, 100)),
    gzipSync(pcap(PACKETS).subarray(100)),
  ]),
};
