import {
  All,
  Concat,
  Constant,
  If,
  inStage,
  stageOf,
  type Fields,
  type Module,
  type Value,
} from "../../lang/index.js";
import { placements, type Framing } from "../framing.js";
import { SHORTEST_IP_FRAME } from "../geometry.js";
import { GENEVE, TCP, TCP_HEADER_BYTES, TIMESTAMP_OPTION_BYTES, TIMESTAMP_OPTION_START } from "../layouts.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import { frameClass, type FrameClass } from "./frame-class.js";
import { captureHeaders, type CapturedHeaders } from "./header-capture.js";
import type { AcceptedBeat, AdmittedFrame } from "./ingress.js";
import type { IpFields, IpWords } from "./ip-header.js";
import type { Captured } from "./passing.js";

/** What names a connection. */
export type ConnectionKey = Pick<Framing, "isTunnel" | "isGeneve" | "isUdp" | "isIpv6"> &
  Readonly<Record<"vni" | "ports", Value>> &
  Pick<IpFields, "addresses">;

/** In a UDP datagram, the fields of `tcp` hold anything but `hasTimestamp`. */
export type Header = {
  readonly key: ConnectionKey;
  readonly link: Readonly<Record<"macs" | "streamId", Value>> & { readonly vlanTags: readonly Value[] };
  readonly ip: Omit<IpFields, "addresses">;
  readonly tcp: Readonly<
    Record<"seq" | "ack" | "window" | "cwr" | "ece" | "psh" | "hasTimestamp" | "tsval" | "tsecr", Value>
  >;
};

/** The rest of a tunnel frame's headers, without the lengths. */
export type Wrapping = Readonly<Record<"sourcePort" | "ipChecksum" | "udpChecksum" | "innerMacs", Value>> & {
  readonly ip: IpFields;
  /** The VXLAN or Geneve header around the VNI. */
  readonly header: Readonly<Record<"start" | "end", Value>>;
  /** Where they would be; the framing says how many there are. */
  readonly options: readonly Value[];
};

/** What the headers say of the frame, to be checked and then forgotten. */
export type Claims = Readonly<
  Record<"ipLength" | "outerIpLength" | "udpLength" | "udpChecksum" | "dataOffset", Value>
> & {
  readonly flags: Pick<
    Fields<typeof TCP>,
    "reserved" | "ae" | "urg" | "hasAck" | "psh" | "rst" | "syn" | "fin"
  >;
  readonly geneve: Pick<Fields<typeof GENEVE>, "isControl" | "isCritical">;
  /** The TCP header is as long as one with a timestamp; and it has one. */
  readonly isLong: Value;
  readonly hasTimestamp: Value;
};

/** The words that the checksums cover. */
export type HeaderWords = Readonly<Record<"ipChecksum" | "checksum" | "urgent", Value>> & {
  readonly ip: IpWords;
  readonly transport: Captured;
  readonly outer?: Pick<Framing, "optionWords"> & { readonly ip: IpWords; readonly wrapping: Captured };
};

export type ParserInputs = { readonly beat: AcceptedBeat; readonly frame: AdmittedFrame };

export type ParserOutputs = {
  readonly outline: AdmittedFrame & Pick<CapturedHeaders, "framing" | "steering">;

  readonly sorted: FrameClass;
  readonly claims: Claims;
  readonly words: HeaderWords;
  readonly hasHeader: Value;
  readonly header: Header;
  /** Absent from a core without tunnels. `valid` says that the frame is long enough for a tunnelled segment. */
  readonly tunnel?: { readonly valid: Value; readonly wrapping: Wrapping };
};

const NO = Constant(0n, 1);

export const shortestTunnelSegment = (plan: Plan): number =>
  Math.min(...placements(plan).flatMap(({ isTunnel, transport }) => (isTunnel ? [transport] : []))) +
  TCP_HEADER_BYTES;

function claimsOf(m: Module, { framing, ip, tcp, option, udp, tunnel }: CapturedHeaders): Claims {
  const stage = stageOf(framing);
  const { dataOffset, reserved, ae, urg, hasAck, psh, rst, syn, fin } = tcp;
  const { isControl, isCritical } = tunnel?.geneve ?? { isControl: NO, isCritical: NO };
  const early = {
    outerIpLength: tunnel?.ip.length ?? Constant(0n, 16),
    udpLength: udp.length,
    udpChecksum: udp.checksum,
    geneve: { isControl, isCritical },
  };
  const isLong = All(
    framing.isUdp.not(),
    option ? dataOffset.eq((TCP_HEADER_BYTES + TIMESTAMP_OPTION_BYTES) / 4) : NO,
  );
  const claims = {
    ...m.at(early, stage),
    ...{ ipLength: ip.length, dataOffset, flags: { reserved, ae, urg, hasAck, psh, rst, syn, fin }, isLong },
    hasTimestamp: isLong.and(option?.start.eq(TIMESTAMP_OPTION_START) ?? NO).note("X5"),
  };
  return m.wire("claims", inStage(claims, stage));
}

