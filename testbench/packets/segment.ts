export const TCP_FLAGS = {
  fin: 0x001,
  syn: 0x002,
  rst: 0x004,
  psh: 0x008,
  ack: 0x010,
  urg: 0x020,
  ece: 0x040,
  cwr: 0x080,
  ae: 0x100,
} as const;

export const IPV4_FLAGS = { moreFragments: 1, dontFragment: 2, reserved: 4 } as const;
export const ECN = { notEct: 0, ect1: 1, ect0: 2, ce: 3 } as const;
export const ETHER_TYPE = { ipv4: 0x0800, arp: 0x0806, vlan: 0x8100, ipv6: 0x86dd, qinq: 0x88a8 } as const;
export const PROTOCOL = { icmp: 1, tcp: 6, udp: 17, gre: 47, esp: 50, ah: 51 } as const;

/** Wrong values for the fields that the builder would otherwise compute. Checksums cover the wrong values. */
export interface Faults {
  readonly etherType?: number;
  readonly versionField?: number;
  readonly ihl?: number;
  /** The IPv4 total length or the IPv6 payload length. */
  readonly ipLength?: number;
  readonly dataOffset?: number;
  readonly udpLength?: number;
  /** Counted from bit 0 of the frame's first byte. */
  readonly flipBit?: number;
  /** Bits to flip in the right checksum. */
  readonly ipChecksumXor?: number;
  /** In a UDP checksum too. */
  readonly tcpChecksumXor?: number;
  /** Ends the frame after this many bytes. */
  readonly cutTo?: number;
}

/** What goes around a tunnelled segment. The segment's tags, trailer, padding, cut and flipped bit are the whole frame's. */
export interface Tunnel {
  readonly kind: "vxlan" | "geneve";
  readonly vni: number;
  /** Geneve's, a multiple of four bytes. */
  readonly options: Uint8Array;
  /** Bits to flip in the first four bytes of the tunnel's header. */
  readonly headerXor?: number;
  /** The outer MAC addresses, IP header and UDP header. */
  readonly outer: Segment;
  /** Changes to the inner frame, for which the outer lengths and checksums allow. */
  readonly inner?: Partial<Pick<Segment, "vlans" | "trailer">> & Pick<Faults, "cutTo">;
}

/** Every field of a TCP or UDP frame. */
export interface Segment {
  /** 48 bits. */
  readonly destinationMac: number;
  readonly sourceMac: number;
  /** Whole 32-bit tags, outermost first: 0x81000064 is VLAN 100. */
  readonly vlans: readonly number[];
  readonly ipVersion: 4 | 6;
  /** IPv4 takes the last four bytes, so one address serves both versions. */
  readonly sourceIp: Uint8Array;
  readonly destinationIp: Uint8Array;
  readonly dscp: number;
  readonly ecn: number;
  readonly ttl: number;
  readonly protocol: number;
  readonly ipId: number;
  readonly ipFlags: number;
  /** In units of eight bytes. */
  readonly fragmentOffset: number;
  readonly flowLabel: number;
  /** IPv4 options, or IPv6 extension headers with `protocol` naming the first. */
  readonly ipOptions: Uint8Array;
  /** A UDP header takes the place of the TCP header. `protocol` should say so. */
  readonly udp?: { readonly hasChecksum: boolean };
  readonly tunnel?: Tunnel;
  readonly sourcePort: number;
  readonly destinationPort: number;
  readonly seq: number;
  readonly ack: number;
  /** All 12 flag bits. */
  readonly flags: number;
  readonly window: number;
  readonly urgentPointer: number;
  /** Written as NOP, NOP, timestamp, ahead of `tcpOptions`. */
  readonly timestamp: { readonly value: number; readonly echo: number } | undefined;
  /** A multiple of four bytes. */
  readonly tcpOptions: Uint8Array;
  readonly payload: Uint8Array;
  /** Bytes after the datagram. */
  readonly trailer: Uint8Array;
  /** A shorter frame is padded to this length, with bytes that are not zero. */
  readonly padTo: number;
  readonly faults: Faults;
}

export const NO_BYTES = new Uint8Array(0);

/** An address of a documentation network: 2001:db8::c000:2xx, and so 192.0.2.xx in IPv4. */
export function hostAddress(host: number): Uint8Array {
  return Uint8Array.of(0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 192, 0, 2, host);
}

export const DEFAULT_SEGMENT: Segment = {
  destinationMac: 0x020000000002,
  sourceMac: 0x020000000001,
  vlans: [],
  ipVersion: 4,
  sourceIp: hostAddress(1),
  destinationIp: hostAddress(2),
  dscp: 0,
  ecn: ECN.notEct,
  ttl: 64,
  protocol: PROTOCOL.tcp,
  ipId: 1,
  ipFlags: IPV4_FLAGS.dontFragment,
  fragmentOffset: 0,
  flowLabel: 0,
  ipOptions: NO_BYTES,
  sourcePort: 40000,
  destinationPort: 5001,
  seq: 1000,
  ack: 5000,
  flags: TCP_FLAGS.ack,
  window: 512,
  urgentPointer: 0,
  timestamp: undefined,
  tcpOptions: NO_BYTES,
  payload: NO_BYTES,
  trailer: NO_BYTES,
  padTo: 0,
  faults: {},
};

/** The fields that make a segment a UDP datagram. */
export const UDP = { protocol: PROTOCOL.udp, udp: { hasChecksum: true } } as const;

/** A tunnel between two other hosts, to the usual port of its kind. */
export function tunnelOf(
  kind: Tunnel["kind"],
  outer: Partial<Segment> = {},
  rest: Partial<Tunnel> = {},
): Tunnel {
  const ends = {
    destinationMac: 0x020000000102,
    sourceMac: 0x020000000101,
    sourceIp: hostAddress(101),
    destinationIp: hostAddress(102),
    sourcePort: 50000,
    destinationPort: kind === "vxlan" ? 4789 : 6081,
  };
  return {
    kind,
    vni: 5,
    options: NO_BYTES,
    outer: { ...DEFAULT_SEGMENT, ...UDP, ...ends, ...outer },
    ...rest,
  };
}

/** The fields that change the outer headers of a tunnelled segment, or the only headers of any other. */
export const outside = ({ tunnel }: Segment, fields: Partial<Segment>): Partial<Segment> =>
  tunnel ? { tunnel: { ...tunnel, outer: { ...tunnel.outer, ...fields } } } : fields;

/** NOP, NOP and one SACK block. */
export const SACK_OPTION = Uint8Array.of(1, 1, 5, 10, 0, 0, 0x20, 0, 0, 0, 0x30, 0);
