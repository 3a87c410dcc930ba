// What the card sends for one buffer of a transmit queue (docs/virtio.md, "Transmitting").
import { onesComplementSum, read16, read32, write16, write32 } from "./bytes.js";
import { IPV4, IPV6, PROTOCOL } from "./packet.js";
import { FLAG, TCP } from "./segment.js";
import { findTcpHeaders, type TcpHeaders } from "./transmit-headers.js";

/** The fields of `struct virtio_net_hdr` that a transmitter heeds. One that is absent is 0. */
export type TransmitHeader = Readonly<
  Partial<Record<"flags" | "gso_type" | "gso_size" | "csum_start" | "csum_offset", number>>
>;

export interface TransmitRequest {
  readonly header?: TransmitHeader;
  /** The frame, without the virtio header. */
  readonly bytes: Uint8Array;
}

export type TransmitFeatures = Readonly<Record<"csum" | "hostTso4" | "hostTso6", boolean>>;

export interface TransmitLimits {
  readonly maxFrame: number;
  readonly transmitOffloads?: "none" | "checksum" | "segmentation";
}

export const NEEDS_CSUM = 1;
export const GSO_TYPE = { none: 0, tcpv4: 1, tcpv6: 4 } as const;
/** Two tags, and the longest IPv6 packet. */
export const LONGEST_GSO_FRAME = 22 + 40 + 65535;
const FIN = 0x01;

/** Replaces the 16 bits at `field` with the checksum of the bytes from `start` up to `end`, which include them. */
function finishChecksum(frame: Uint8Array, field: number, start: number, end = frame.length): void {
  write16(frame, field, 0xffff - onesComplementSum(frame, start, end));
}

function withChecksum(bytes: Uint8Array, { csum_start = 0, csum_offset = 0 }: TransmitHeader): Uint8Array[] {
  const field = csum_start + csum_offset;
  if (field + 2 > bytes.length) return [];
  const frame = Uint8Array.from(bytes);
  finishChecksum(frame, field, csum_start);
  // In UDP a zero would mean that there is no checksum.
  if (read16(frame, field) === 0) write16(frame, field, 0xffff);
  return [frame];
}

function segmentOf(bytes: Uint8Array, headers: TcpHeaders, size: number, index: number): Uint8Array {
  const { isIpv4, ip, tcp, payload, addresses } = headers;
  const start = payload + index * size;
  const frame = Uint8Array.from(
    Buffer.concat([bytes.subarray(0, payload), bytes.subarray(start, start + size)]),
  );
  if (isIpv4) {
    write16(frame, ip + IPV4.length, frame.length - ip);
    write16(frame, ip + IPV4.id, read16(bytes, ip + IPV4.id) + index);
    write16(frame, ip + IPV4.checksum, 0);
    finishChecksum(frame, ip + IPV4.checksum, ip, tcp);
  } else write16(frame, ip + IPV6.length, frame.length - ip - IPV6.end);

  write32(frame, tcp + TCP.seq, read32(bytes, tcp + TCP.seq) + index * size);
  if (index > 0) frame[tcp + TCP.flags + 1] &= ~FLAG.cwr;
  if (start + size < bytes.length) frame[tcp + TCP.flags + 1] &= ~(FIN | FLAG.psh);
  const pseudoHeader = onesComplementSum(addresses, 0, addresses.length, PROTOCOL.tcp + frame.length - tcp);
  write16(frame, tcp + TCP.checksum, pseudoHeader);
  finishChecksum(frame, tcp + TCP.checksum, tcp);
  return frame;
}

function segmentsOf(bytes: Uint8Array, header: TransmitHeader, features: TransmitFeatures): Uint8Array[] {
  const { gso_type, gso_size = 0, csum_start, csum_offset } = header;
  const headers = findTcpHeaders(bytes);
  if (!headers || headers.tcp !== csum_start || csum_offset !== TCP.checksum) return [];
  const isAllowed = headers.isIpv4
    ? gso_type === GSO_TYPE.tcpv4 && features.hostTso4
    : gso_type === GSO_TYPE.tcpv6 && features.hostTso6;
  if (!isAllowed || gso_size === 0 || bytes.length > LONGEST_GSO_FRAME) return [];
  const length = Math.max(1, Math.ceil((bytes.length - headers.payload) / gso_size));
  return Array.from({ length }, (_, index) => segmentOf(bytes, headers, gso_size, index));
}

function offloaded({ header = {}, bytes }: TransmitRequest, features: TransmitFeatures): Uint8Array[] {
  const { flags = 0, gso_type = GSO_TYPE.none } = header;
  if (!(flags & NEEDS_CSUM)) return gso_type === GSO_TYPE.none ? [bytes] : [];
  if (!features.csum) return [];
  return gso_type === GSO_TYPE.none ? withChecksum(bytes, header) : segmentsOf(bytes, header, features);
}

/** The frames on the wire, given the features that were negotiated. With none, the buffer is returned unsent. */
export function transmittedFrames(
  request: TransmitRequest,
  features: TransmitFeatures,
  { maxFrame, transmitOffloads = "none" }: TransmitLimits,
): Uint8Array[] {
  const frames = transmitOffloads === "none" ? [request.bytes] : offloaded(request, features);
  return frames.every(({ length }) => length > 0 && length <= maxFrame) ? frames : [];
}
