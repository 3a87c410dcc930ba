import { checksumOf, wordSum } from "./checksum.js";
import { ETHER_TYPE, PROTOCOL } from "./segment.js";

const IPV6_EXTENSION_HEADERS = [0, 43, 44, 60];

const wordAt = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];

/** What to look for beside plain TCP. */
export interface Reading {
  readonly udp?: boolean;
  readonly vxlanPort?: number;
  readonly genevePort?: number;
  /** Whether tunnels over IPv6 are left unread. */
  readonly onlyIpv4?: boolean;
}

/** The datagram around a tunnelled segment, and the tunnel's kind and VNI in words. */
type Wrapping = { readonly outer: Dissection; readonly name: string };

/** A frame that is, or may be, TCP or UDP. It owes nothing to the golden model, so that it can check the model too. */
export class Dissection {
  /** Where the TCP or UDP header starts. */
  readonly tcp: number;
  readonly outer: Dissection | undefined;
  /** The protocol or tunnel, both addresses and both ports; absent when the frame hides its ports. */
  readonly connection: string | undefined;

  constructor(
    readonly bytes: Uint8Array,
    readonly ip: number,
    readonly isIpv4: boolean,
    readonly isUdp: boolean,
    isPlain: boolean,
    wrapping?: Wrapping,
  ) {
    this.tcp = ip + (isIpv4 ? 20 : 40);
    this.outer = wrapping?.outer;
    const kind = wrapping?.name ?? (isUdp ? "udp" : "tcp");
    if (isPlain && bytes.length >= this.tcp + 4) this.connection = kind + this.keyUpTo(this.tcp + 4);
  }

  get hosts(): string {
    return this.keyUpTo(this.tcp);
  }

  /** Where the datagram ends, by its own word. */
  get end(): number {
    const { bytes, ip } = this;
    return this.isIpv4 ? ip + wordAt(bytes, ip + 2) : this.tcp + wordAt(bytes, ip + 4);
  }

  get payloadStart(): number {
    return this.tcp + (this.isUdp ? 8 : 4 * (this.bytes[this.tcp + 12] >> 4));
  }

  get payloadBytes(): number {
    return this.end - this.payloadStart;
  }

  get ipId(): number {
    return this.isIpv4 ? wordAt(this.bytes, this.ip + 4) : 0;
  }

  get ttl(): number {
    return this.bytes[this.ip + (this.isIpv4 ? 8 : 7)];
  }

  get destinationPort(): number {
    return this.tcpWord(2);
  }

  /** Whether the UDP length, the IP length and the tunnel around them all agree. */
  get endsOnce(): boolean {
    if (this.isUdp) return this.tcp + this.tcpWord(4) === this.end;
    return !this.outer || (this.outer.endsOnce && this.outer.end === this.end);
  }

  get seq(): number {
    return this.tcpWord(4) * 0x10000 + this.tcpWord(6);
  }

  get ack(): number {
    return this.tcpWord(8) * 0x10000 + this.tcpWord(10);
  }

  get flags(): number {
    return this.tcpWord(12) & 0xfff;
  }

  get window(): number {
    return this.tcpWord(14);
  }

  /** Or the UDP checksum. */
  get tcpChecksum(): number {
    return this.tcpWord(this.isUdp ? 6 : 16);
  }

  get ipChecksum(): number | undefined {
    return this.isIpv4 ? wordAt(this.bytes, this.ip + 10) : undefined;
  }

  /** Whether the frame holds the whole segment, and its TCP or UDP checksum is there and right. */
  get hasGoodTcpChecksum(): boolean {
    const { bytes, tcp, end, isUdp } = this;
    if (end > bytes.length || end < tcp + (isUdp ? 8 : 20) || this.lacksChecksum) return false;
    return (
      checksumOf(
        (isUdp ? PROTOCOL.udp : PROTOCOL.tcp) + (end - tcp) + wordSum(bytes, this.addresses, end),
      ) === 0
    );
  }

  get lacksChecksum(): boolean {
    return this.isUdp && this.tcpChecksum === 0;
  }

  /** Every checksum that it has, the tunnel's too. */
  get hasGoodChecksums(): boolean {
    return (
      (this.lacksChecksum || this.hasGoodTcpChecksum) &&
      (!this.isIpv4 || checksumOf(wordSum(this.bytes, this.ip, this.tcp)) === 0) &&
      (this.outer?.hasGoodChecksums ?? true)
    );
  }

  private get addresses(): number {
    return this.ip + (this.isIpv4 ? 12 : 8);
  }

  private tcpWord(offset: number): number {
    return wordAt(this.bytes, this.tcp + offset);
  }

  private keyUpTo(end: number): string {
    const words = [];
    for (let at = this.addresses; at < end; at += 2) words.push(wordAt(this.bytes, at));
    return String.fromCharCode(...words);
  }
}

function dissectIp(bytes: Uint8Array, ip: number, wrapping?: Wrapping): Dissection | undefined {
  const etherType = wordAt(bytes, ip - 2);
  const version = bytes[ip] >> 4;
  const isIpv4 =
    etherType === ETHER_TYPE.ipv4 && version === 4 && bytes.length >= ip + 20 && (bytes[ip] & 0xf) >= 5;
  const isIpv6 = etherType === ETHER_TYPE.ipv6 && version === 6 && bytes.length >= ip + 40;
  if (!isIpv4 && !isIpv6) return undefined;
  const protocol = bytes[ip + (isIpv4 ? 9 : 6)];
  const isExtended = isIpv6 && IPV6_EXTENSION_HEADERS.includes(protocol);
  const isUdp = protocol === PROTOCOL.udp && !wrapping;
  if (protocol !== PROTOCOL.tcp && !isUdp && !isExtended) return undefined;
  const isPlain = isIpv4 ? bytes[ip] === 0x45 && (wordAt(bytes, ip + 6) & 0x3fff) === 0 : !isExtended;
  return new Dissection(bytes, ip, isIpv4, isUdp, isPlain, wrapping);
}

function dissectTunnel(outer: Dissection, isVxlan: boolean): Dissection | undefined {
  const { bytes, payloadStart: header } = outer;
  // A first byte of 0, 1 or 2 is Geneve's version 0 with that many words of options.
  const isReadable = isVxlan
    ? bytes[header] & 0x08
    : bytes[header] <= 2 && wordAt(bytes, header + 2) === 0x6558;
  if (!isReadable) return undefined;
  const name = `${isVxlan ? "vxlan" : "geneve"} ${bytes.subarray(header + 4, header + 7).join()} `;
  return dissectIp(bytes, header + 8 + (isVxlan ? 0 : 4 * bytes[header]) + 14, { outer, name });
}

/** Nothing for a frame that cannot be TCP over IP, or what else `reading` asks for. */
export function dissect(bytes: Uint8Array, reading: Reading = {}): Dissection | undefined {
  const isTag = (at: number): boolean =>
    wordAt(bytes, at) === ETHER_TYPE.vlan || wordAt(bytes, at) === ETHER_TYPE.qinq;
  const found = dissectIp(bytes, !isTag(12) ? 14 : !isTag(16) ? 18 : 22);
  if (!found?.isUdp) return found;
  if (found.connection === undefined || (reading.onlyIpv4 && !found.isIpv4)) return undefined;
  const port = found.destinationPort || -1;
  if (port === reading.vxlanPort || port === reading.genevePort)
    return dissectTunnel(found, port === reading.vxlanPort);
  return reading.udp ? found : undefined;
}
