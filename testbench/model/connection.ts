import { KINDS } from "../../hdl/rsc/reasons.js";
import { classify, type Classified } from "./classify.js";
import type { Member } from "./segment.js";
import type { Features, Policy } from "./types.js";

const PLAIN: Features = { maxFrame: Infinity, ipv6: true, timestamps: true, vlanTags: 2 };
const WITH_UDP: Features = { ...PLAIN, udp: true };
const WITH_TUNNELS: Features = { ...PLAIN, tunnels: true };

const ANY_POLICY: Policy = {
  enableIpv4: true,
  enableIpv6: true,
  rules: "ndis",
  dupAcks: "individual",
  closeOnPsh: false,
  maxUnitBytes: Infinity,
};

/** Finds the headers of a frame that a core took to be of this kind, whatever its settings were then. */
export function readAs(bytes: Uint8Array, kind: number): Classified {
  // Flagged as bad, the frame is spared its checksums.
  const frame = { number: 0, bytes, user: 1n, id: 0n };
  const found = classify(frame, kind === KINDS.tcp ? PLAIN : WITH_UDP, ANY_POLICY);
  if (kind === KINDS.tcp || kind === KINDS.udp) return found;
  const port = found.segment?.destinationPort;
  return classify(frame, WITH_TUNNELS, {
    ...ANY_POLICY,
    vxlanPort: kind === KINDS.vxlan ? port : 0,
    genevePort: port,
  });
}

/** What a frame holds, if it shows its ports (C3 or C4). */
export const memberOf = (found: Classified): Member | undefined =>
  found.class === "C2" ? undefined : found.segment;

/** The key of the connection that a frame of this kind belongs to, if it shows its ports. */
export const connectionOf = (bytes: Uint8Array, kind: number = KINDS.tcp): string | undefined =>
  memberOf(readAs(bytes, kind))?.connection;
