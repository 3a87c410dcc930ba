import { checksumOf, wordSum } from "./checksum.js";
import { DEFAULT_SEGMENT, ETHER_TYPE, NO_BYTES, PROTOCOL, type Segment } from "./segment.js";

const TIMESTAMP_OPTION_START = 0x0101080a;
const PADDING_BYTE = 0xa5;

/** Writes `value` big-endian into up to six bytes. */
function put(frame: Uint8Array, at: number, length: number, value: number): void {
  for (let index = length - 1, rest = value; index >= 0; index--, rest = Math.floor(rest / 256)) {
    frame[at + index] = rest;
  }
}

function layoutOf(segment: Segment): { ip: number; tcp: number; payload: number } {
  const ip = 14 + 4 * segment.vlans.length;
  const tcp = ip + (segment.ipVersion === 4 ? 20 : 40) + segment.ipOptions.length;
  return { ip, tcp, payload: tcp + 20 + (segment.timestamp ? 12 : 0) + segment.tcpOptions.length };
}

/** The bytes ahead of the payload. */
export function headerBytes(segment: Segment): number {
  return layoutOf(segment).payload;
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
  put(frame, tcp, 2, segment.sourcePort);
  put(frame, tcp + 2, 2, segment.destinationPort);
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
  const sum = addresses + PROTOCOL.tcp + (end - tcp) + wordSum(frame, tcp, end);
  put(frame, tcp + 16, 2, checksumOf(sum) ^ tcpChecksumXor);
}

/** The frame of a segment, from the destination MAC to the last byte before the FCS. */
export function frameOf(segment: Segment): Uint8Array {
  const { ip, tcp, payload } = layoutOf(segment);
  const end = payload + segment.payload.length;
  const frame = new Uint8Array(Math.max(end + segment.trailer.length, segment.padTo));
  putEthernet(frame, segment, ip);
  if (segment.ipVersion === 4) putIpv4(frame, segment, ip, tcp, end);
  else putIpv6(frame, segment, ip, end);
  putTcpHeader(frame, segment, tcp, payload);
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

/** The two checksum fields of a segment's frame. */
export function checksumsOf(segment: Segment): { ip: number; tcp: number } {
  const { ip, tcp } = layoutOf(segment);
  const frame = frameOf(segment);
  return { ip: wordSum(frame, ip + 10, ip + 12), tcp: wordSum(frame, tcp + 16, tcp + 18) };
}
