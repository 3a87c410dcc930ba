import { TUNNEL_PORTS } from "../../hdl/rsc/params.js";
import { KINDS } from "../../hdl/rsc/reasons.js";
import { read16 } from "../model/bytes.js";
import { keyPrefix } from "../model/key.js";
import { ETHER_TYPE, PROTOCOL } from "../packets/segment.js";
import { datagramAt, networkLayer, type Datagram } from "./ip.js";

export const UDP_HEADER_BYTES = 8;
export const GRE = { checksum: 0x8000, routing: 0x4000, key: 0x2000, sequence: 0x1000, version: 7 };
const CARRIED = { ethernet: 0x6558, mpls: 0x8847, pppoe: 0x8864 };
const IP_IN_IP = [4, 41];
const GTP = { port: 2152, userData: 0xff, optionalFields: 7, extension: 4 };
const VXLAN = { hasVni: 0x08, hasNextProtocol: 0x04, otherFlags: 0x73 };
const VXLAN_NEXT_PROTOCOLS = [undefined, ETHER_TYPE.ipv4, ETHER_TYPE.ipv6, CARRIED.ethernet];
const GENEVE_OPTION_WORDS = 0x3f;
const MOST_LAYERS = 4;

export type TunnelName = "vxlan" | "geneve";

/** An IP datagram, with where its Ethernet header starts if it has one. */
export interface Layer extends Datagram {
  link?: number;
}

/** A frame as the warnings, filters and causes see it: through every wrapper, whatever the core can read. */
export interface View {
  /** The outermost first. */
  readonly layers: readonly Layer[];
  /** The innermost. */
  readonly packet: Layer;
  /** The outermost wrapper, if it is of a kind that a core can open. */
  readonly tunnel: { readonly kind: TunnelName; readonly port: number } | undefined;
}

/** What a wrapper holds, by its EtherType. Without one it is IP of either version. */
interface Content {
  readonly start: number;
  readonly etherType?: number;
  readonly tunnel?: TunnelName;
}

export function greHeaderBytes(gre: Uint8Array): number {
  const flags = read16(gre, 0);
  const words = [flags & (GRE.checksum | GRE.routing), flags & GRE.key, flags & GRE.sequence];
  let at = 4 + 4 * words.filter(Boolean).length;
  if (!(flags & GRE.routing)) return at;
  while (gre[at + 3] > 0) at += 4 + gre[at + 3];
  return at + 4;
}

function inGtp(frame: Uint8Array, at: number): Content {
  let start = at + (frame[at] & GTP.optionalFields ? 12 : 8);
  while (frame[at] & GTP.extension && frame[start - 1] > 0 && frame[start] > 0) start += 4 * frame[start];
  return { start };
}

/** VXLAN and Geneve are told by their headers, since they run on any port. On their own ports a flaw is allowed. */
function inUdp(frame: Uint8Array, udp: number): Content | undefined {
  const at = udp + UDP_HEADER_BYTES;
  const [port, flags, etherType] = [read16(frame, udp + 2), frame[at], read16(frame, at + 2)];
  if (port === GTP.port && frame[at + 1] === GTP.userData) return inGtp(frame, at);
  const isReservedClear = frame[at + 7] === 0;
  const isGeneve = (isReservedClear && flags >> 6 === 0) || port === TUNNEL_PORTS.genevePort;
  if (isGeneve && [CARRIED.ethernet, ETHER_TYPE.ipv4, ETHER_TYPE.ipv6].includes(etherType))
    return { start: at + 8 + 4 * (flags & GENEVE_OPTION_WORDS), etherType, tunnel: "geneve" };
  const isVxlan = isReservedClear && flags & VXLAN.hasVni && !(flags & VXLAN.otherFlags);
  if (!isVxlan && port !== TUNNEL_PORTS.vxlanPort) return undefined;
  const carried = flags & VXLAN.hasNextProtocol ? VXLAN_NEXT_PROTOCOLS[frame[at + 3]] : CARRIED.ethernet;
  return carried === undefined ? undefined : { start: at + 8, etherType: carried, tunnel: "vxlan" };
}

function contentOf(frame: Uint8Array, { protocol, payload, fragment }: Datagram): Content | undefined {
  if (fragment || protocol === PROTOCOL.tcp) return undefined;
  if (protocol === PROTOCOL.udp) return inUdp(frame, payload);
  if (protocol === PROTOCOL.gre)
    return {
      start: payload + greHeaderBytes(frame.subarray(payload)),
      etherType: read16(frame, payload + 2),
    };
  return IP_IN_IP.includes(protocol) ? { start: payload } : undefined;
}

function layerOf(frame: Uint8Array, content: Content): Layer | undefined {
  const link = content.etherType === CARRIED.ethernet ? content.start : undefined;
  let { etherType, start }: Content = link === undefined ? content : networkLayer(frame, link);
  if (etherType === CARRIED.pppoe) [etherType, start] = [undefined, start + 8];
  if (etherType === CARRIED.mpls) {
    while (start < frame.length && !(frame[start + 2] & 1)) start += 4;
    [etherType, start] = [undefined, start + 4];
  }
  etherType ??= frame[start] >> 4 === 4 ? ETHER_TYPE.ipv4 : ETHER_TYPE.ipv6;
  const layer: Layer | undefined = datagramAt(frame, etherType, start);
  if (layer) layer.link = link;
  return layer;
}

/** Nothing, for a frame that holds no IP. */
export function viewOf(frame: Uint8Array): View | undefined {
  let packet = layerOf(frame, { start: 0, etherType: CARRIED.ethernet });
  if (!packet) return undefined;
  const layers = [packet];
  let tunnel: View["tunnel"];
  while (layers.length < MOST_LAYERS) {
    const content: Content | undefined = contentOf(frame, packet);
    const inner: Layer | undefined = content && layerOf(frame, content);
    if (!content || !inner) break;
    if (content.tunnel && layers.length === 1)
      tunnel = { kind: content.tunnel, port: read16(frame, packet.payload + 2) };
    layers.push((packet = inner));
  }
  return { layers, packet, tunnel };
}

/** The key of a TCP or UDP packet's connection, in the model's form. Nothing, if it does not show its ports. */
export function connectionIn(frame: Buffer, packet: Datagram): string | undefined {
  const { protocol, payload, fragment, addresses } = packet;
  const isUdp = protocol === PROTOCOL.udp;
  if (fragment || payload + 4 > frame.length || (protocol !== PROTOCOL.tcp && !isUdp)) return undefined;
  const endpoints = frame.toString("latin1", ...addresses) + frame.toString("latin1", payload, payload + 4);
  return isUdp ? keyPrefix(KINDS.udp, 0) + endpoints : endpoints;
}

/** The bytes of TCP or UDP payload, by the IP length. */
export function payloadBytes(frame: Uint8Array, { protocol, payload, end = payload }: Datagram): number {
  if (protocol === PROTOCOL.udp) return end - payload - UDP_HEADER_BYTES;
  return protocol === PROTOCOL.tcp ? end - payload - 4 * (frame[payload + 12] >> 4) : 0;
}

/**
 * How many bytes were cut from a frame, or from the frame inside it. The IP lengths overrule the recorded wire length,
 * which some tools cut with the frame, and in which others count an FCS or a trailer that they did not store.
 */
export function missingBytesOf(frame: Uint8Array, recordedMissing: number): number {
  const layers = viewOf(frame)?.layers ?? [];
  const outerEnd = layers.at(0)?.end;
  if (outerEnd === undefined) return recordedMissing;
  return Math.max(...layers.map(({ end = 0 }) => end)) - Math.min(frame.length, outerEnd);
}
