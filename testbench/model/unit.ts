import { CHECKSUM_STATUS, type Reason } from "../../hdl/rsc/reasons.js";
import { write16, write32 } from "./bytes.js";
import type { Checksums } from "./classify.js";
import { FLAG, IPV4, Segment, TCP } from "./segment.js";
import type { InputFrame, ModelOutput } from "./types.js";

/** H in the rules. Joining makes a new value, so a decision can keep the one that it saw. */
export interface Unit {
  readonly first: Segment;
  readonly last: Segment;
  /** The unit before `last` joined. */
  readonly before: Unit | undefined;
  /** H.LEN */
  readonly length: number;
  readonly dupAckCount: number;
}

export function unitOf(seg: Segment): Unit {
  return { first: seg, last: seg, before: undefined, length: seg.length, dupAckCount: 0 };
}

export const isDuplicateAck = (h: Unit, seg: Segment): boolean =>
  seg.length === 0 && seg.ack === h.last.ack && seg.window === h.last.window;

export function joined(h: Unit, seg: Segment): Unit {
  const dupAckCount = h.dupAckCount + (isDuplicateAck(h, seg) ? 1 : 0);
  return { first: h.first, last: seg, before: h, length: h.length + seg.length, dupAckCount };
}

/** The length of the frame that the unit would leave as. */
export const frameBytesOf = (h: Unit): number =>
  h.before ? h.first.payloadStart + h.length : h.first.bytes.length;

export function alone(
  frame: InputFrame,
  { ipChecksum, tcpChecksum }: Checksums,
  reason: Reason,
): ModelOutput {
  const { bytes, user, id } = frame;
  return {
    bytes,
    frames: [frame],
    segCount: 0,
    dupAckCount: 0,
    tsDelta: 0,
    segSize: 0,
    ipChecksum,
    tcpChecksum,
    reason,
    user,
    id,
  };
}

/** Step 3 of the rules. */
export function closed(h: Unit, reason: Reason): ModelOutput {
  const { first, last } = h;
  const ipChecksum = first.isIpv4 ? CHECKSUM_STATUS.good : CHECKSUM_STATUS.notChecked;
  const tcpChecksum = CHECKSUM_STATUS.good;
  if (!h.before) return alone(first.frame, { ipChecksum, tcpChecksum }, reason);

  const segments: Segment[] = [];
  for (let unit: Unit | undefined = h; unit; unit = unit.before) segments.push(unit.last);
  segments.reverse();
  return {
    bytes: mergedFrame(h, segments),
    frames: segments.map((seg) => seg.frame),
    segCount: segments.filter((seg) => seg.length > 0).length || 1, // U7
    dupAckCount: h.dupAckCount, // U8
    tsDelta: (last.tsVal - first.tsVal) >>> 0, // U9
    segSize: segments.reduce((largest, seg) => Math.max(largest, seg.length), 0), // U10
    ipChecksum,
    tcpChecksum,
    reason,
    user: first.frame.user,
    id: first.frame.id,
  };
}

function mergedFrame(h: Unit, segments: readonly Segment[]): Uint8Array {
  const { first, last } = h;
  const { ip, tcp, layout, isIpv4 } = first;
  const bytes = new Uint8Array(frameBytesOf(h));
  bytes.set(first.bytes.subarray(0, first.payloadStart)); // U6
  let end = first.payloadStart;
  for (const seg of segments) {
    bytes.set(seg.bytes.subarray(seg.payloadStart, seg.end), end);
    end += seg.length;
    if (seg.psh) bytes[tcp + TCP.flags + 1] |= FLAG.psh; // U2
    bytes[ip + layout.ttl] = Math.min(bytes[ip + layout.ttl], seg.ttl); // U3
  }

  write32(bytes, tcp + TCP.ack, last.ack); // U1
  write16(bytes, tcp + TCP.window, last.window);
  if (first.hasTimestamp) {
    write32(bytes, tcp + TCP.tsVal, last.tsVal);
    write32(bytes, tcp + TCP.tsEcr, last.tsEcr);
  }
  write16(bytes, ip + layout.length, end - (isIpv4 ? ip : tcp)); // U4

  const merged = new Segment({ ...first.frame, bytes }, ip, isIpv4); // U5
  write16(bytes, tcp + TCP.checksum, 0);
  write16(bytes, tcp + TCP.checksum, ~merged.tcpSum());
  if (isIpv4) {
    write16(bytes, ip + IPV4.checksum, 0);
    write16(bytes, ip + IPV4.checksum, ~merged.ipSum());
  }
  return bytes;
}
