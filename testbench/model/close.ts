// Step 3 of the rules.
import { CHECKSUM_STATUS, KINDS, type Reason } from "../../hdl/rsc/reasons.js";
import { write16, write32 } from "./bytes.js";
import type { Datagram } from "./datagram.js";
import { FLAG, outermost, TCP, type Segment } from "./segment.js";
import type { Checksums, InputFrame, ModelOutput } from "./types.js";
import { frameBytesOf, isTcp, membersOf, type Unit } from "./unit.js";

const { good, notChecked } = CHECKSUM_STATUS;

export function alone(frame: InputFrame, kind: number, sums: Checksums, reason: Reason): ModelOutput {
  return {
    bytes: frame.bytes,
    frames: [frame],
    kind,
    segCount: 0,
    dupAckCount: 0,
    tsDelta: 0,
    segSize: 0,
    ipChecksum: sums.ipChecksum,
    tcpChecksum: sums.tcpChecksum,
    reason,
    user: frame.user,
    id: frame.id,
  };
}

/** A UDP unit gets checksums only if it is `forLinux` (D5). */
export function closed(h: Unit, reason: Reason, forLinux: boolean): ModelOutput {
  const { first } = h;
  const ipChecksum = first.isIpv4 || outermost(first).isIpv4 ? good : notChecked;
  if (!h.before) {
    const tcpChecksum = first.kind === KINDS.udp && first.checksum === 0 ? notChecked : good;
    return alone(first.frame, first.kind, { ipChecksum, tcpChecksum }, reason);
  }

  const members = membersOf(h);
  const bytes = new Uint8Array(frameBytesOf(h));
  bytes.set(first.bytes.subarray(0, first.payloadStart)); // U6
  let end = first.payloadStart;
  for (const seg of members) {
    bytes.set(seg.bytes.subarray(seg.payloadStart, seg.end), end);
    end += seg.length;
  }
  const merged = first.within({ ...first.frame, bytes });
  if (merged.kind === KINDS.udp) updateDatagram(merged, forLinux);
  else updateSegment(merged, members as Segment[]);

  return {
    bytes,
    frames: members.map((seg) => seg.frame),
    kind: first.kind,
    segCount: members.filter((seg) => seg.length > 0).length || 1, // U7
    dupAckCount: h.dupAckCount, // U8
    tsDelta: isTcp(h) ? (h.last.tsVal - h.first.tsVal) >>> 0 : 0, // U9
    segSize: members.reduce((largest, seg) => Math.max(largest, seg.length), 0), // U10
    ipChecksum,
    tcpChecksum: good,
    reason,
    user: first.frame.user,
    id: first.frame.id,
  };
}

function updateSegment(merged: Segment, segments: readonly Segment[]): void {
  const { bytes, ip, transport, layout, tunnel } = merged;
  const last = segments[segments.length - 1];
  write32(bytes, transport + TCP.ack, last.ack); // U1
  write16(bytes, transport + TCP.window, last.window);
  if (merged.hasTimestamp) {
    write32(bytes, transport + TCP.tsVal, last.tsVal);
    write32(bytes, transport + TCP.tsEcr, last.tsEcr);
  }
  for (const seg of segments) {
    if (seg.psh) bytes[transport + TCP.flags + 1] |= FLAG.psh; // U2
    bytes[ip + layout.ttl] = Math.min(bytes[ip + layout.ttl], seg.ttl); // U3
  }
  merged.writeIpLength(); // U4
  merged.writeIpChecksum(); // U5
  merged.writeChecksum();
  if (!tunnel) return;

  tunnel.outer.writeLengths(); // V6
  tunnel.outer.writeIpChecksum();
  if (tunnel.outer.checksum !== 0) tunnel.outer.writeChecksum();
}

/** D5. */
function updateDatagram(merged: Datagram, hasChecksums: boolean): void {
  merged.writeLengths();
  if (hasChecksums) {
    merged.writeIpChecksum();
    merged.writeChecksum();
  } else {
    merged.clearIpChecksum();
    merged.clearChecksum();
  }
}
