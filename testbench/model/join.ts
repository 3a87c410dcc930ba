import type { Reason } from "../../hdl/rsc/reasons.js";
import { hex, hexBytes } from "./bytes.js";
import { FLAG, type Segment } from "./segment.js";
import type { Check, Features, Policy, RuleId } from "./types.js";
import type { Unit } from "./unit.js";

export type JoinCheck = Check<[h: Unit, seg: Segment, policy: Policy]>;

const LONGEST_DATAGRAM = 65535;
const DONT_FRAGMENT = 0x4000;
const MOST_DUPLICATE_ACKS = 65535;

/** a ≥ b, for numbers that wrap at 2³². */
const atOrAfter = (a: number, b: number): boolean => (a - b) >>> 0 < 2 ** 31;
const nextSeq = (h: Unit): number => (h.first.seq + h.length) >>> 0;
const idStep = (from: Segment, to: Segment): number => (to.ipId - from.ipId) & 0xffff;

/** The segment must have the same value in this field as the unit. */
function same(
  rule: RuleId,
  reason: Reason,
  name: string,
  field: (seg: Segment) => number | bigint | boolean,
): JoinCheck {
  return {
    rule,
    reason,
    holds: (h, seg) => field(seg) === field(h.last),
    values: (h, seg) => `${name}: ${field(seg)}; the unit's: ${field(h.last)}`,
  };
}

function sameEthernetHeader(a: Segment, b: Segment): boolean {
  for (let at = 0; at < a.ip; at++) if (a.bytes[at] !== b.bytes[at]) return false;
  return a.ip === b.ip;
}

const MATCH: readonly JoinCheck[] = [
  {
    rule: "M1",
    reason: "ethernetMismatch",
    holds: (h, seg) => sameEthernetHeader(h.first, seg),
    values: (h, seg) =>
      `Ethernet header: ${hexBytes(seg.ethernetHeader)}; the unit's: ${hexBytes(h.first.ethernetHeader)}`,
  },
  same("M1", "ethernetMismatch", "tid", (seg) => seg.frame.id),
  same("M2", "ipMismatch", "DSCP", (seg) => seg.trafficClass >>> 2),
  {
    rule: "M2",
    reason: "ipMismatch",
    holds: (h, seg) => seg.flagsOrLabel === h.first.flagsOrLabel,
    values: (h, seg) =>
      `${seg.isIpv4 ? "IPv4 flags" : "flow label"}: ${hex(seg.flagsOrLabel, 4)}; ` +
      `the unit's: ${hex(h.first.flagsOrLabel, 4)}`,
  },
  same("M3", "ecnMismatch", "ECN field", (seg) => seg.trafficClass & 3),
  same("M3", "ecnMismatch", "ECE", (seg) => (seg.flags & FLAG.ece) !== 0),
  same("M3", "ecnMismatch", "CWR", (seg) => (seg.flags & FLAG.cwr) !== 0),
  same("M4", "timestampMismatch", "timestamp option", (seg) => seg.hasTimestamp),
  {
    rule: "M4",
    reason: "timestampMismatch",
    holds: (h, seg) => atOrAfter(seg.tsVal, h.last.tsVal),
    values: (h, seg) => `TSval: ${seg.tsVal}; must be at least ${h.last.tsVal}`,
  },
  {
    rule: "M5",
    reason: "sequenceGap",
    holds: (h, seg) => seg.seq === nextSeq(h),
    values: (h, seg) => `SEQ: ${seg.seq}; the unit expects ${nextSeq(h)}`,
  },
];

const FITS: JoinCheck = {
  rule: "J1",
  reason: "lengthLimit",
  holds: (h, seg, policy) =>
    seg.end + h.length - seg.ip <= LONGEST_DATAGRAM && seg.end + h.length <= policy.maxUnitBytes,
  values: (h, seg, policy) =>
    `merged frame: ${seg.end + h.length} bytes, limit ${policy.maxUnitBytes}; ` +
    `its datagram: ${seg.end + h.length - seg.ip} bytes, limit ${LONGEST_DATAGRAM}`,
};

const NO_CWR: JoinCheck = {
  rule: "G6",
  reason: "groCwr",
  holds: (_, seg) => (seg.flags & FLAG.cwr) === 0,
  values: (_, seg) => `CWR: ${(seg.flags & FLAG.cwr) !== 0}; must be false`,
};

