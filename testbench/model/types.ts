import type { Reason } from "../../hdl/rsc/reasons.js";

/** What a core was built with, as far as the rules depend on it. */
export interface Features {
  readonly maxFrame: number;
  readonly ipv6: boolean;
  readonly timestamps: boolean;
  readonly vlanTags: number;
  readonly tunnels?: boolean;
  readonly udp?: boolean;
  /** With `virtio`, G6, the count of D4 and the checksums of D2 and D5 hold under both rule sets. */
  readonly delivery?: "stream" | "virtio";
}

/** The settings that the rules depend on. The model has no clock, so the timers are not among them. */
export interface Policy {
  readonly enableIpv4: boolean;
  readonly enableIpv6: boolean;
  readonly rules: "ndis" | "gro";
  readonly dupAcks: "individual" | "count";
  readonly closeOnPsh: boolean;
  readonly maxUnitBytes: number;
  readonly enableTunnels?: boolean;
  readonly enableUdp?: boolean;
  readonly vxlanPort?: number;
  readonly genevePort?: number;
}

/** Linux drops a UDP unit that has no checksums, or too many datagrams. */
export const isForLinux = (policy: Policy, features: Features): boolean =>
  policy.rules === "gro" || features.delivery === "virtio";

export interface InputFrame {
  readonly number: number;
  /** Kept until the frame has left, so the caller must not reuse them. */
  readonly bytes: Uint8Array;
  /** Bit 0 marks a bad frame. */
  readonly user: bigint;
  readonly id: bigint;
}

/** Each is a CHECKSUM_STATUS. */
export interface Checksums {
  readonly ipChecksum: number;
  /** For a UDP datagram, that of its own checksum. */
  readonly tcpChecksum: number;
}

/** What an output frame carries beside its bytes. */
export interface FrameMeta extends Checksums {
  /** One of KINDS. */
  readonly kind: number;
  readonly segCount: number;
  readonly dupAckCount: number;
  readonly tsDelta: number;
  readonly segSize: number;
  readonly reason: Reason;
  readonly user: bigint;
  readonly id: bigint;
}

export interface ModelOutput extends FrameMeta {
  readonly bytes: Uint8Array;
  /** The input frames that it holds. */
  readonly frames: readonly InputFrame[];
}

// prettier-ignore
export const RULE_IDS = [
  "C1", "C2", "C3", "C4",
  "X1", "X2", "X3", "X4", "X5",
  "M1", "M2", "M3", "M4", "M5",
  "J1", "J2", "J3", "J4",
  "G1", "G2", "G3", "G4", "G5", "G6",
  "U1", "U2", "U3", "U4", "U5", "U6", "U7", "U8", "U9", "U10",
  "T1", "T2", "T3", "T4", "T5",
  "V1", "V2", "V3", "V4", "V5", "V6",
  "D1", "D2", "D3", "D4", "D5",
] as const;

export type RuleId = (typeof RULE_IDS)[number];

/** One condition of the rules, with the words for it. */
export interface Check<Subject extends unknown[]> {
  readonly rule: RuleId;
  /** What the core reports when the condition does not hold. */
  readonly reason: Reason;
  holds(...subject: Subject): boolean;
  /** The values that `holds` compared. */
  values(...subject: Subject): string;
}
