import { KINDS } from "../../hdl/rsc/reasons.js";
import { read16, write16 } from "./bytes.js";
import { keyPrefix } from "./key.js";
import { Packet } from "./packet.js";
import type { InputFrame } from "./types.js";

/** Offsets within the header. */
export const UDP = { length: 4, checksum: 6, end: 8 };

/** A UDP datagram: one that may merge, or the one around a tunnel. */
export class Datagram extends Packet {
  readonly kind = KINDS.udp;
  readonly tunnel = undefined;

  get connection(): string {
    return keyPrefix(this.kind, 0) + this.endpoints;
  }
  /** Where the UDP header says that the datagram ends. */
  get udpEnd(): number {
    return this.transport + read16(this.bytes, this.transport + UDP.length);
  }
  get checksum(): number {
    return read16(this.bytes, this.transport + UDP.checksum);
  }
  get payloadStart(): number {
    return this.transport + UDP.end;
  }
  /** Of the payload. */
  get length(): number {
    return this.end - this.payloadStart;
  }
  get lengthsFit(): boolean {
    return this.end <= this.bytes.length && this.end >= this.payloadStart && this.end === this.udpEnd;
  }

  /** The same headers, in another frame. */
  within(frame: InputFrame): Datagram {
    return new Datagram(frame, this.ip, this.isIpv4);
  }
  /** Makes both headers say that the datagram ends with the frame. */
  writeLengths(): void {
    this.writeIpLength();
    write16(this.bytes, this.transport + UDP.length, this.bytes.length - this.transport);
  }
  clearChecksum(): void {
    write16(this.bytes, this.transport + UDP.checksum, 0);
  }
  /** Zero would mean that there is none, so it is written as 0xFFFF. */
  writeChecksum(): void {
    this.clearChecksum();
    write16(this.bytes, this.transport + UDP.checksum, ~this.transportSum() & 0xffff || 0xffff);
  }
}