/** G5. A unit keeps to the step between its first two IDs. */
function idFits(h: Unit, seg: Segment): boolean {
  if (!seg.isIpv4) return true;
  const step = idStep(h.last, seg);
  if (h.before) return step === idStep(h.before.last, h.last);
  return step === 1 || (step === 0 && (seg.flagsOrLabel & DONT_FRAGMENT) !== 0);
}

const NDIS_DATA: readonly JoinCheck[] = [
  ...MATCH,
  {
    rule: "J1",
    reason: "dataAfterAck",
    holds: (h) => h.length > 0,
    values: (h) => `the unit's payload: ${h.length} bytes; must be more than 0`,
  },
  {
    rule: "J1",
    reason: "ackBackwards",
    holds: (h, seg) => atOrAfter(seg.ack, h.last.ack),
    values: (h, seg) => `ACK: ${seg.ack}; must be at least ${h.last.ack}`,
  },
  FITS,
];

const NDIS_ACK: readonly JoinCheck[] = [
  ...MATCH,
  same("J4", "pureAck", "ACK", (seg) => seg.ack),
  {
    rule: "J4",
    reason: "pureAck",
    holds: (h, seg, policy) =>
      seg.window !== h.last.window || // J2
      (policy.dupAcks === "count" && h.length === 0 && h.dupAckCount < MOST_DUPLICATE_ACKS), // J3
    values: (h, seg, policy) =>
      `window: ${seg.window}; the unit's: ${h.last.window}; dup-acks is ${policy.dupAcks}; ` +
      `the unit has ${h.length} bytes of payload and ${h.dupAckCount} duplicate ACKs`,
  },
];

const GRO_DATA: readonly JoinCheck[] = [
  ...MATCH,
  same("G2", "groHeader", "ACK", (seg) => seg.ack),
  same("G2", "groHeader", "window", (seg) => seg.window),
  same("G2", "groHeader", "TSval", (seg) => seg.tsVal),
  same("G2", "groHeader", "TSecr", (seg) => seg.tsEcr),
  same("G2", "groHeader", "TTL", (seg) => seg.ttl),
  {
    rule: "G3",
    reason: "groLonger",
    holds: (h, seg) => seg.length <= h.first.length,
    values: (h, seg) => `payload: ${seg.length} bytes; the first segment's: ${h.first.length}`,
  },
  {
    rule: "G5",
    reason: "groId",
    holds: idFits,
    values: (h, seg) =>
      `IPv4 ID: ${seg.ipId}; the unit's run from ${h.first.ipId} to ${h.last.ipId}; ` +
      `DF is ${seg.flagsOrLabel & DONT_FRAGMENT ? "set" : "clear"}`,
  },
  NO_CWR,
  FITS,
];

const GRO_ACK: readonly JoinCheck[] = [
  ...MATCH,
  { rule: "G1", reason: "groAck", holds: () => false, values: () => "payload: 0 bytes" },
];

const VIRTIO_DATA: readonly JoinCheck[] = NDIS_DATA.toSpliced(-1, 0, NO_CWR);
const VIRTIO_ACK: readonly JoinCheck[] = [...NDIS_ACK, { ...NO_CWR, reason: "pureAck" }];

/** Step 2 of the rules: all that must hold for the segment to join. The first failure gives the reason. */
export function joinChecks(seg: Segment, policy: Policy, features: Features): readonly JoinCheck[] {
  if (policy.rules === "gro") return seg.length > 0 ? GRO_DATA : GRO_ACK;
  if (features.delivery === "virtio") return seg.length > 0 ? VIRTIO_DATA : VIRTIO_ACK;
  return seg.length > 0 ? NDIS_DATA : NDIS_ACK;
}

/** Why the unit that has just taken its last segment cannot stay open, if it cannot. */
export function endReason({ first, last, before }: Unit, policy: Policy): Reason | undefined {
  if (policy.rules === "gro") {
    if (last.length === 0) return "groAck"; // G1
    if (last.psh) return "groPush"; // G4
    return last.length < first.length ? "groShorter" : undefined; // G3
  }
  if (!before && last.length === 0 && policy.dupAcks === "individual") return "pureAck"; // J4
  return last.psh && policy.closeOnPsh ? "push" : undefined; // T4
}
