// The conditions for joining that more than one kind of connection has.
import type { Reason } from "../../hdl/rsc/reasons.js";
import { hex, hexBytes } from "./bytes.js";
import type { Packet } from "./packet.js";
import { outermost, type Member } from "./segment.js";
import type { Check, Policy, RuleId } from "./types.js";
import type { Unit } from "./unit.js";

export type JoinCheck<Seg extends Member = Member> = Check<[h: Unit<Seg>, seg: Seg, policy: Policy]>;

const LONGEST_DATAGRAM = 65535;
const MAC_BYTES = 12;

export const idStep = (from: Packet, to: Packet): number => (to.ipId - from.ipId) & 0xffff;

/** The segment must have the same value in this field as the unit. */
export function same<Seg extends Member>(
  rule: RuleId,
  reason: Reason,
  name: string,
  field: (seg: Seg) => number | bigint | boolean,
): JoinCheck<Seg> {
  return {
    rule,
    reason,
    holds: (h, seg) => field(seg) === field(h.last),
    values: (h, seg) => `${name}: ${field(seg)}; the unit's: ${field(h.last)}`,
  };
}

export function sameBytes<Seg extends Member>(
  rule: RuleId,
  reason: Reason,
  name: string,
  field: (seg: Seg) => Uint8Array,
): JoinCheck<Seg> {
  return {
    rule,
    reason,
    holds: (h, seg) => Buffer.compare(field(seg), field(h.first)) === 0,
    values: (h, seg) => `${name}: ${hexBytes(field(seg))}; the unit's: ${hexBytes(field(h.first))}`,
  };
}

/** Without the last EtherType, which only repeats the IP version. */
function sameAddressesAndTags(a: Packet, b: Packet): boolean {
  for (let at = 0; at < a.ip - 2; at++) if (a.bytes[at] !== b.bytes[at]) return false;
  return a.ip === b.ip;
}

const ethernetHeader = (seg: Member): string => hexBytes(seg.bytes.subarray(0, outermost(seg).ip));

export const SAME_ETHERNET: readonly JoinCheck[] = [
  {
    rule: "M1",
    reason: "ethernetMismatch",
    holds: (h, seg) => sameAddressesAndTags(outermost(h.first), outermost(seg)),
    values: (h, seg) => `Ethernet header: ${ethernetHeader(seg)}; the unit's: ${ethernetHeader(h.first)}`,
  },
  same("M1", "ethernetMismatch", "tid", (seg) => seg.frame.id),
];

export const SAME_INNER_ETHERNET: JoinCheck = sameBytes(
  "M1",
  "ethernetMismatch",
  "inner MAC addresses",
  (seg) => seg.bytes.subarray(seg.ip - 2 - MAC_BYTES, seg.ip - 2),
);

export const SAME_IP: readonly JoinCheck[] = [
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
];

export const NO_LONGER: JoinCheck = {
  rule: "G3",
  reason: "groLonger",
  holds: (h, seg) => seg.length <= h.first.length,
  values: (h, seg) => `payload: ${seg.length} bytes; the first segment's: ${h.first.length}`,
};

/** A unit keeps to the step between its first two IDs. */
export const ID_FITS: JoinCheck = {
  rule: "G5",
  reason: "groId",
  holds(h, seg) {
    if (!seg.isIpv4) return true;
    const step = idStep(h.last, seg);
    return h.before ? step === idStep(h.before.last, h.last) : step === 1 || (step === 0 && seg.hasDf);
  },
  values: (h, seg) =>
    `IPv4 ID: ${seg.ipId}; the unit's run from ${h.first.ipId} to ${h.last.ipId}; ` +
    `DF is ${seg.hasDf ? "set" : "clear"}`,
};

const datagramBytes = (h: Unit, seg: Member): number => seg.end + h.length - outermost(seg).ip;

export const FITS: JoinCheck = {
  rule: "J1",
  reason: "lengthLimit",
  holds: (h, seg, policy) =>
    datagramBytes(h, seg) <= LONGEST_DATAGRAM && seg.end + h.length <= policy.maxUnitBytes,
  values: (h, seg, policy) =>
    `merged frame: ${seg.end + h.length} bytes, limit ${policy.maxUnitBytes}; ` +
    `its datagram: ${datagramBytes(h, seg)} bytes, limit ${LONGEST_DATAGRAM}`,
};
