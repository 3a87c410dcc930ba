import { onesComplementSum, read16, read32 } from "./bytes.js";
import type { InputFrame } from "./types.js";

export const TCP_PROTOCOL = 6;
export const TCP_HEADER_BYTES = 20;
export const FLAG = { psh: 0x08, ack: 0x10, ece: 0x40, cwr: 0x80 } as const;

/** Offsets within the headers. */
export const IPV4 = { length: 2, id: 4, fragment: 6, ttl: 8, protocol: 9, checksum: 10, source: 12, end: 20 };
export const IPV6 = { length: 4, protocol: 6, ttl: 7, source: 8, end: 40 };
export const TCP = { seq: 4, ack: 8, flags: 12, window: 14, checksum: 16, options: 20, tsVal: 24, tsEcr: 28 };

/** The fields of a frame with a fixed IP header at `ip`. They mean something once step 1 has found them there. */
export class Segment {
  readonly bytes: Uint8Array;
  readonly layout: typeof IPV4 | typeof IPV6;
  /** Where the TCP header starts. */
  readonly tcp: number;

  constructor(
    readonly frame: InputFrame,
    readonly ip: number,
    readonly isIpv4: boolean,
  ) {
    this.bytes = frame.bytes;
    this.layout = isIpv4 ? IPV4 : IPV6;
    this.tcp = ip + this.layout.end;
  }

  get ethernetHeader(): Uint8Array {
    return this.bytes.subarray(0, this.ip);
  }
  get vlanTags(): number {
    return (this.ip - 14) / 4;
  }
  get protocol(): number {
    return this.bytes[this.ip + this.layout.protocol];
  }
  get ttl(): number {
    return this.bytes[this.ip + this.layout.ttl];
  }
  /** DSCP in the high six bits, ECN in the low two. */
  get trafficClass(): number {
    return (read16(this.bytes, this.ip) >>> (this.isIpv4 ? 0 : 4)) & 0xff;
  }
  /** IPv4's flags and fragment offset, or IPv6's flow label. */
  get flagsOrLabel(): number {
    return this.isIpv4 ? read16(this.bytes, this.ip + IPV4.fragment) : read32(this.bytes, this.ip) & 0xfffff;
  }
  get ipId(): number {
    return this.isIpv4 ? read16(this.bytes, this.ip + IPV4.id) : 0;
  }
  /** Where the IP header says that the datagram ends. */
  get end(): number {
    return (this.isIpv4 ? this.ip : this.tcp) + read16(this.bytes, this.ip + this.layout.length);
  }

  /** Both addresses and both ports, a character for each byte. Its length tells the IP version. */
  get connection(): string {
    const key: number[] = [];
    for (let at = this.ip + this.layout.source; at < this.tcp + 4; at++) key.push(this.bytes[at]);
    return String.fromCharCode(...key);
  }
  get seq(): number {
    return read32(this.bytes, this.tcp + TCP.seq);
  }
  get ack(): number {
    return read32(this.bytes, this.tcp + TCP.ack);
  }
  get dataOffset(): number {
    return this.bytes[this.tcp + TCP.flags] >>> 4;
  }
  get flags(): number {
    return read16(this.bytes, this.tcp + TCP.flags) & 0xfff;
  }
  get psh(): boolean {
    return (this.flags & FLAG.psh) !== 0;
  }
  get window(): number {
    return read16(this.bytes, this.tcp + TCP.window);
  }
  /** Whether the options are exactly NOP, NOP, timestamp. */
  get hasTimestamp(): boolean {
    return this.dataOffset === 8 && read32(this.bytes, this.tcp + TCP.options) === 0x0101080a;
  }
  get tsVal(): number {
    return this.hasTimestamp ? read32(this.bytes, this.tcp + TCP.tsVal) : 0;
  }
  get tsEcr(): number {
    return this.hasTimestamp ? read32(this.bytes, this.tcp + TCP.tsEcr) : 0;
  }
  get payloadStart(): number {
    return this.tcp + 4 * this.dataOffset;
  }
  /** SEG.LEN */
  get length(): number {
    return this.end - this.payloadStart;
  }

  /** 0xFFFF when the IPv4 header checksum is right. */
  ipSum(): number {
    return onesComplementSum(this.bytes, this.ip, this.tcp);
  }
  /** 0xFFFF when the TCP checksum is right. The addresses of the pseudo-header lie just before the segment. */
  tcpSum(): number {
    const { bytes, ip, layout, tcp, end } = this;
    return onesComplementSum(bytes, ip + layout.source, end, TCP_PROTOCOL + end - tcp);
  }
}
