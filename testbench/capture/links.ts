import { ETHERNET_HEADER_BYTES } from "./ip.js";
import type { CapturedFrame, CaptureInterface, PacketRecord } from "./record.js";
import { missingBytesOf } from "./view.js";

export const LINK_ETHERNET = 1;
const ETHER_TYPE = { ipv4: 0x0800, ipv6: 0x86dd, experimental: 0x88b5, lowest: 0x0600 } as const;
/** Locally administered addresses, destination then source. */
const MADE_UP_ADDRESSES = Buffer.from("020000000001020000000002", "hex");
const COOKED_OUTGOING = 4;

interface LinkLayer {
  readonly headerBytes: number;
  readonly etherType: (packet: Buffer) => number;
  readonly sourceMac?: (packet: Buffer) => Buffer | undefined;
  readonly isSent?: (packet: Buffer) => boolean;
  /** Refines the interface that the file gives. */
  readonly source?: (packet: Buffer, outer: CaptureInterface | undefined) => CaptureInterface;
}

function etherTypeOfIpVersion(packet: Buffer): number {
  const version = packet[0] >> 4;
  return version === 4 ? ETHER_TYPE.ipv4 : version === 6 ? ETHER_TYPE.ipv6 : ETHER_TYPE.experimental;
}

/** The address family is in the capturing host's byte order, and each BSD has its own number for IPv6. */
function etherTypeOfFamily(packet: Buffer): number {
  const family = Math.min(packet.readUInt32LE(), packet.readUInt32BE());
  if (family === 2) return ETHER_TYPE.ipv4;
  return [23, 24, 28, 30].includes(family) ? ETHER_TYPE.ipv6 : ETHER_TYPE.experimental;
}

function cooked(headerBytes: number, protocolAt: number, addressAt: number): LinkLayer {
  return {
    headerBytes,
    etherType: (packet) => {
      const protocol = packet.readUInt16BE(protocolAt);
      return protocol < ETHER_TYPE.lowest ? ETHER_TYPE.experimental : protocol;
    },
    sourceMac: (packet) =>
      packet[addressAt - 1] === 6 ? packet.subarray(addressAt, addressAt + 6) : undefined,
  };
}

const COOKED_V1: LinkLayer = {
  ...cooked(16, 14, 6),
  isSent: (packet) => packet.readUInt16BE(0) === COOKED_OUTGOING,
  source: (_, outer) => ({ id: "", ...outer, isAny: true }),
};
const COOKED_V2: LinkLayer = {
  ...cooked(20, 0, 12),
  isSent: (packet) => packet[10] === COOKED_OUTGOING,
  source: (packet, outer) => {
    const number = packet.readUInt32BE(4);
    return { id: `${outer?.id ?? ""}/${number}`, number };
  },
};
const LOOPBACK: LinkLayer = { headerBytes: 4, etherType: etherTypeOfFamily };
const RAW_IP: LinkLayer = { headerBytes: 0, etherType: etherTypeOfIpVersion };

/** The link types that get an Ethernet header made for them, by their LINKTYPE_ numbers. */
const LINK_LAYERS = new Map<number, LinkLayer>([
  [0, LOOPBACK],
  [108, LOOPBACK],
  [12, RAW_IP],
  [14, RAW_IP],
  [101, RAW_IP],
  [228, { headerBytes: 0, etherType: () => ETHER_TYPE.ipv4 }],
  [229, { headerBytes: 0, etherType: () => ETHER_TYPE.ipv6 }],
  [113, COOKED_V1],
  [276, COOKED_V2],
]);

function withEthernetHeader(packet: Buffer, link: LinkLayer): Buffer {
  const payload = packet.subarray(link.headerBytes);
  const frame = Buffer.allocUnsafe(ETHERNET_HEADER_BYTES + payload.length);
  const hasHeader = packet.length >= link.headerBytes;
  frame.set(MADE_UP_ADDRESSES);
  if (hasHeader) link.sourceMac?.(packet)?.copy(frame, 6);
  frame.writeUInt16BE(hasHeader ? link.etherType(packet) : ETHER_TYPE.experimental, 12);
  frame.set(payload, ETHERNET_HEADER_BYTES);
  return frame;
}

export const ethernetAroundIp = (packet: Buffer): Buffer => withEthernetHeader(packet, RAW_IP);

/** A copy of the packet as a MAC would hand it over. Nothing, if its link type is not read. */
export function toEthernet(record: PacketRecord): CapturedFrame | undefined {
  const link = LINK_LAYERS.get(record.linkType);
  if (!link && record.linkType !== LINK_ETHERNET) return undefined;
  const length = Math.max(0, Math.max(record.originalLength, record.data.length) - record.fcsBytes);
  const packet = record.data.subarray(0, length);
  const bytes = link ? withEthernetHeader(packet, link) : Buffer.from(packet);
  const header = link && packet.length >= link.headerBytes ? link : undefined;
  const direction = header?.isSent && (header.isSent(packet) ? "out" : "in");
  return {
    number: record.number,
    timeNs: record.timeNs,
    bytes,
    missingBytes: missingBytesOf(bytes, length - packet.length),
    interface: header?.source?.(packet, record.interface) ?? record.interface,
    direction: record.direction ?? direction,
    isBad: record.isBad,
  };
}
