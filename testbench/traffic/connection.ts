import { TUNNEL_PORTS, type Hardware, type Settings } from "../../hdl/rsc/params.js";
import { KINDS } from "../../hdl/rsc/reasons.js";
import { keyOf } from "../model/index.js";
import {
  ETHER_TYPE,
  frameOf,
  headerBytes,
  NO_BYTES,
  PROTOCOL,
  Sender,
  tunnelOf,
  UDP,
  wordSum,
  type Segment,
  type Tunnel,
} from "../packets/index.js";
import type { FrameStep } from "../sim/frames.js";
import { ALL_LAYOUTS, randomLayout, TUNNEL_LAYOUTS, UDP_LAYOUTS, type Layout } from "./layouts.js";
import type { Random } from "./random.js";

/** Three tags, IPv6, an extension header, and TCP with all the options that it can have; and a tunnel around them. */
const LONGEST_HEADERS = 26 + 40 + 40 + 60 + (26 + 40 + 40 + 16 + 252);

/** A core's hardware, and the ports to which its tunnels go if they are not the usual ones. */
export type Target = Hardware & { readonly resetSettings?: Pick<Settings, "vxlanPort" | "genevePort"> };

/** The core's own port, or a free one if that kind of tunnel is off after reset. */
export function portOf(kind: Tunnel["kind"], { resetSettings }: Target): number {
  const ports = { ...TUNNEL_PORTS, ...resetSettings };
  const usual = TUNNEL_PORTS[`${kind}Port`];
  return ports[`${kind}Port`] || ([ports.vxlanPort, ports.genevePort].includes(usual) ? usual + 1 : usual);
}

/** The settings with which the core takes both kinds of tunnel, if it has them. */
export const bothTunnels = (target: Target): Partial<Settings> =>
  target.tunnels ? { vxlanPort: portOf("vxlan", target), genevePort: portOf("geneve", target) } : {};

/** A value of `width` bits, often just short of where a carry or a comparison wraps. */
export function edgyValue(random: Random, width: number): number {
  const limit = 2 ** width;
  if (random.chance(0.4)) return random.int(0, limit - 1);
  const edge = random.chance(0.5) ? limit : 2 ** random.int(1, width - 1);
  return Math.max(0, edge - random.int(1, random.pick([2, 16, 4000])));
}

export function randomTag(random: Random): number {
  return random.pick([ETHER_TYPE.vlan, ETHER_TYPE.qinq]) * 0x10000 + random.int(0, 0xffff);
}

function randomFields(random: Random, { ipVersion, tags, stamped }: Layout): Partial<Segment> {
  const mac = (): number => random.uint32() * 0x10000 + random.int(0, 0xffff);
  return {
    ipVersion,
    destinationMac: mac(),
    sourceMac: mac(),
    vlans: Array.from({ length: tags }, () => randomTag(random)),
    sourceIp: random.bytes(16),
    destinationIp: random.bytes(16),
    dscp: random.int(0, 63),
    ecn: random.int(0, 3),
    ttl: random.int(0, 255),
    ipId: edgyValue(random, 16),
    ipFlags: random.pick([0, 2, 2, 2, 4, 6]),
    flowLabel: random.int(0, 0xfffff),
    sourcePort: random.int(0, 0xffff),
    destinationPort: random.int(0, 0xffff),
    seq: edgyValue(random, 32),
    ack: edgyValue(random, 32),
    window: edgyValue(random, 16),
    urgentPointer: random.chance(0.8) ? 0 : random.int(0, 0xffff),
    timestamp: stamped ? { value: edgyValue(random, 32), echo: edgyValue(random, 32) } : undefined,
  };
}

/** The fields that make a segment a datagram, or put it in a tunnel. */
function randomCarrier(
  random: Random,
  target: Target,
  { ipVersion, isUdp, tunnel }: Layout,
): Partial<Segment> {
  const udp = (mayLackChecksum: boolean): Partial<Segment> => ({
    ...UDP,
    udp: { hasChecksum: !mayLackChecksum || random.chance(0.7) },
  });
  if (isUdp) return { ...udp(ipVersion === 4), tunnel: undefined };
  const tcp = { protocol: PROTOCOL.tcp, udp: undefined };
  if (!tunnel) return { ...tcp, tunnel: undefined };
  const { kind, optionBytes } = tunnel;
  const fields = randomFields(random, { ipVersion: tunnel.ipVersion, tags: 0, stamped: false });
  const outer = { ...fields, ...udp(true), destinationPort: portOf(kind, target) };
  return {
    ...tcp,
    tunnel: tunnelOf(kind, outer, { vni: edgyValue(random, 24), options: random.bytes(optionBytes) }),
  };
}

