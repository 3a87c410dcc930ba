export interface ReasonInfo {
  readonly code: number;
  readonly rule: string;
  readonly meaning: string;
}

/** The values of `m_meta_reason`. Drivers depend on the codes: add to them, never renumber. */
export const REASONS = {
  other: { code: 0, rule: "C1", meaning: "not a protocol that this core merges" },
  hiddenPorts: {
    code: 1,
    rule: "C2",
    meaning: "a fragment, IP options, a cut header or an unreadable tunnel hid the ports",
  },
  badFrame: { code: 2, rule: "X1", meaning: "the MAC flagged a frame bad" },
  badLength: { code: 3, rule: "X2", meaning: "a length field did not fit the frame" },
  badChecksum: { code: 4, rule: "X3", meaning: "a checksum was wrong" },
  tcpFlags: {
    code: 5,
    rule: "X4",
    meaning: "SYN, FIN, RST, URG, AE or a reserved flag was set, or ACK clear",
  },
  tcpOptions: { code: 6, rule: "X5", meaning: "a segment had options other than a timestamp" },
  ethernetMismatch: { code: 7, rule: "M1", meaning: "the Ethernet header or the stream id changed" },
  ipMismatch: { code: 8, rule: "M2", meaning: "the DSCP, IPv4 flags or flow label changed" },
  ecnMismatch: { code: 9, rule: "M3", meaning: "the ECN field, ECE or CWR changed" },
  timestampMismatch: { code: 10, rule: "M4", meaning: "the timestamp came, went or ran backwards" },
  sequenceGap: { code: 11, rule: "M5", meaning: "a segment was not the next in sequence" },
  dataAfterAck: { code: 12, rule: "J1", meaning: "data followed a unit made only of ACKs" },
  ackBackwards: { code: 13, rule: "J1", meaning: "the ACK number ran backwards" },
  lengthLimit: { code: 14, rule: "J1", meaning: "the unit was full" },
  pureAck: { code: 15, rule: "J4", meaning: "a pure ACK could not join" },
  groAck: { code: 16, rule: "G1", meaning: "a pure ACK never joins under the gro rules" },
  groHeader: { code: 17, rule: "G2", meaning: "the ACK number, window, timestamp or TTL changed" },
  groLonger: { code: 18, rule: "G3", meaning: "a segment was longer than the first" },
  groShorter: { code: 19, rule: "G3", meaning: "a segment shorter than the first ended the unit" },
  groPush: { code: 20, rule: "G4", meaning: "a segment with PSH ended the unit" },
  groId: { code: 21, rule: "G5", meaning: "the IPv4 ID neither counted nor, with DF, stayed" },
  flush: { code: 22, rule: "T1", meaning: "the driver flushed" },
  idleTimeout: { code: 23, rule: "T2", meaning: "nothing joined for the idle timeout" },
  maxAge: { code: 24, rule: "T2", meaning: "the unit reached its maximum age" },
  tableFull: { code: 25, rule: "T3", meaning: "the flow table was full" },
  bufferShort: { code: 26, rule: "T3", meaning: "the buffer was short" },
  hashCollision: { code: 27, rule: "T3", meaning: "another connection had the same hash" },
  push: { code: 28, rule: "T4", meaning: "a segment had PSH, with close-on-psh set" },
  settingChanged: { code: 29, rule: "T5", meaning: "a setting changed" },
  disabled: { code: 30, rule: "T5", meaning: "coalescing was off for this kind of frame" },
  vlanLeftOut: { code: 31, rule: "C3", meaning: "a segment had more VLAN tags than this core merges" },
  groCwr: { code: 32, rule: "G6", meaning: "a segment with CWR never joins for a Linux host" },
  tunnelMismatch: { code: 33, rule: "V4", meaning: "the tunnel's outer headers changed" },
  geneveFlags: { code: 34, rule: "V3", meaning: "a Geneve header had its O or C bit set" },
  udpEmpty: { code: 35, rule: "D2", meaning: "a datagram had no payload" },
  udpNoChecksum: { code: 36, rule: "D2", meaning: "a datagram had no checksum, under the gro rules" },
  udpTtl: { code: 37, rule: "D3", meaning: "a datagram had another TTL" },
  udpLonger: { code: 38, rule: "D3", meaning: "a datagram was longer than the first" },
  udpShorter: { code: 39, rule: "D3", meaning: "a datagram shorter than the first ended the unit" },
  udpCount: { code: 40, rule: "D4", meaning: "the unit had 64 datagrams" },
} as const satisfies Record<string, ReasonInfo>;

export type Reason = keyof typeof REASONS;

/** Indexed by code. */
export const REASON_NAMES = Object.keys(REASONS) as readonly Reason[];

/** The values of `m_meta_ip_checksum` and `m_meta_tcp_checksum`. */
export const CHECKSUM_STATUS = { notChecked: 0, good: 1, bad: 2 } as const;

/** The values of `m_meta_kind`. */
export const KINDS = { tcp: 0, udp: 1, vxlan: 2, geneve: 3 } as const;
