// The headers that the core reads. Each table gives its fields' widths in bits, in the order of the wire.

export type HeaderTable = Readonly<Record<string, number>>;

export const ETHERNET = { macs: 96, type: 16 } as const;
export const VLAN_TAG = { type: 16, control: 16 } as const;

/** Up to the addresses, as is `IPV6`. */
export const IPV4 = {
  version: 4,
  headerWords: 4,
  dscp: 6,
  ecn: 2,
  length: 16,
  id: 16,
  reserved: 1,
  dontFragment: 1,
  moreFragments: 1,
  fragmentOffset: 13,
  ttl: 8,
  protocol: 8,
  checksum: 16,
} as const;

export const IPV6 = { version: 4, dscp: 6, ecn: 2, flowLabel: 20, length: 16, protocol: 8, ttl: 8 } as const;

export const TCP = {
  ports: 32,
  seq: 32,
  ack: 32,
  dataOffset: 4,
  reserved: 3,
  ae: 1,
  cwr: 1,
  ece: 1,
  urg: 1,
  hasAck: 1,
  psh: 1,
  rst: 1,
  syn: 1,
  fin: 1,
  window: 16,
  checksum: 16,
  urgent: 16,
} as const;

/** The layout of RFC 7323, appendix A. */
export const TIMESTAMP_OPTION = { start: 32, tsval: 32, tsecr: 32 } as const;

export const UDP = { sourcePort: 16, destinationPort: 16, length: 16, checksum: 16 } as const;

/** RFC 7348. */
export const VXLAN = { flagsHigh: 4, hasVni: 1, reserved: 27, vni: 24, lastByte: 8 } as const;

/** RFC 8926. */
export const GENEVE = {
  version: 2,
  optionWords: 6,
  isControl: 1,
  isCritical: 1,
  reserved: 6,
  type: 16,
  vni: 24,
  lastByte: 8,
} as const;

/** The most that merge: what OVN sends. */
export const GENEVE_OPTIONS = { first: 32, second: 32 } as const;

export const ETHERTYPE = {
  ipv4: 0x0800,
  ipv6: 0x86dd,
  vlan: 0x8100,
  serviceVlan: 0x88a8,
  ethernet: 0x6558,
} as const;
export const PROTOCOL = { tcp: 6, udp: 17 } as const;
/** Hop-by-hop, routing, fragment and destination options. */
export const IPV6_EXTENSIONS = [0, 43, 44, 60];
/** NOP, NOP, timestamp, length 10. */
export const TIMESTAMP_OPTION_START = 0x0101080a;

const totalBits = (widths: readonly number[]): number => widths.reduce((sum, bits) => sum + bits, 0);

export const bytesOf = (table: HeaderTable): number => totalBits(Object.values(table)) / 8;

/** The byte in which a field starts. */
export const offsetOf = <T extends HeaderTable>(table: T, field: keyof T & string): number =>
  Math.floor(totalBits(Object.values(table).slice(0, Object.keys(table).indexOf(field))) / 8);

export const IPV4_HEADER_BYTES = bytesOf(IPV4) + 2 * 4;
export const IPV6_HEADER_BYTES = bytesOf(IPV6) + 2 * 16;
export const TCP_HEADER_BYTES = bytesOf(TCP);
export const TIMESTAMP_OPTION_BYTES = bytesOf(TIMESTAMP_OPTION);
export const UDP_HEADER_BYTES = bytesOf(UDP);
