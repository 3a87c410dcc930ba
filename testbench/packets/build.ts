import { checksumOf, wordSum } from "./checksum.js";
import { DEFAULT_SEGMENT, ETHER_TYPE, NO_BYTES, PROTOCOL, type Segment, type Tunnel } from "./segment.js";

const TIMESTAMP_OPTION_START = 0x0101080a;
const PADDING_BYTE = 0xa5;
const VXLAN_START = 0x08000000;
const GENEVE_START = 0x00006558;

/** Writes `value` big-endian into up to six bytes. */
function put(frame: Uint8Array, at: number, length: number, value: number): void {
  for (let index = length - 1, rest = value; index >= 0; index--, rest = Math.floor(rest / 256)) {
    frame[at + index] = rest;
  }
}

function layoutOf(segment: Segment): { ip: number; tcp: number; payload: number } {
  const ip = 14 + 4 * segment.vlans.length;
  const tcp = ip + (segment.ipVersion === 4 ? 20 : 40) + segment.ipOptions.length;
  if (segment.udp) return { ip, tcp, payload: tcp + 8 };
  return { ip, tcp, payload: tcp + 20 + (segment.timestamp ? 12 : 0) + segment.tcpOptions.length };
}

/** Where a tunnel's inner frame starts. */
const innerStart = ({ vlans }: Segment, { outer, options }: Tunnel): number =>
  layoutOf(outer).payload + 4 * vlans.length + 8 + options.length;

/** The bytes ahead of the payload. */
export function headerBytes(segment: Segment): number {
  const { tunnel } = segment;
  if (!tunnel) return layoutOf(segment).payload;
  return innerStart(segment, tunnel) + layoutOf({ ...segment, vlans: tunnel.inner?.vlans ?? [] }).payload;
}

function putEthernet(frame: Uint8Array, segment: Segment, ip: number): void {
  put(frame, 0, 6, segment.destinationMac);
  put(frame, 6, 6, segment.sourceMac);
  segment.vlans.forEach((tag, index) => put(frame, 12 + 4 * index, 4, tag));
  const etherType = segment.ipVersion === 4 ? ETHER_TYPE.ipv4 : ETHER_TYPE.ipv6;
  put(frame, ip - 2, 2, segment.faults.etherType ?? etherType);
}

function putIpv4(frame: Uint8Array, segment: Segment, ip: number, tcp: number, end: number): void {
  const { faults, sourceIp, destinationIp } = segment;
  frame[ip] = ((faults.versionField ?? 4) << 4) | (faults.ihl ?? (tcp - ip) / 4);
  frame[ip + 1] = (segment.dscp << 2) | segment.ecn;
  put(frame, ip + 2, 2, faults.ipLength ?? end - ip);
  put(frame, ip + 4, 2, segment.ipId);
  put(frame, ip + 6, 2, (segment.ipFlags << 13) | segment.fragmentOffset);
  frame[ip + 8] = segment.ttl;
  frame[ip + 9] = segment.protocol;
  for (let index = 0; index < 4; index++) {
    frame[ip + 12 + index] = sourceIp[sourceIp.length - 4 + index];
    frame[ip + 16 + index] = destinationIp[destinationIp.length - 4 + index];
  }
  frame.set(segment.ipOptions, ip + 20);
}

function putIpv6(frame: Uint8Array, segment: Segment, ip: number, end: number): void {
  const { faults } = segment;
  const trafficClass = (segment.dscp << 2) | segment.ecn;
  put(frame, ip, 4, (faults.versionField ?? 6) * 2 ** 28 + (trafficClass << 20) + segment.flowLabel);
  put(frame, ip + 4, 2, faults.ipLength ?? end - ip - 40);
  frame[ip + 6] = segment.protocol;
  frame[ip + 7] = segment.ttl;
  frame.set(segment.sourceIp, ip + 24 - segment.sourceIp.length);
  frame.set(segment.destinationIp, ip + 40 - segment.destinationIp.length);
  frame.set(segment.ipOptions, ip + 40);
}

function putTcpHeader(frame: Uint8Array, segment: Segment, tcp: number, payload: number): void {
  put(frame, tcp + 4, 4, segment.seq);
  put(frame, tcp + 8, 4, segment.ack);
  put(frame, tcp + 12, 2, ((segment.faults.dataOffset ?? (payload - tcp) / 4) << 12) | segment.flags);
  put(frame, tcp + 14, 2, segment.window);
  put(frame, tcp + 18, 2, segment.urgentPointer);
  if (segment.timestamp) {
    put(frame, tcp + 20, 4, TIMESTAMP_OPTION_START);
    put(frame, tcp + 24, 4, segment.timestamp.value);
    put(frame, tcp + 28, 4, segment.timestamp.echo);
  }
  frame.set(segment.tcpOptions, payload - segment.tcpOptions.length);
}

