// A parsed frame as the rules see it: its lengths, and whether it is an exception. It shares no logic with the RTL.
import { All, Any, Concat, Constant, Gate, If, type Value } from "../hdl/lang/index.js";
import type { Framing } from "../hdl/rsc/framing.js";
import type { Hardware } from "../hdl/rsc/params.js";
import type { Claims, Header, Wrapping } from "../hdl/rsc/parse/header-parser.js";
import type { SettingValues } from "../hdl/rsc/records.js";
import { ALWAYS, Implies } from "./harness.js";

/** Wide enough that no length wraps. */
export const LENGTH_BITS = 18;
export const length = (value: Value | number): Value =>
  typeof value === "number" ? Constant(value, LENGTH_BITS) : value.extend(LENGTH_BITS);

/** A parsed frame, and the settings that it meets. */
export type Segment = Pick<Framing, "tags" | "outerIsIpv6"> & {
  readonly header: Header;
  readonly claims: Claims;
  readonly wrapping?: Wrapping;
  readonly settings: SettingValues;
} & Readonly<Record<"frameBytes" | "isFlaggedBad" | "checksumsAreGood", Value>>;

const inWords = (count: Value): Value => length(Concat(count, Constant(0n, 2)));
const ipHeaderBytes = (isIpv6: Value): Value => If(isIpv6, length(40), 20);
const datagramBytes = (isIpv6: Value, field: Value): Value => length(field).add(Gate(isIpv6, length(40)));

/** Geneve's option length, from the tunnel's header. */
export const optionWords = ({ header, wrapping }: Pick<Segment, "header" | "wrapping">): Value =>
  Gate(header.key.isGeneve, wrapping?.header.start.slice(24, 6) ?? Constant(0n, 6));

/** Of the first IP header. */
export const ipOffset = ({ tags }: Segment): Value => inWords(tags).add(14);
const outerUdpOffset = (seg: Segment): Value => ipOffset(seg).add(ipHeaderBytes(seg.outerIsIpv6));
const innerIpOffset = (seg: Segment): Value =>
  If(
    seg.header.key.isTunnel,
    outerUdpOffset(seg)
      .add(inWords(optionWords(seg)))
      .add(8 + 8 + 14),
    ipOffset(seg),
  );
const transportOffset = (seg: Segment): Value => innerIpOffset(seg).add(ipHeaderBytes(seg.header.key.isIpv6));
const payloadOffset = (seg: Segment): Value =>
  transportOffset(seg).add(If(seg.header.key.isUdp, 8, inWords(seg.claims.dataOffset)));

export const datagramEnd = (seg: Segment): Value =>
  innerIpOffset(seg).add(datagramBytes(seg.header.key.isIpv6, seg.claims.ipLength));
export const payloadBytes = (seg: Segment): Value => datagramEnd(seg).sub(payloadOffset(seg));

/** X1 to X5, V3 and D2, for a frame with readable ports. */
export function passesChecks(seg: Segment, { vlanTags }: Hardware): Value {
  const { claims, header } = seg;
  const { isUdp, isTunnel, isGeneve } = header.key;
  const { reserved, ae, urg, rst, syn, fin, hasAck } = claims.flags;
  const end = datagramEnd(seg);
  const asTcp = All(
    hasAck.andNot(Any(reserved.any(), ae, urg, rst, syn, fin)),
    claims.dataOffset.eq(5).or(header.tcp.hasTimestamp),
  );
  const asUdp = All(
    transportOffset(seg).add(length(claims.udpLength)).eq(end),
    payloadBytes(seg).gt(0),
    Implies(seg.settings.gro, claims.udpChecksum.any()),
  );
  const asTunnel = All(
    ipOffset(seg).add(datagramBytes(seg.outerIsIpv6, claims.outerIpLength)).eq(end),
    outerUdpOffset(seg).add(length(claims.udpLength)).eq(end),
    Implies(isGeneve, claims.geneve.isControl.not(), claims.geneve.isCritical.not()),
  );
  return All(
    seg.isFlaggedBad.not(),
    end.le(length(seg.frameBytes)),
    end.ge(payloadOffset(seg)),
    seg.checksumsAreGood,
    If(isUdp, asUdp, asTcp),
    If(isTunnel, asTunnel, ALWAYS),
    seg.tags.le(vlanTags),
  );
}

/** Whether the enable bits let the core merge this kind of segment. */
export function isEnabled({ header: { key }, settings }: Segment): Value {
  const { enableUdp = ALWAYS, enableTunnels = ALWAYS } = settings;
  const asTcp = If(key.isIpv6, settings.enableIpv6, settings.enableIpv4).and(
    Implies(key.isTunnel, enableTunnels),
  );
  return If(key.isUdp, enableUdp, asTcp);
}
