import { CHECKSUM_STATUS, KINDS, type Reason } from "../../hdl/rsc/reasons.js";
import { hex, read16 } from "./bytes.js";
import { Datagram } from "./datagram.js";
import { endsTogether, exceptionChecks } from "./exceptions.js";
import { ETHERNET_BYTES, PROTOCOL, VLAN_TYPES, type Packet } from "./packet.js";
import { Segment, type Member } from "./segment.js";
import { Tunnel, type TunnelKind } from "./tunnel.js";
import type { Checksums, Features, InputFrame, Policy, RuleId } from "./types.js";

/** The result of step 1. `why` puts the values that decided it into words. */
export type Classified = Checksums & {
  /** The rule that gave it its class. */
  readonly rule: RuleId;
  /** Merging is switched on for the connections that it could belong to. */
  readonly isEnabled: boolean;
  /** It cannot be TCP, so it is no abort. */
  readonly isUdp: boolean;
} & (
    | { readonly class: "C1"; readonly reason: Reason; readonly segment?: undefined; why(): string }
    | { readonly class: "C2" | "C3"; readonly reason: Reason; readonly segment: Member; why(): string }
    | {
        readonly class: "C4";
        readonly reason?: undefined;
        readonly segment: Member;
        readonly why?: undefined;
      }
  );

const { notChecked, good, bad } = CHECKSUM_STATUS;
const IPV6_EXTENSION_HEADERS = [0, 43, 44, 60];
const PORT_BYTES = 4;

const statusOf = (sum: number): number => (sum === 0xffff ? good : bad);

function transportStatus(seg: Member): number {
  if (seg.isFlaggedBad || !seg.lengthsFit || !endsTogether(seg)) return notChecked;
  if (seg.kind === KINDS.udp && seg.checksum === 0) return seg.isIpv4 ? notChecked : bad;
  return statusOf(seg.transportSum());
}

/** Why the ports are not where they belong, if they are not. */
function displacement(packet: Packet): string | undefined {
  if (packet.ihl > 5) return `the IHL is ${packet.ihl}, so there are IP options`;
  if (packet.isFragment) return `it is a fragment: flags and offset are ${hex(packet.flagsOrLabel, 4)}`;
  return undefined;
}

function cutBeforePorts({ bytes, transport }: Packet): string | undefined {
  if (bytes.length >= transport + PORT_BYTES) return undefined;
  return `the frame ends after ${bytes.length} bytes, before the ports`;
}

/** Walks one frame's headers from the outside in. */
class Reader {
  /** The worst among the IPv4 headers so far. */
  private ipChecksum: number = notChecked;
  private tunnel: Tunnel | undefined;

  constructor(
    private readonly frame: InputFrame,
    private readonly features: Features,
    private readonly policy: Policy,
  ) {}

  /** `ip` is the offset that follows an EtherType. */
  readIp(ip: number): Classified {
    const { frame, features, tunnel } = this;
    const { bytes } = frame;
    if (bytes.length <= ip)
      return this.other(() => `the frame ends after ${bytes.length} bytes, before any IP header`);
    const etherType = read16(bytes, ip - 2);
    const isIpv4 = etherType === 0x0800;
    if (!isIpv4 && etherType !== 0x86dd) return this.other(() => `the EtherType is ${hex(etherType, 4)}`);
    if (!isIpv4 && !features.ipv6) return this.other(() => "it is IPv6, which this core leaves out");

    const seg = new Segment(frame, ip, isIpv4, tunnel);
    const { version, ihl } = seg;
    if (bytes.length < seg.transport)
      return this.other(() => `the frame ends ${bytes.length - ip} bytes into the IP header`);
    if (version !== (isIpv4 ? 4 : 6))
      return this.other(() => `IP version ${version} has EtherType ${hex(etherType, 4)}`);
    if (ihl < 5) return this.other(() => `the IHL is ${ihl}`);

    if (isIpv4 && ihl === 5 && !seg.isFlaggedBad)
      this.ipChecksum = Math.max(this.ipChecksum, statusOf(seg.ipSum()));
    const readsUdp = !tunnel && (features.tunnels || features.udp);
    return seg.protocol === PROTOCOL.udp && readsUdp
      ? this.readUdp(new Datagram(frame, ip, isIpv4))
      : this.readTcp(seg);
  }