function putChecksums(frame: Uint8Array, segment: Segment, ip: number, tcp: number, end: number): void {
  const { ipChecksumXor = 0, tcpChecksumXor = 0 } = segment.faults;
  const isIpv4 = segment.ipVersion === 4;
  if (isIpv4) put(frame, ip + 10, 2, checksumOf(wordSum(frame, ip, tcp)) ^ ipChecksumXor);
  const addresses = isIpv4 ? wordSum(frame, ip + 12, ip + 20) : wordSum(frame, ip + 8, ip + 40);
  const sum = addresses + (end - tcp) + wordSum(frame, tcp, end);
  if (!segment.udp) put(frame, tcp + 16, 2, checksumOf(sum + PROTOCOL.tcp) ^ tcpChecksumXor);
  else if (segment.udp.hasChecksum)
    put(frame, tcp + 6, 2, (checksumOf(sum + PROTOCOL.udp) || 0xffff) ^ tcpChecksumXor);
}

function tunnelledFrame(segment: Segment, tunnel: Tunnel): Uint8Array {
  const {
    kind,
    vni,
    options,
    headerXor = 0,
    outer,
    inner: { vlans = [], trailer = NO_BYTES, cutTo } = {},
  } = tunnel;
  const { flipBit = -1 } = segment.faults;
  const innerBit = flipBit - 8 * innerStart(segment, tunnel);
  const faults = { ...segment.faults, cutTo, flipBit: innerBit >= 0 ? innerBit : undefined };
  const inner = frameOf({ ...segment, tunnel: undefined, vlans, trailer, padTo: 0, faults });

  const payload = new Uint8Array(8 + options.length + inner.length);
  const start = kind === "vxlan" ? VXLAN_START : GENEVE_START + (options.length << 22);
  put(payload, 0, 4, (start ^ headerXor) >>> 0);
  put(payload, 4, 3, vni);
  payload.set(options, 8);
  payload.set(inner, 8 + options.length);
  return frameOf({
    ...outer,
    vlans: segment.vlans,
    payload,
    trailer: segment.trailer,
    padTo: segment.padTo,
    faults: {
      ...outer.faults,
      cutTo: segment.faults.cutTo,
      flipBit: innerBit < 0 ? segment.faults.flipBit : undefined,
    },
  });
}

/** The frame of a segment, from the destination MAC to the last byte before the FCS. */
export function frameOf(segment: Segment): Uint8Array {
  if (segment.tunnel) return tunnelledFrame(segment, segment.tunnel);
  const { ip, tcp, payload } = layoutOf(segment);
  const end = payload + segment.payload.length;
  const frame = new Uint8Array(Math.max(end + segment.trailer.length, segment.padTo));
  putEthernet(frame, segment, ip);
  if (segment.ipVersion === 4) putIpv4(frame, segment, ip, tcp, end);
  else putIpv6(frame, segment, ip, end);
  put(frame, tcp, 2, segment.sourcePort);
  put(frame, tcp + 2, 2, segment.destinationPort);
  if (segment.udp) put(frame, tcp + 4, 2, segment.faults.udpLength ?? end - tcp);
  else putTcpHeader(frame, segment, tcp, payload);
  frame.set(segment.payload, payload);
  const { flipBit, cutTo } = segment.faults;
  if (flipBit !== undefined) frame[flipBit >> 3] ^= 1 << (flipBit & 7);
  putChecksums(frame, segment, ip, tcp, end);
  frame.set(segment.trailer, end);
  frame.fill(PADDING_BYTE, end + segment.trailer.length);
  return cutTo === undefined ? frame : frame.slice(0, cutTo);
}

/** A TCP frame with these fields, and plain values in all others. */
export function tcpFrame(fields: Partial<Segment> = {}): Uint8Array {
  return frameOf({ ...DEFAULT_SEGMENT, ...fields });
}

/** The first segment's headers around all the payloads. */
export function concatenated(segments: readonly Segment[]): Segment {
  const payload = new Uint8Array(Buffer.concat(segments.map((segment) => segment.payload)));
  return { ...segments[0], payload, trailer: NO_BYTES, padTo: 0, faults: {} };
}

function checksumFields(frame: Uint8Array, segment: Segment): { ip: number; tcp: number } {
  const { ip, tcp } = layoutOf(segment);
  const field = tcp + (segment.udp ? 6 : 16);
  return { ip: wordSum(frame, ip + 10, ip + 12), tcp: wordSum(frame, field, field + 2) };
}

/** The segment's own two checksum fields. `tcp` may be a UDP checksum. */
export const checksumsOf = (segment: Segment): { ip: number; tcp: number } =>
  checksumFields(frameOf({ ...segment, tunnel: undefined }), segment);

/** Those of the tunnel around the segment, if it has one. */
export const outerChecksumsOf = (segment: Segment): { ip: number; tcp: number } =>
  checksumFields(frameOf(segment), { ...(segment.tunnel?.outer ?? segment), vlans: segment.vlans });
