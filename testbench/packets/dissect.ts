import { checksumOf, wordSum } from "./checksum.js";
import { ETHER_TYPE, PROTOCOL } from "./segment.js";

const IPV6_EXTENSION_HEADERS = [0, 43, 44, 60];

const wordAt = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];

/** A frame that is, or may be, TCP. It owes nothing to the golden model, so that it can check the model too. */
export class Dissection {
  readonly tcp: number;
  /** Both addresses and both ports; absent when the frame hides its ports. */
  readonly connection: string | undefined;

  constructor(
    readonly bytes: Uint8Array,
    readonly ip: number,
    readonly isIpv4: boolean,
    isPlain: boolean,
  ) {
    this.tcp = ip + (isIpv4 ? 20 : 40);
    if (isPlain && bytes.length >= this.tcp + 4) this.connection = this.keyUpTo(this.tcp + 4);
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
    return this.tcp + 4 * (this.bytes[this.tcp + 12] >> 4);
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

  get tcpChecksum(): number {
    return this.tcpWord(16);
  }

  get ipChecksum(): number | undefined {
    return this.isIpv4 ? wordAt(this.bytes, this.ip + 10) : undefined;
  }

  /** Whether the frame holds the whole segment, and its TCP checksum is right. */
  get hasGoodTcpChecksum(): boolean {
    const { bytes, tcp, end } = this;
    if (end > bytes.length || end < tcp + 20) return false;
    return checksumOf(PROTOCOL.tcp + (end - tcp) + wordSum(bytes, this.addresses, end)) === 0;
  }

  get hasGoodChecksums(): boolean {
    return (
      this.hasGoodTcpChecksum && (!this.isIpv4 || checksumOf(wordSum(this.bytes, this.ip, this.tcp)) === 0)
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

/** Nothing for a frame that cannot be TCP over IP. */
export function dissect(bytes: Uint8Array): Dissection | undefined {
  const isTag = (at: number): boolean =>
    wordAt(bytes, at) === ETHER_TYPE.vlan || wordAt(bytes, at) === ETHER_TYPE.qinq;
  const ip = !isTag(12) ? 14 : !isTag(16) ? 18 : 22;
  const etherType = wordAt(bytes, ip - 2);
  const version = bytes[ip] >> 4;
  if (etherType === ETHER_TYPE.ipv4 && version === 4 && bytes.length >= ip + 20) {
    const ihl = bytes[ip] & 0xf;
    if (ihl < 5 || bytes[ip + 9] !== PROTOCOL.tcp) return undefined;
    return new Dissection(bytes, ip, true, ihl === 5 && (wordAt(bytes, ip + 6) & 0x3fff) === 0);
  }
  if (etherType === ETHER_TYPE.ipv6 && version === 6 && bytes.length >= ip + 40) {
    const isTcp = bytes[ip + 6] === PROTOCOL.tcp;
    if (isTcp || IPV6_EXTENSION_HEADERS.includes(bytes[ip + 6]))
      return new Dissection(bytes, ip, false, isTcp);
  }
  return undefined;
}
