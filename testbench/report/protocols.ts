import { datagramOf, ETHERNET_HEADER_BYTES, mayBeIp, networkLayer } from "../capture/ip.js";
import { viewOf } from "../capture/view.js";
import { hex, read16 } from "../model/bytes.js";
import { PROTOCOL } from "../packets/segment.js";

type Names = Readonly<Partial<Record<number, string>>>;

const ETHER_TYPES: Names = {
  0x0806: "ARP",
  0x8847: "MPLS",
  0x8848: "MPLS",
  0x8864: "PPPoE",
  0x88cc: "LLDP",
  0x88e5: "MACsec",
  0x88e7: "provider backbone bridging",
  0x88f7: "PTP",
  0x8915: "RoCE",
  0x8926: "VN-Tag",
};
const IP_PROTOCOLS: Names = {
  1: "ICMP",
  4: "IP in IP",
  6: "TCP",
  17: "UDP",
  41: "IP in IP",
  47: "GRE",
  50: "IPsec ESP",
  51: "IPsec AH",
  58: "ICMP",
  132: "SCTP",
};
const UDP_PORTS: Names = {
  443: "QUIC over UDP",
  2152: "GTP-U",
  4500: "IPsec ESP",
  4789: "VXLAN",
  4791: "RoCE",
  6081: "Geneve",
  8472: "VXLAN",
  37008: "TZSP with no Ethernet frame",
  51820: "WireGuard",
};
const LOWEST_ETHER_TYPE = 0x600;

const TUNNELS = { vxlan: "VXLAN", geneve: "Geneve" };

const nameOf = (protocol: number): string => IP_PROTOCOLS[protocol] ?? `IP protocol ${protocol}`;

/** What a frame is, in which the core found no TCP. */
export function protocolOf(frame: Uint8Array): string {
  const { etherType, start } = networkLayer(frame);
  const datagram = datagramOf(frame);
  if (!mayBeIp(frame))
    return etherType < LOWEST_ETHER_TYPE
      ? "LLC"
      : (ETHER_TYPES[etherType] ?? `EtherType ${hex(etherType, 4)}`);
  if (!datagram || datagram.payload > frame.length) return "cut or malformed in the IP header";
  const view = viewOf(frame);
  const inside = view && view.layers.length > 1 ? `, with ${nameOf(view.packet.protocol)} inside` : "";
  if (view?.tunnel) return `${TUNNELS[view.tunnel.kind]} on port ${view.tunnel.port}${inside}`;
  const { protocol, payload, fragment } = datagram;
  if (protocol === PROTOCOL.udp)
    return ((!fragment && UDP_PORTS[read16(frame, payload + 2)]) || "UDP") + inside;
  if (protocol !== PROTOCOL.tcp) return nameOf(protocol) + inside;
  const isPlain = start <= ETHERNET_HEADER_BYTES + 8 && read16(frame, 12) !== 0x9100;
  return isPlain ? "IPv6, which this core leaves out" : "behind three VLAN tags, or one of type 0x9100";
}
