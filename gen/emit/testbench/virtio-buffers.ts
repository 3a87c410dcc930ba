import { CHECKSUM_STATUS } from "../../../hdl/rsc/reasons.js";
import type { ModelOutput } from "../../../testbench/model/index.js";
import { checksumOf, dissect, wordSum } from "../../../testbench/packets/index.js";
import type { Scene } from "./scenes.js";
import { literal, type BeatTable } from "./vectors.js";
import { BUFFER_BYTES } from "./virtio-memory.js";

const HEADER_BYTES = 12;
const FLAG = { needsChecksum: 1, dataValid: 2 } as const;
const GSO_TYPE = { ipv4: 1, ipv6: 4, udp: 5 } as const;
const CHECKSUM_OFFSET = { tcp: 16, udp: 6 } as const;

export const isFlaggedBad = ({ user }: { readonly user: bigint }): boolean => (user & 1n) === 1n;

/** A frame behind its virtio header, for a driver that takes GUEST_CSUM. */
function packetOf({ bytes, segCount, segSize, tcpChecksum }: ModelOutput): Buffer {
  const packet = Buffer.concat([Buffer.alloc(HEADER_BYTES), bytes]);
  packet.writeUInt16LE(Math.ceil(packet.length / BUFFER_BYTES), 10);
  const unit = segCount > 1 ? dissect(bytes, { udp: true }) : undefined;
  if (!unit) {
    packet[0] = tcpChecksum === CHECKSUM_STATUS.good ? FLAG.dataValid : 0;
    return packet;
  }
  const checksumOffset = CHECKSUM_OFFSET[unit.isUdp ? "udp" : "tcp"];
  packet.set([FLAG.needsChecksum, GSO_TYPE[unit.isUdp ? "udp" : unit.isIpv4 ? "ipv4" : "ipv6"]]);
  [unit.payloadStart, segSize, unit.tcp, checksumOffset].forEach((word, index) =>
    packet.writeUInt16LE(word, 2 + 2 * index),
  );
  // A segment with a right checksum and its pseudo-header sum to all ones.
  const pseudoSum = checksumOf(wordSum(bytes, unit.tcp)) || 0xffff;
  packet.writeUInt16BE(pseudoSum, HEADER_BYTES + unit.tcp + checksumOffset);
  return packet;
}

/** A row for each element of the used ring: its length, and what its buffer holds. */
export function bufferTable(scenes: readonly Scene[]): BeatTable {
  const columns = [
    { name: "bytes", width: 16 },
    { name: "content", width: 8 * BUFFER_BYTES },
  ];
  const lines: string[] = [];
  let rows = 0;
  const sceneEnds = scenes.map(({ outputs }) => {
    for (const output of outputs.filter((frame) => !isFlaggedBad(frame))) {
      lines.push(`// Frames ${output.frames.map(({ number }) => number).join(", ")}: ${output.reason}`);
      const packet = packetOf(output);
      for (let at = 0; at < packet.length; at += BUFFER_BYTES) {
        const held = packet.subarray(at, at + BUFFER_BYTES);
        const content = BigInt(`0x${Buffer.from(held).reverse().toString("hex")}`);
        lines.push(
          `buffers[${rows++}] = {${literal(held.length, 16)}, ${literal(content, 8 * BUFFER_BYTES)}};`,
        );
      }
    }
    return rows;
  });
  return { columns, width: 16 + 8 * BUFFER_BYTES, lines, sceneEnds };
}
