import {
  All,
  Concat,
  Constant,
  range,
  stageOf,
  Switch,
  type Fields,
  type Module,
  type Value,
} from "../../lang/index.js";
import { ipHeaderBytes, longestHeaderBytes, PARSED_VLAN_TAGS, type Framing } from "../framing.js";
import {
  bytesOf,
  ETHERNET,
  ETHERTYPE,
  offsetOf,
  PROTOCOL,
  TCP,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION,
  TIMESTAMP_OPTION_BYTES,
  UDP,
  VLAN_TAG,
} from "../layouts.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { AcceptedBeat } from "./ingress.js";
import { captureIp, type IpFacts, type IpHeader } from "./ip-header.js";
import { Passing, type Captured } from "./passing.js";
import { captureTunnel, type TunnelHeaders } from "./tunnel-capture.js";

/** A frame's headers. Its connection's are the inner ones if it is a tunnel frame. Fields past its end hold anything. */
export interface CapturedHeaders {
  readonly framing: Framing;
  /** The same a stage earlier, without `isUdp`, to work out offsets from. */
  readonly steering: Framing;
  readonly macs: Value;
  /** Those that the core compares; 0 where the frame has none. */
  readonly vlanTags: readonly Value[];
  readonly ip: IpHeader;
  readonly transport: Captured;
  readonly tcp: Fields<typeof TCP>;
  readonly option?: Fields<typeof TIMESTAMP_OPTION>;
  /** What follows the frame's first IP header. */
  readonly udp: Fields<typeof UDP>;
  /** Of that first IP header. */
  readonly facts: IpFacts;
  readonly tunnel?: TunnelHeaders &
    Readonly<Record<"innerMacs" | "innerIsTagged", Value>> & { readonly innerFacts: IpFacts };
}

const NO = Constant(0n, 1);
/** Of the two protocols that merge, only UDP has this bit set. */
const UDP_BIT = Math.floor(Math.log2(PROTOCOL.udp));

const etherType = (plan: Plan, type: Value): Readonly<Record<"isVlan" | "isIpv4" | "isIpv6", Value>> => ({
  isVlan: type.eq(ETHERTYPE.vlan).or(type.eq(ETHERTYPE.serviceVlan)),
  isIpv4: type.eq(ETHERTYPE.ipv4),
  isIpv6: All(Constant(plan.ipv6, 1), type.eq(ETHERTYPE.ipv6)),
});

/** Picks the header words out of the passing beats. Each has its own register, so nothing is buffered or counted. */
export function captureHeaders(
  m: Module,
  plan: Plan,
  beat: AcceptedBeat,
  settings: SettingValues,
): CapturedHeaders {
  const [typeOffset, tagBytes] = [offsetOf(ETHERNET, "type"), bytesOf(VLAN_TAG)];
  const tagLengths = range(PARSED_VLAN_TAGS + 1).map((tags) => tags * tagBytes);

  // The EtherTypes are read a stage early, because they steer the other words.
  const arriving = Passing.frame(m, beat, longestHeaderBytes(plan));
  const types = tagLengths.map((bytes, tags) =>
    m.pipe(
      `type${tags}`,
      etherType(plan, arriving.word(typeOffset + bytes)),
      arriving.arrives(typeOffset + bytes),
    ),
  );
  const hasTags = [types[0].isVlan, types[0].isVlan.and(types[1].isVlan)];
  const tags = m.wire("tags", Concat(hasTags[1], hasTags[0].andNot(hasTags[1])));
  const link = m.wire("link", {
    isIpv4: Switch(
      tags,
      types.map(({ isIpv4 }) => isIpv4),
    ),
    isIpv6: Switch(
      tags,
      types.map(({ isIpv6 }) => isIpv6),
    ),
  });
  const frame = arriving.piped("passing");
  const macs = m.wire("macs", Concat(...frame.capture("macs", typeOffset).words));
  const vlanTags = range(plan.vlanTags).map((tag) => {
    const passing = frame.after(typeOffset + tagLengths[tag]);
    const { words } = passing.capture(`tag${tag}`, tagBytes, () => hasTags[tag]);
    return m.wire(`vlan_tag${tag}`, passing.held(Concat(...words)));
  });

  // From here on a tunnel's inner frame is read as if it had come alone.
  const untagged = frame.skip("untagged", tags, tagLengths);
  const outer = plan.tunnels
    ? captureTunnel(m, plan, { beat, untagged, isIpv6: link.isIpv6, settings })
    : undefined;
  const { ethernet, isIpv6 } = outer?.onward ?? { ethernet: untagged, isIpv6: link.isIpv6 };
  const datagram = ethernet.after(bytesOf(ETHERNET));
  const ip = captureIp(m, "ip", datagram, isIpv6);
  const segment = datagram.skip("segment", isIpv6, [false, true].map(ipHeaderBytes));
  const transport = segment.capture(
    "transport",
    TCP_HEADER_BYTES + (plan.timestamps ? TIMESTAMP_OPTION_BYTES : 0),
  );
  const optionWords = transport.words.slice(TCP_HEADER_BYTES / 2);

  const firstType = m.pipe("first_type", link);
  const route = outer?.route ?? { isTunnel: NO, isGeneve: NO, outerIsIpv6: NO, optionWords: Constant(0n, 2) };
  const isUdp = m.wire("is_udp", All(Constant(Boolean(plan.udp), 1), ip.protocol.bit(UDP_BIT)));
  const steering = { ...m.at({ tags, ...route }, stageOf(ip.length) - 1), isIpv6, isUdp: NO };
  const headers = {
    steering,
    framing: { ...m.at({ tags, ...route }, stageOf(ip.length)), isIpv6: ip.isIpv6, isUdp },
    ...{ macs, vlanTags, ip, transport, tcp: segment.fields("tcp", TCP, transport.words) },
    ...(plan.timestamps && {
      option: segment.after(TCP_HEADER_BYTES).fields("option", TIMESTAMP_OPTION, optionWords),
    }),
  };
  if (!outer)
    return { ...headers, udp: segment.fields("udp", UDP, transport.words), facts: ip.facts(firstType) };

  const inner = ethernet.fields("inner", ETHERNET, ethernet.capture("inner", bytesOf(ETHERNET)).words);
  const innerType = etherType(plan, inner.type);
  const innerFacts = ip.facts(innerType);
  return {
    ...headers,
    udp: outer.udp,
    facts: m.at(outer.ip.facts(firstType), stageOf(innerFacts)),
    tunnel: { ...outer, innerMacs: inner.macs, innerIsTagged: innerType.isVlan, innerFacts },
  };
}
