import { KINDS } from "../../hdl/rsc/reasons.js";
import { read16, read32, write16 } from "./bytes.js";
import type { Datagram } from "./datagram.js";
import { keyPrefix } from "./key.js";
import { Packet } from "./packet.js";
import { Tunnel } from "./tunnel.js";
import type { InputFrame } from "./types.js";

export const FLAG = { psh: 0x08, ack: 0x10, ece: 0x40, cwr: 0x80 } as const;

/** Offsets within the header. */
export const TCP = { seq: 4, ack: 8, flags: 12, window: 14, checksum: 16, options: 20, tsVal: 24, tsEcr: 28 };

/** SEG in the rules: what a unit is made of. */
export type Member = Segment | Datagram;
export type Tunnelled = Segment & { readonly tunnel: Tunnel };

/** The packet that follows the frame's own Ethernet header. */
export const outermost = (seg: Member): Packet => seg.tunnel?.outer ?? seg;

/** A TCP segment, plain or inside a tunnel. */
export class Segment extends Packet {
  constructor(
    frame: InputFrame,
    ip: number,
    isIpv4: boolean,
    readonly tunnel?: Tunnel,
  ) {
    super(frame, ip, isIpv4);
  }

  get kind(): typeof KINDS.tcp | Tunnel["kind"] {
    return this.tunnel?.kind ?? KINDS.tcp;
  }
  get connection(): string {
    return this.tunnel ? keyPrefix(this.kind, this.tunnel.vni) + this.endpoints : this.endpoints;
  }
  get seq(): number {
    return read32(this.bytes, this.transport + TCP.seq);
  }
  get ack(): number {
    return read32(this.bytes, this.transport + TCP.ack);
  }
  get dataOffset(): number {
    return this.bytes[this.transport + TCP.flags] >>> 4;
  }
  get flags(): number {
    return read16(this.bytes, this.transport + TCP.flags) & 0xfff;
  }
  get psh(): boolean {
    return (this.flags & FLAG.psh) !== 0;
  }
  get cwr(): boolean {
    return (this.flags & FLAG.cwr) !== 0;
  }
  get window(): number {
    return read16(this.bytes, this.transport + TCP.window);
  }
  get checksum(): number {
    return read16(this.bytes, this.transport + TCP.checksum);
  }
  /** Whether the options are exactly NOP, NOP, timestamp. */
  get hasTimestamp(): boolean {
    return this.dataOffset === 8 && read32(this.bytes, this.transport + TCP.options) === 0x0101080a;
  }
  get tsVal(): number {
    return this.hasTimestamp ? read32(this.bytes, this.transport + TCP.tsVal) : 0;
  }
  get tsEcr(): number {
    return this.hasTimestamp ? read32(this.bytes, this.transport + TCP.tsEcr) : 0;
  }
  get payloadStart(): number {
    return this.transport + 4 * this.dataOffset;
  }
  /** SEG.LEN */
  get length(): number {
    return this.end - this.payloadStart;
  }
  get lengthsFit(): boolean {
    return this.end <= this.bytes.length && this.dataOffset >= 5 && this.end >= this.payloadStart;
  }

  /** The same headers, in another frame. */
  within(frame: InputFrame): Segment {
    const tunnel = this.tunnel && new Tunnel(this.tunnel.kind, this.tunnel.outer.within(frame));
    return new Segment(frame, this.ip, this.isIpv4, tunnel);
  }
  writeChecksum(): void {
    write16(this.bytes, this.transport + TCP.checksum, 0);
    write16(this.bytes, this.transport + TCP.checksum, ~this.transportSum());
  }
}