/** A sender with random addresses and field values, whose frames are steps for one core. */
export class Connection extends Sender {
  /** `s_axis_tid` */
  id: bigint;
  /** Whether the IPv4 ID stays, where it would otherwise count. */
  keepsIpId: boolean;

  constructor(
    readonly random: Random,
    readonly hardware: Target,
    layout: Layout = randomLayout(random, hardware),
  ) {
    super({ ...randomFields(random, layout), ...randomCarrier(random, hardware, layout) });
    this.id = random.bits(hardware.idWidth);
    this.keepsIpId = random.chance(0.3);
  }

  /** Both addresses and both ports, as on the wire. */
  get key(): Uint8Array {
    const { ipVersion, sourceIp, destinationIp, sourcePort, destinationPort } = this.next;
    const size = ipVersion === 4 ? 4 : 16;
    const ports = [sourcePort >> 8, sourcePort, destinationPort >> 8, destinationPort];
    return Uint8Array.of(...sourceIp.slice(-size), ...destinationIp.slice(-size), ...ports);
  }

  set key(key: Uint8Array) {
    const size = (key.length - 4) / 2;
    this.set({
      sourceIp: key.slice(0, size),
      destinationIp: key.slice(size, 2 * size),
      sourcePort: wordSum(key, 2 * size, 2 * size + 2),
      destinationPort: wordSum(key, 2 * size + 2),
    });
  }

  /** The model's name for it. */
  get modelKey(): string {
    const { tunnel, udp } = this.next;
    return keyOf({
      kind: KINDS[tunnel?.kind ?? (udp ? "udp" : "tcp")],
      vni: tunnel?.vni ?? 0,
      endpoints: this.key,
    });
  }

  /** The longest payload that the core takes in one frame. */
  get longestPayload(): number {
    return this.hardware.maxFrame - this.headerBytes;
  }

  /** The next segment, cut down where need be so that the core takes its frame. */
  override segment(length: number, once?: Partial<Segment>): Segment {
    const { ipId } = this.next;
    const mayNotFit = length + LONGEST_HEADERS > this.hardware.maxFrame;
    const room = mayNotFit ? this.hardware.maxFrame - headerBytes({ ...this.next, ...once }) : length;
    const segment = super.segment(Math.max(0, Math.min(length, room)), once);
    if (this.keepsIpId) this.next.ipId = ipId;
    return segment;
  }

  send(length: number, once?: Partial<Segment>): FrameStep {
    return this.carry(frameOf(this.segment(length, once)));
  }

  /** Any bytes, with this connection's stream id and random user bits. */
  carry(bytes: Uint8Array, isBad = false): FrameStep {
    const { userWidth } = this.hardware;
    const upperBits = userWidth > 1 ? this.random.bits(userWidth - 1) << 1n : 0n;
    return { kind: "frame", bytes, id: this.id, user: isBad ? upperBits | 1n : upperBits };
  }
}

export function connections(random: Random, hardware: Hardware, count: number): Connection[] {
  return Array.from({ length: count }, () => new Connection(random, hardware));
}

/** Fields that leave a connection its addresses and ports, and change only its VNI, its kind of tunnel or its protocol. */
export function otherCarrier({ random, hardware, next }: Connection): Partial<Segment> {
  const { tunnel } = next;
  if (tunnel && random.chance(0.3))
    return { tunnel: { ...tunnel, vni: tunnel.vni ^ (1 << random.int(0, 23)) } };
  if (tunnel && random.chance(0.5)) {
    const kind = tunnel.kind === "vxlan" ? "geneve" : "vxlan";
    const outer = { ...tunnel.outer, destinationPort: portOf(kind, hardware) };
    return { tunnel: { ...tunnel, kind, outer, options: NO_BYTES } };
  }
  const others = [ALL_LAYOUTS, UDP_LAYOUTS, TUNNEL_LAYOUTS].toSpliced(tunnel ? 2 : next.udp ? 1 : 0, 1);
  const fields = randomCarrier(random, hardware, {
    ...random.pick(random.pick(others)),
    ipVersion: next.ipVersion,
  });
  // Outside a tunnel, a core may well take the VNI to be 0.
  return { ...fields, tunnel: fields.tunnel && { ...fields.tunnel, vni: 0 } };
}
