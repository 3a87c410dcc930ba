import { classify, EVERY_FEATURE, type FrameMeta, type ModelOutput } from "../model/index.js";
import type { ObservedFrame } from "./events.js";
import { Mismatch } from "./mismatch.js";

const PORT_OF: Readonly<Record<keyof FrameMeta, string>> = {
  reason: "m_meta_reason",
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

const fieldIn = (layout: Layout, offset: number): string =>
  Object.keys(layout).find((name) => offset < layout[name]) ?? "options";

function fieldAt(bytes: Uint8Array, offset: number): string {
  const found = classify({ number: 0, bytes, user: 0n, id: 0n }, EVERY_FEATURE);
  const seg = found.segment;
  if (offset < (seg?.ip ?? 14)) return "Ethernet header";
  if (!seg) return "payload";
  if (offset < seg.tcp)
    return seg.isIpv4 ? `IPv4 ${fieldIn(IPV4, offset - seg.ip)}` : `IPv6 ${fieldIn(IPV6, offset - seg.ip)}`;
  if (offset >= seg.end) return "padding";
  return found.class !== "C2" && offset < seg.payloadStart
    ? `TCP ${fieldIn(TCP, offset - seg.tcp)}`
    : "payload";
}

/** A wrong field makes a checksum wrong too, so a checksum is named only if nothing else differs. */
function wrongByte(expected: Uint8Array, actual: Uint8Array): number {
  let inChecksum = -1;
  for (let offset = 0; offset < expected.length; offset++) {
    if (expected[offset] === actual[offset]) continue;
    if (!fieldAt(expected, offset).endsWith("checksum")) return offset;
    if (inChecksum < 0) inChecksum = offset;
  }
  return inChecksum;
}

const sameMeta = (a: FrameMeta, b: FrameMeta): boolean =>
  a.reason === b.reason &&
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
  const offset = wrongByte(expected.bytes, actual.bytes);
  if (offset >= 0) {
    const show = ({ bytes }: { bytes: Uint8Array }): string =>
      Buffer.from(bytes.subarray(offset, offset + 4)).toString("hex");
    return said(fieldAt(expected.bytes, offset), show(actual), show(expected), `, from byte ${offset} on,`);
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