  private readTcp(seg: Segment): Classified {
    const { policy, tunnel } = this;
    const { isIpv4, protocol } = seg;
    const isEnabled = (isIpv4 ? policy.enableIpv4 : policy.enableIpv6) && (!tunnel || this.mergesTunnels);
    const rule = tunnel ? "V2" : "C2";
    if (!isIpv4 && IPV6_EXTENSION_HEADERS.includes(protocol)) {
      const mayHideUdp = !tunnel && (this.mergesUdp || this.mergesTunnels);
      return this.hidden(seg, rule, isEnabled || mayHideUdp, `the next header is ${protocol}`);
    }
    if (protocol !== PROTOCOL.tcp) return this.other(() => `the IP protocol is ${protocol}`);
    const hiding = displacement(seg) ?? cutBeforePorts(seg);
    return hiding ? this.hidden(seg, rule, isEnabled, hiding) : this.check(seg, isEnabled);
  }

  private readUdp(datagram: Datagram): Classified {
    const { features, mergesUdp, mergesTunnels } = this;
    const displaced = displacement(datagram);
    if (displaced)
      return this.hidden(datagram, features.tunnels ? "V2" : "D1", mergesUdp || mergesTunnels, displaced);
    const cut = cutBeforePorts(datagram);
    const kind = cut ? undefined : this.tunnelTo(datagram.destinationPort);
    if (kind === undefined) {
      if (!features.udp) return this.other(() => "it is UDP, and not to a tunnel's port");
      return cut ? this.hidden(datagram, "D1", mergesUdp, cut) : this.check(datagram, mergesUdp);
    }
    const tunnel = new Tunnel(kind, datagram);
    const { obstacle } = tunnel;
    if (obstacle) return this.hidden(datagram, "V1", mergesTunnels, obstacle);
    this.tunnel = tunnel;
    return this.readIp(tunnel.inner + ETHERNET_BYTES);
  }

  private tunnelTo(port: number): TunnelKind | undefined {
    if (!this.features.tunnels || port === 0) return undefined;
    const { vxlanPort = 4789, genevePort = 6081 } = this.policy;
    if (port === vxlanPort) return KINDS.vxlan;
    return port === genevePort ? KINDS.geneve : undefined;
  }

  private get mergesUdp(): boolean {
    return this.features.udp === true && this.policy.enableUdp === true;
  }
  private get mergesTunnels(): boolean {
    return this.features.tunnels === true && this.policy.enableTunnels === true;
  }

  // These three spell their results out in one order, which keeps the model fast.
  // prettier-ignore
  private other(why: () => string): Classified {
    return {
      class: "C1", rule: "C1", reason: "other", segment: undefined, isEnabled: false, isUdp: false,
      ipChecksum: this.ipChecksum, tcpChecksum: notChecked, why: this.tunnel ? () => `in the tunnel, ${why()}` : why,
    };
  }

  // prettier-ignore
  private hidden(segment: Member, rule: RuleId, isEnabled: boolean, why: string): Classified {
    return {
      class: "C2", rule, reason: "hiddenPorts", segment, isEnabled, isUdp: rule === "D1",
      ipChecksum: this.ipChecksum, tcpChecksum: notChecked, why: () => (this.tunnel ? `in the tunnel, ${why}` : why),
    };
  }

  // prettier-ignore
  private check(segment: Member, isEnabled: boolean): Classified {
    const { features, policy, ipChecksum } = this;
    const tcpChecksum = transportStatus(segment);
    const sums = { ipChecksum, tcpChecksum };
    const isUdp = segment.kind === KINDS.udp;
    const failed = exceptionChecks(segment).find((check) => !check.holds(segment, sums, features, policy));
    if (!failed) {
      return {
        class: "C4", rule: "C4", reason: undefined, segment, isEnabled, isUdp, ipChecksum, tcpChecksum, why: undefined,
      };
    }
    const why = (): string => failed.values(segment, sums, features, policy);
    return { class: "C3", rule: failed.rule, reason: failed.reason, segment, isEnabled, isUdp, ipChecksum, tcpChecksum, why };
  }
}

/** Step 1 of the rules. */
export function classify(frame: InputFrame, features: Features, policy: Policy): Classified {
  let ip = ETHERNET_BYTES;
  for (let tags = 0; tags < 2 && VLAN_TYPES.includes(read16(frame.bytes, ip - 2)); tags++) ip += 4;
  return new Reader(frame, features, policy).readIp(ip);
}
