import { KINDS, type Reason } from "../../hdl/rsc/reasons.js";
import { segmentChecks, segmentEndReason } from "./join-tcp.js";
import { FITS, ID_FITS, NO_LONGER, same, SAME_ETHERNET, SAME_IP, type JoinCheck } from "./match.js";
import type { Member } from "./segment.js";
import { isForLinux, type Features, type Policy } from "./types.js";
import type { Unit } from "./unit.js";

const MOST_DATAGRAMS = 64;

const LIKE_THE_FIRST: readonly JoinCheck[] = [
  ...SAME_ETHERNET,
  ...SAME_IP,
  same("D3", "udpTtl", "TTL", (seg) => seg.ttl),
  { ...NO_LONGER, rule: "D3", reason: "udpLonger" },
];

const DATAGRAM_CHECKS: Readonly<Record<Policy["rules"], readonly JoinCheck[]>> = {
  ndis: [...LIKE_THE_FIRST, { ...FITS, rule: "D3" }],
  gro: [...LIKE_THE_FIRST, { ...ID_FITS, rule: "D4" }, { ...FITS, rule: "D3" }],
};

/** Step 2 of the rules: all that must hold for the segment to join. The first failure gives the reason. */
export function joinChecks(seg: Member, policy: Policy, features: Features): readonly JoinCheck[] {
  return seg.kind === KINDS.udp ? DATAGRAM_CHECKS[policy.rules] : segmentChecks(seg, policy, features);
}

/** Why the unit that has just taken its last segment cannot stay open, if it cannot. */
export function endReason(h: Unit, policy: Policy, features: Features): Reason | undefined {
  if (h.last.kind !== KINDS.udp) return segmentEndReason(h, h.last, policy);
  if (h.last.length < h.first.length) return "udpShorter"; // D3
  return h.frames === MOST_DATAGRAMS && isForLinux(policy, features) ? "udpCount" : undefined; // D4
}
