import type { PacketRecord } from "./record.js";

export const LINK_ETHERNET = 1;
const ETHERNET_HEADER_BYTES = 14;
const ETHER_TYPE = { ipv4: 0x0800, ipv6: 0x86dd, experimental: 0x88b5, lowest: 0x0600 } as const;
/** Locally administered addresses, destination then source. */
const MADE_UP_ADDRESSES = Buffer.from("020000000001020000000002", "hex");

interface LinkLayer {
  readonly headerBytes: number;
  readonly etherType: (packet: Buffer) => number;
  readonly sourceMac?: (packet: Buffer) => Buffer | undefined;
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
  [113, cooked(16, 14, 6)],
  [276, cooked(20, 0, 12)],
]);

export const isReadableLink = (linkType: number): boolean =>
  linkType === LINK_ETHERNET || LINK_LAYERS.has(linkType);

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

/** A copy of the packet as a MAC would hand it over, and how many bytes the capture cut from its end. */
export function toEthernet(record: PacketRecord): { bytes: Buffer; missingBytes: number } {
  const length = Math.max(0, Math.max(record.originalLength, record.data.length) - record.fcsBytes);
  const packet = record.data.subarray(0, length);
  const link = LINK_LAYERS.get(record.linkType);
  return {
    bytes: link ? withEthernetHeader(packet, link) : Buffer.from(packet),
    missingBytes: length - packet.length,
  };
}
