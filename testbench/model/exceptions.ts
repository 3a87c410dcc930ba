// What makes a frame that shows its ports an exception (C3). In each list the first failure gives the reason.
import { CHECKSUM_STATUS, KINDS } from "../../hdl/rsc/reasons.js";
import { hex, hexBytes } from "./bytes.js";
import type { Datagram } from "./datagram.js";
import { FLAG, outermost, TCP, type Member, type Segment, type Tunnelled } from "./segment.js";
import { isForLinux, type Check, type Checksums, type Features, type Policy } from "./types.js";

type Exception<Seg = Member> = Check<[seg: Seg, sums: Checksums, features: Features, policy: Policy]>;

const { bad } = CHECKSUM_STATUS;
const FREE_FLAGS = FLAG.psh | FLAG.ece | FLAG.cwr;

function flagNames(flags: number): string {
  const names = "FIN SYN RST PSH ACK URG ECE CWR AE reserved reserved reserved".split(" ");
  return `${hex(flags, 3)} (${names.filter((_, bit) => (flags >>> bit) & 1).join(", ") || "none"})`;
}

function wrongSum(seg: Member): string {
  if (seg.isIpv4 && seg.ipSum() !== 0xffff) return `IPv4 header sums to ${hex(seg.ipSum(), 4)}, not 0xffff`;
  const name = seg.kind === KINDS.udp ? "UDP datagram" : "TCP segment";
  return `${name} with its checksum ${hex(seg.checksum, 4)} sums to ${hex(seg.transportSum(), 4)}, not 0xffff`;
}

export const endsTogether = ({ tunnel, end }: Member): boolean =>
  !tunnel || (tunnel.outer.end === end && tunnel.outer.udpEnd === end);

const NOT_FLAGGED: Exception = {
  rule: "X1",
  reason: "badFrame",
  holds: (seg) => !seg.isFlaggedBad,
  values: () => "tuser[0] is 1",
};

const LENGTHS_FIT: Exception<Segment> = {
  rule: "X2",
  reason: "badLength",
  holds: (seg) => seg.lengthsFit,
  values: (seg) =>
    `the datagram has ${seg.end - seg.ip} bytes, the frame holds ${seg.bytes.length - seg.ip}, ` +
    `the IP header takes ${seg.transport - seg.ip} and the data offset is ${seg.dataOffset}`,
};

const SUMS_ARE_RIGHT: Exception = {
  rule: "X3",
  reason: "badChecksum",
  holds: (_, sums) => sums.ipChecksum !== bad && sums.tcpChecksum !== bad,
  values: (seg) =>
    seg.kind === KINDS.udp && !seg.isIpv4 && seg.checksum === 0
      ? "the UDP checksum is zero, which IPv6 forbids"
      : `the ${wrongSum(seg)}`,
};

const FLAGS_AND_OPTIONS: readonly Exception<Segment>[] = [
  {
    rule: "X4",
    reason: "tcpFlags",
    holds: (seg) => (seg.flags & ~FREE_FLAGS) === FLAG.ack,
    values: (seg) => `the flags are ${flagNames(seg.flags)}; only ACK with PSH, ECE or CWR merges`,
  },
  {
    rule: "X5",
    reason: "tcpOptions",
    holds: (seg, _, features) => seg.dataOffset === 5 || (seg.hasTimestamp && features.timestamps),
    values: (seg, _, features) =>
      `the options are ${hexBytes(seg.bytes.subarray(seg.transport + TCP.options, seg.payloadStart))}; ` +
      (features.timestamps ? "only NOP, NOP, timestamp merges" : "this core merges none"),
  },
];

const TAGS_ARE_BUILT_IN: Exception = {
  rule: "C3",
  reason: "vlanLeftOut",
  holds: (seg, _, features) => outermost(seg).vlanTags <= features.vlanTags,
  values: (seg, _, features) =>
    `VLAN tags: ${outermost(seg).vlanTags}; this core merges at most ${features.vlanTags}`,
};

const PLAIN_TCP = [NOT_FLAGGED, LENGTHS_FIT, SUMS_ARE_RIGHT, ...FLAGS_AND_OPTIONS, TAGS_ARE_BUILT_IN];

const TUNNELLED_TCP: readonly Exception<Tunnelled>[] = [
  NOT_FLAGGED,
  LENGTHS_FIT,
  {
    rule: "V3",
    reason: "badLength",
    holds: endsTogether,
    values: ({ tunnel: { outer }, end }) =>
      `the outer IP length ends at byte ${outer.end}, the UDP length at ${outer.udpEnd}, the inner datagram at ${end}`,
  },
  {
    rule: "V3",
    reason: "badChecksum",
    holds: ({ tunnel: { outer } }) =>
      (!outer.isIpv4 || outer.ipSum() === 0xffff) &&
      (outer.checksum === 0 || outer.transportSum() === 0xffff),
    values: ({ tunnel }) => `the outer ${wrongSum(tunnel.outer)}`,
  },
  SUMS_ARE_RIGHT,
  ...FLAGS_AND_OPTIONS,
  {
    rule: "V3",
    reason: "geneveFlags",
    holds: ({ tunnel }) => tunnel.geneveFlags === 0,
    values: ({ tunnel }) => `Geneve's O and C bits are ${hex(tunnel.geneveFlags, 2)}`,
  },
  TAGS_ARE_BUILT_IN,
];

const PLAIN_UDP: readonly Exception<Datagram>[] = [
  { ...NOT_FLAGGED, rule: "D2" },
  {
    rule: "D2",
    reason: "badLength",
    holds: (seg) => seg.lengthsFit,
    values: (seg) =>
      `the IP length ends at byte ${seg.end}, the UDP length at ${seg.udpEnd}, ` +
      `the UDP header at ${seg.payloadStart} and the frame at ${seg.bytes.length}`,
  },
  { ...SUMS_ARE_RIGHT, rule: "D2" },
  { rule: "D2", reason: "udpEmpty", holds: (seg) => seg.length > 0, values: () => "payload: 0 bytes" },
  {
    rule: "D2",
    reason: "udpNoChecksum",
    holds: (seg, _sums, features, policy) => seg.checksum !== 0 || !isForLinux(policy, features),
    values: () => "the UDP checksum is zero, under the gro rules or with virtio",
  },
  TAGS_ARE_BUILT_IN,
];

export function exceptionChecks(seg: Member): readonly Exception[] {
  if (seg.kind === KINDS.udp) return PLAIN_UDP;
  return seg.tunnel ? TUNNELLED_TCP : PLAIN_TCP;
}
