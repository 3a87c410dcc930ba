import { KINDS } from "../../hdl/rsc/reasons.js";
import { readAs, type FrameMeta, type Member, type ModelOutput } from "../model/index.js";
import type { ObservedFrame } from "./events.js";
import { Mismatch } from "./mismatch.js";

const PORT_OF: Readonly<Record<keyof FrameMeta, string>> = {
  reason: "m_meta_reason",
  kind: "m_meta_kind",
  segCount: "m_meta_seg_count",
  dupAckCount: "m_meta_dup_ack_count",
  tsDelta: "m_meta_ts_delta",
  segSize: "m_meta_seg_size",
  ipChecksum: "m_meta_ip_checksum",
  tcpChecksum: "m_meta_tcp_checksum",
  user: "m_axis_tuser",
  id: "m_axis_tid",
};

/** Each field with the offset at which it ends. */
type Layout = Readonly<Record<string, number>>;
// prettier-ignore
const IPV4: Layout = {
  "version and IHL": 1, "DSCP and ECN": 2, "total length": 4, ID: 6, flags: 8, TTL: 9, protocol: 10,
  "header checksum": 12, source: 16, destination: 20,
};
// prettier-ignore
const IPV6: Layout = {
  "class and label": 4, "payload length": 6, "next header": 7, "hop limit": 8, source: 24, destination: 40,
};
// prettier-ignore
const TCP: Layout = {
  "source port": 2, "destination port": 4, SEQ: 8, ACK: 12, flags: 14, window: 16, checksum: 18,
  "urgent pointer": 20, options: 24, TSval: 28, TSecr: 32,
};
const UDP: Layout = { "source port": 2, "destination port": 4, length: 6, checksum: 8 };

const fieldIn = (layout: Layout, offset: number): string =>
  Object.keys(layout).find((name) => offset < layout[name]) ?? "options";

function fieldOf(seg: Member, offset: number, showsPorts: boolean): string {
  if (offset < seg.ip) return "Ethernet header";
  if (offset < seg.transport)
    return seg.isIpv4 ? `IPv4 ${fieldIn(IPV4, offset - seg.ip)}` : `IPv6 ${fieldIn(IPV6, offset - seg.ip)}`;
  if (offset >= seg.end) return "padding";
  if (!showsPorts || offset >= seg.payloadStart) return "payload";
  const at = offset - seg.transport;
  return seg.kind === KINDS.udp ? `UDP ${fieldIn(UDP, at)}` : `TCP ${fieldIn(TCP, at)}`;
}

function fieldAt({ bytes, kind }: ModelOutput, offset: number): string {
  const { segment: seg, class: found } = readAs(bytes, kind);
  if (!seg) return offset < 14 ? "Ethernet header" : "payload";
  if (!seg.tunnel || offset >= seg.tunnel.inner) return fieldOf(seg, offset, found !== "C2");
  const { outer } = seg.tunnel;
  return offset < outer.payloadStart ? `outer ${fieldOf(outer, offset, true)}` : "tunnel header";
}

/** A wrong field makes a checksum wrong too, so a checksum is named only if nothing else differs. */
function wrongByte(expected: ModelOutput, actual: Uint8Array): number {
  let inChecksum = -1;
  for (let offset = 0; offset < actual.length; offset++) {
    if (expected.bytes[offset] === actual[offset]) continue;
    if (!fieldAt(expected, offset).endsWith("checksum")) return offset;
    if (inChecksum < 0) inChecksum = offset;
  }
  return inChecksum;
}

const sameMeta = (a: FrameMeta, b: FrameMeta): boolean =>
  a.reason === b.reason &&
  a.kind === b.kind &&
  a.segCount === b.segCount &&
  a.dupAckCount === b.dupAckCount &&
  a.tsDelta === b.tsDelta &&
  a.segSize === b.segSize &&
  a.ipChecksum === b.ipChecksum &&
  a.tcpChecksum === b.tcpChecksum &&
  a.user === b.user &&
  a.id === b.id;

function difference(expected: ModelOutput, actual: ObservedFrame): [field: string, problem: string] {
  const said = (field: string, got: unknown, wanted: unknown, where = ""): [string, string] => [
    field,
    `${field}${where} is ${got}; the model says ${wanted}`,
  ];
  if (actual.bytes.length !== expected.bytes.length)
    return said("length", actual.bytes.length, expected.bytes.length);
  const offset = wrongByte(expected, actual.bytes);
  if (offset >= 0) {
    const show = ({ bytes }: { bytes: Uint8Array }): string =>
      Buffer.from(bytes.subarray(offset, offset + 4)).toString("hex");
    return said(fieldAt(expected, offset), show(actual), show(expected), `, from byte ${offset} on,`);
  }
  const keys = Object.keys(PORT_OF) as (keyof FrameMeta)[];
  const key = keys.find((name) => actual[name] !== expected[name]) as keyof FrameMeta;
  return said(PORT_OF[key], actual[key], expected[key]);
}

/** Throws unless output frame `number` is the one expected, in every byte and every field. */
export function compareOutput(number: number, expected: ModelOutput, actual: ObservedFrame): void {
  if (sameMeta(expected, actual) && Buffer.compare(expected.bytes, actual.bytes) === 0) return;
  const [field, problem] = difference(expected, actual);
  const { frames, reason } = expected;
  const holds = frames.length > 1 ? `${frames.length} frames up to ${frames.at(-1)?.number}` : "alone";
  const text = `in output frame ${number} (${holds}, ${reason}) ${problem}`;
  throw new Mismatch("output", actual.lastBeatCycle, text, frames[0], field);
}
