import { onesComplementSum, read16, read32, write16 } from "./bytes.js";
import type { InputFrame } from "./types.js";

export const ETHERNET_BYTES = 14;
export const VLAN_TYPES = [0x8100, 0x88a8];
export const PROTOCOL = { tcp: 6, udp: 17 } as const;

/** Offsets within the headers. */
export const IPV4 = { length: 2, id: 4, fragment: 6, ttl: 8, protocol: 9, checksum: 10, source: 12, end: 20 };
export const IPV6 = { length: 4, protocol: 6, ttl: 7, source: 8, end: 40 };

const DONT_FRAGMENT = 0x4000;
const MORE_FRAGMENTS_OR_OFFSET = 0x3fff;

/** The fields of a fixed IP header at `ip`. They mean something once step 1 has found them there. */
export class Packet {
  readonly bytes: Uint8Array;
  readonly layout: typeof IPV4 | typeof IPV6;
  /** Where the TCP or UDP header starts. */
  readonly transport: number;

  constructor(
    readonly frame: InputFrame,
    readonly ip: number,
    readonly isIpv4: boolean,
  ) {
    this.bytes = frame.bytes;
    this.layout = isIpv4 ? IPV4 : IPV6;
    this.transport = ip + this.layout.end;
  }

  get isFlaggedBad(): boolean {
    return this.frame.user !== 0n && (this.frame.user & 1n) === 1n;
  }
  /** For a packet that is not inside a tunnel. */
  get vlanTags(): number {
    return (this.ip - ETHERNET_BYTES) / 4;
  }
  get version(): number {
    return this.bytes[this.ip] >>> 4;
  }
  get ihl(): number {
    return this.isIpv4 ? this.bytes[this.ip] & 0xf : 5;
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
  get hasDf(): boolean {
    return this.isIpv4 && (this.flagsOrLabel & DONT_FRAGMENT) !== 0;
  }
  get isFragment(): boolean {
    return this.isIpv4 && (this.flagsOrLabel & MORE_FRAGMENTS_OR_OFFSET) !== 0;
  }
  get ipId(): number {
    return this.isIpv4 ? read16(this.bytes, this.ip + IPV4.id) : 0;
  }
  /** Where the IP header says that the datagram ends. */
  get end(): number {
    return (this.isIpv4 ? this.ip : this.transport) + read16(this.bytes, this.ip + this.layout.length);
  }
  get destinationPort(): number {
    return read16(this.bytes, this.transport + 2);
  }

  /** 0xFFFF when the IPv4 header checksum is right. */
  ipSum(): number {
    return onesComplementSum(this.bytes, this.ip, this.transport);
  }
  /** 0xFFFF when the TCP or UDP checksum is right. The addresses of the pseudo-header lie just before the ports. */
  transportSum(): number {
    const { bytes, ip, layout, transport, end } = this;
    return onesComplementSum(bytes, ip + layout.source, end, this.protocol + end - transport);
  }

  /** Makes the IP header say that the datagram ends with the frame. */
  writeIpLength(): void {
    const { bytes, ip } = this;
    write16(bytes, ip + this.layout.length, bytes.length - (this.isIpv4 ? ip : this.transport));
  }
  clearIpChecksum(): void {
    if (this.isIpv4) write16(this.bytes, this.ip + IPV4.checksum, 0);
  }
  writeIpChecksum(): void {
    this.clearIpChecksum();
    if (this.isIpv4) write16(this.bytes, this.ip + IPV4.checksum, ~this.ipSum());
  }

  /** Both addresses and both ports, a character for each byte. Its length tells the IP version. */
  protected get endpoints(): string {
    const key: number[] = [];
    for (let at = this.ip + this.layout.source; at < this.transport + 4; at++) key.push(this.bytes[at]);
    return String.fromCharCode(...key);
  }
}
