import { CHECKSUM_STATUS, type Reason } from "../../hdl/rsc/reasons.js";
import { hex, hexBytes, read16 } from "./bytes.js";
import { FLAG, Segment, TCP, TCP_HEADER_BYTES, TCP_PROTOCOL } from "./segment.js";
import type { Check, Features, InputFrame } from "./types.js";

export interface Checksums {
  readonly ipChecksum: number;
  readonly tcpChecksum: number;
}

/** The result of step 1. `why` puts the values that decided it into words. */
export type Classified = Checksums &
  (
    | { readonly class: "C1"; readonly reason: Reason; readonly segment?: undefined; why(): string }
    | { readonly class: "C2" | "C3"; readonly reason: Reason; readonly segment: Segment; why(): string }
    | {
        readonly class: "C4";
        readonly reason?: undefined;
        readonly segment: Segment;
        readonly why?: undefined;
      }
  );

const { notChecked, good, bad } = CHECKSUM_STATUS;
const VLAN_TYPES = [0x8100, 0x88a8];
const IPV6_EXTENSION_HEADERS = [0, 43, 44, 60];
const MORE_FRAGMENTS_OR_OFFSET = 0x3fff;
const FREE_FLAGS = FLAG.psh | FLAG.ece | FLAG.cwr;

const isFlaggedBad = (frame: InputFrame): boolean => frame.user !== 0n && (frame.user & 1n) === 1n;
const statusOf = (sum: number): number => (sum === 0xffff ? good : bad);

const lengthsFit = (seg: Segment): boolean =>
  seg.end <= seg.bytes.length &&
  seg.end >= seg.tcp + TCP_HEADER_BYTES &&
  seg.dataOffset >= 5 &&
  seg.end >= seg.payloadStart;

/** A segment that fails one of these is an exception. The first failure gives the reason. */
const EXCEPTIONS: readonly Check<[Segment, Checksums, Features]>[] = [
  {
    rule: "X1",
    reason: "badFrame",
    holds: (seg) => !isFlaggedBad(seg.frame),
    values: () => "tuser[0] is 1",
  },
  {
    rule: "X2",
    reason: "badLength",
    holds: lengthsFit,
    values: (seg) =>
      `the datagram has ${seg.end - seg.ip} bytes, the frame holds ${seg.bytes.length - seg.ip}, ` +
      `the IP header takes ${seg.tcp - seg.ip} and the data offset is ${seg.dataOffset}`,
  },
  {
    rule: "X3",
    reason: "badChecksum",
    holds: (_, sums) => sums.ipChecksum !== bad && sums.tcpChecksum !== bad,
    values: (seg, sums) =>
      sums.ipChecksum === bad
        ? `the IPv4 header sums to ${hex(seg.ipSum(), 4)}, not 0xffff`
        : `with its checksum ${hex(read16(seg.bytes, seg.tcp + TCP.checksum), 4)} ` +
          `the TCP segment sums to ${hex(seg.tcpSum(), 4)}, not 0xffff`,
  },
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
      `the options are ${hexBytes(seg.bytes.subarray(seg.tcp + TCP.options, seg.payloadStart))}; ` +
      (features.timestamps ? "only NOP, NOP, timestamp merges" : "this core merges none"),
  },
  {
    rule: "C3",
    reason: "vlanLeftOut",
    holds: (seg, _, features) => seg.vlanTags <= features.vlanTags,
    values: (seg, _, features) => `VLAN tags: ${seg.vlanTags}; this core merges at most ${features.vlanTags}`,
  },
];

function flagNames(flags: number): string {
  const names = "FIN SYN RST PSH ACK URG ECE CWR AE reserved reserved reserved".split(" ");
  return `${hex(flags, 3)} (${names.filter((_, bit) => (flags >>> bit) & 1).join(", ") || "none"})`;
}

function other(why: () => string, ipChecksum: number = notChecked): Classified {
  return { class: "C1", reason: "other", segment: undefined, ipChecksum, tcpChecksum: notChecked, why };
}

function hidden(segment: Segment, ipChecksum: number, why: () => string): Classified {
  return { class: "C2", reason: "hiddenPorts", segment, ipChecksum, tcpChecksum: notChecked, why };
}

/** Step 1 of the rules. */
export function classify(frame: InputFrame, features: Features): Classified {
  const { bytes } = frame;
  let ip = 14;
  for (let tags = 0; tags < 2 && VLAN_TYPES.includes(read16(bytes, ip - 2)); tags++) ip += 4;
  if (bytes.length <= ip)
    return other(() => `the frame ends after ${bytes.length} bytes, before any IP header`);

  const etherType = read16(bytes, ip - 2);
  const isIpv4 = etherType === 0x0800;
  if (!isIpv4 && etherType !== 0x86dd) return other(() => `the EtherType is ${hex(etherType, 4)}`);
  if (!isIpv4 && !features.ipv6) return other(() => "it is IPv6, which this core leaves out");

  const segment = new Segment(frame, ip, isIpv4);
  const version = bytes[ip] >>> 4;
  const ihl = isIpv4 ? bytes[ip] & 0xf : 5;
  if (bytes.length < segment.tcp)
    return other(() => `the frame ends ${bytes.length - ip} bytes into the IP header`);
  if (version !== (isIpv4 ? 4 : 6))
    return other(() => `IP version ${version} has EtherType ${hex(etherType, 4)}`);
  if (ihl < 5) return other(() => `the IHL is ${ihl}`);
  return classifyDatagram(segment, ihl, features);
}

function classifyDatagram(segment: Segment, ihl: number, features: Features): Classified {
  const { frame, isIpv4, protocol } = segment;
  const ipChecksum = isIpv4 && ihl === 5 && !isFlaggedBad(frame) ? statusOf(segment.ipSum()) : notChecked;
  if (!isIpv4 && IPV6_EXTENSION_HEADERS.includes(protocol))
    return hidden(segment, ipChecksum, () => `the next header is ${protocol}`);
  if (protocol !== TCP_PROTOCOL) return other(() => `the IP protocol is ${protocol}`, ipChecksum);
  if (ihl > 5) return hidden(segment, ipChecksum, () => `the IHL is ${ihl}, so there are IP options`);
  if (isIpv4 && segment.flagsOrLabel & MORE_FRAGMENTS_OR_OFFSET)
    return hidden(
      segment,
      ipChecksum,
      () => `it is a fragment: flags and offset are ${hex(segment.flagsOrLabel, 4)}`,
    );
  if (frame.bytes.length < segment.tcp + 4)
    return hidden(
      segment,
      ipChecksum,
      () => `the frame ends after ${frame.bytes.length} bytes, before the ports`,
    );

  const tcpChecksum = !isFlaggedBad(frame) && lengthsFit(segment) ? statusOf(segment.tcpSum()) : notChecked;
  const sums = { ipChecksum, tcpChecksum };
  for (const { holds, reason, values } of EXCEPTIONS) {
    if (holds(segment, sums, features)) continue;
    const why = values.bind(undefined, segment, sums, features);
    return { class: "C3", reason, segment, ipChecksum, tcpChecksum, why };
  }
  return { class: "C4", reason: undefined, segment, ipChecksum, tcpChecksum, why: undefined };
}