function headerOf(m: Module, headers: CapturedHeaders, hasTimestamp: Value, streamId: Value): Header {
  const { framing, macs, vlanTags, tcp, option, tunnel } = headers;
  const { addresses, ...ip } = headers.ip.fields;
  const { isTunnel, isGeneve, isUdp, isIpv6 } = framing;
  const { seq, ack, window, cwr, ece, psh, ports } = tcp;
  const { tsval, tsecr } = option ?? { tsval: Constant(0n, 32), tsecr: Constant(0n, 32) };

  const vni = tunnel
    ? m.pipe("vni", If(tunnel.route.isTunnel, m.at(tunnel.vxlan.vni, stageOf(tunnel.route)), 0))
    : Constant(0n, 24);
  return {
    key: { isTunnel, isGeneve, isUdp, vni, isIpv6, addresses, ports },
    link: { macs, vlanTags, streamId },
    ip,
    tcp: { seq, ack, window, cwr, ece, psh, hasTimestamp, tsval, tsecr },
  };
}

function wrappingOf(
  m: Module,
  { ip, udp, vxlan, options, innerMacs }: NonNullable<CapturedHeaders["tunnel"]>,
): Wrapping {
  const start = m.wire("tunnel_start", Concat(vxlan.flagsHigh, vxlan.hasVni, vxlan.reserved));
  return {
    ...{ ip: ip.fields, ipChecksum: ip.checksum, sourcePort: udp.sourcePort, udpChecksum: udp.checksum },
    ...{ header: { start, end: vxlan.lastByte }, options, innerMacs },
  };
}

export function headerParser(
  m: Module,
  plan: Plan,
  { beat, frame, settings }: ParserInputs & { readonly settings: SettingValues },
): ParserOutputs {
  m.describe("Finds the headers, and sorts out the frames that show no connection.", {
    outline: "What is known of any frame, however short. The framing also follows the beats before the last.",

    sorted: "Its class.",
    claims: "What its headers say of it, to be checked.",
    words: "The words that the checksums cover, as they pass and where they are kept.",
    hasHeader: "The frame is long enough for an IP header.",
    header: "The fields of the headers, if the frame has them.",
    tunnel: "The other headers of a tunnel frame.",
  });
  const tunnelStages = plan.tunnels ? ["look for a tunnel", "catch the connection's header words"] : [];
  m.head(
    stageOf(beat),
    "read the EtherTypes",
    "catch each header word as it passes",
    ...tunnelStages,
    "split the headers into fields",
    "sort the frame",
  );
  const headers = captureHeaders(m, plan, beat, settings);
  const { framing, ip, transport, tcp, tunnel } = headers;
  const stage = stageOf(framing);
  const reaches = (name: string, bytes: number): Value =>
    m.pipeWithReset(name, frame.valid.and(frame.bytes.ge(bytes)));
  const hasHeader = reaches("has_header", SHORTEST_IP_FRAME);
  const { valid, ...sideband } = frame;
  const outline = {
    ...m.at(sideband, stage),
    valid: m.atWithReset(valid, stage),
    framing,
    steering: headers.steering,
  };
  const sorted = frameClass(m, plan, {
    headers,
    hasHeader: m.atWithReset(hasHeader, stage),
    bytes: frame.bytes,
    settings,
  });
  const claims = claimsOf(m, headers);
  const checksum = If(framing.isUdp, claims.udpChecksum, tcp.checksum);
  const words = { ip: ip.words, transport, ipChecksum: ip.checksum, checksum, urgent: tcp.urgent };
  const parsed = {
    outline,
    sorted,
    claims,
    hasHeader,
    header: headerOf(m, headers, claims.hasTimestamp, outline.id),
  };
  if (!tunnel) return { ...parsed, words };
  return {
    ...parsed,
    words: {
      ...words,
      outer: { ip: tunnel.ip.words, wrapping: tunnel.wrapping, optionWords: tunnel.route.optionWords },
    },
    tunnel: {
      valid: reaches("may_be_tunnelled", shortestTunnelSegment(plan)),
      wrapping: wrappingOf(m, tunnel),
    },
  };
}
