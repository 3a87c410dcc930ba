import type { Reason } from "../../hdl/rsc/reasons.js";
import {
  FITS,
  ID_FITS,
  idStep,
  NO_LONGER,
  same,
  SAME_ETHERNET,
  SAME_INNER_ETHERNET,
  SAME_IP,
  sameBytes,
  type JoinCheck,
} from "./match.js";
import { FLAG, type Segment, type Tunnelled } from "./segment.js";
import type { Features, Policy } from "./types.js";
import type { Unit } from "./unit.js";

type Checks<Seg extends Segment = Segment> = readonly JoinCheck<Seg>[];

const MOST_DUPLICATE_ACKS = 65535;

/** a ≥ b, for numbers that wrap at 2³². */
const atOrAfter = (a: number, b: number): boolean => (a - b) >>> 0 < 2 ** 31;
const nextSeq = (h: Unit<Segment>): number => (h.first.seq + h.length) >>> 0;

const SAME_TCP: Checks = [
  same("M3", "ecnMismatch", "ECE", (seg) => (seg.flags & FLAG.ece) !== 0),
  same("M3", "ecnMismatch", "CWR", (seg) => seg.cwr),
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

const SAME_TUNNEL: Checks<Tunnelled> = [
  SAME_INNER_ETHERNET,
  sameBytes("V4", "tunnelMismatch", "outer headers", (seg) => seg.tunnel.fixedBytes),
  same("V4", "tunnelMismatch", "outer UDP checksum is zero", (seg) => seg.tunnel.outer.checksum === 0),
];

const OUTER_ID_FITS: JoinCheck<Tunnelled> = {
  rule: "V4",
  reason: "groId",
  holds: (h, { tunnel: { outer } }) =>
    !outer.isIpv4 || outer.hasDf || idStep(h.last.tunnel.outer, outer) === 1,
  values: (h, { tunnel: { outer } }) =>
    `outer IPv4 ID: ${outer.ipId}; the one before: ${h.last.tunnel.outer.ipId}; DF is ${outer.hasDf ? "set" : "clear"}`,
};

const NDIS_DATA: Checks = [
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
];

const NDIS_ACK: Checks = [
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

const GRO_DATA: Checks = [
  same("G2", "groHeader", "ACK", (seg) => seg.ack),
  same("G2", "groHeader", "window", (seg) => seg.window),
  same("G2", "groHeader", "TSval", (seg) => seg.tsVal),
  same("G2", "groHeader", "TSecr", (seg) => seg.tsEcr),
  same("G2", "groHeader", "TTL", (seg) => seg.ttl),
  NO_LONGER,
  ID_FITS,
];

const GRO_ACK: Checks = [
  { rule: "G1", reason: "groAck", holds: () => false, values: () => "payload: 0 bytes" },
];

const NO_CWR: JoinCheck<Segment> = {
  rule: "G6",
  reason: "groCwr",
  holds: (_, seg) => !seg.cwr,
  values: (_, seg) => `CWR: ${seg.cwr}; must be false`,
};

function checksFor(isTunnelled: boolean): Record<"ndis" | "virtio" | "gro", Record<"data" | "ack", Checks>> {
  const match: Checks = [...SAME_ETHERNET, ...(isTunnelled ? SAME_TUNNEL : []), ...SAME_IP, ...SAME_TCP];
  const outerId: Checks = isTunnelled ? [OUTER_ID_FITS] : [];
  const fits: JoinCheck<Segment> = isTunnelled ? { ...FITS, rule: "V5" } : FITS;
  return {
    ndis: { data: [...match, ...NDIS_DATA, fits], ack: [...match, ...NDIS_ACK] },
    virtio: {
      data: [...match, ...NDIS_DATA, NO_CWR, fits],
      ack: [...match, ...NDIS_ACK, { ...NO_CWR, reason: "pureAck" }],
    },
    gro: { data: [...match, ...GRO_DATA, ...outerId, NO_CWR, fits], ack: [...match, ...GRO_ACK] },
  };
}

const [PLAIN, TUNNELLED] = [false, true].map(checksFor);

export function segmentChecks(seg: Segment, policy: Policy, features: Features): Checks {
  const rules = policy.rules === "ndis" && features.delivery === "virtio" ? "virtio" : policy.rules;
  return (seg.tunnel ? TUNNELLED : PLAIN)[rules][seg.length > 0 ? "data" : "ack"];
}

export function segmentEndReason({ first, before }: Unit, last: Segment, policy: Policy): Reason | undefined {
  if (policy.rules === "gro") {
    if (last.length === 0) return "groAck"; // G1
    if (last.psh) return "groPush"; // G4
    return last.length < first.length ? "groShorter" : undefined; // G3
  }
  if (!before && last.length === 0 && policy.dupAcks === "individual") return "pureAck"; // J4
  return last.psh && policy.closeOnPsh ? "push" : undefined; // T4
}
