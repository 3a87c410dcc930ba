import { KINDS } from "../../hdl/rsc/reasons.js";
import { hex, read16, read32 } from "./bytes.js";
import { UDP, type Datagram } from "./datagram.js";
import { IPV4, VLAN_TYPES } from "./packet.js";

export type TunnelKind = typeof KINDS.vxlan | typeof KINDS.geneve;

const HEADER_BYTES = 8;
const VXLAN_I_FLAG = 0x08;
const GENEVE = { oAndC: 0xc0, ethernet: 0x6558, mostOptionBytes: 8 };

/** A VXLAN or Geneve header, with the datagram that carries it. */
export class Tunnel {
  private readonly header: number;

  constructor(
    readonly kind: TunnelKind,
    readonly outer: Datagram,
  ) {
    this.header = outer.payloadStart;
  }

  get vni(): number {
    return read32(this.outer.bytes, this.header + 4) >>> 8;
  }
  /** Where the inner frame starts. */
  get inner(): number {
    return this.header + HEADER_BYTES + this.optionBytes;
  }
  /** Geneve's O and C bits. */
  get geneveFlags(): number {
    return this.kind === KINDS.geneve ? this.outer.bytes[this.header + 1] & GENEVE.oAndC : 0;
  }

  /** V1: why the inner frame cannot be read, if it cannot. */
  get obstacle(): string | undefined {
    const { header, inner, optionBytes } = this;
    const { bytes } = this.outer;
    if (bytes.length < inner) return `the frame ends after ${bytes.length} bytes, before the inner frame`;
    if (this.kind === KINDS.vxlan) {
      if (!(bytes[header] & VXLAN_I_FLAG)) return "the VXLAN header's I flag is clear";
    } else {
      const [version, protocol] = [bytes[header] >>> 6, read16(bytes, header + 2)];
      if (version !== 0) return `the Geneve version is ${version}`;
      if (protocol !== GENEVE.ethernet) return `the Geneve protocol type is ${hex(protocol, 4)}`;
      if (optionBytes > GENEVE.mostOptionBytes) return `there are ${optionBytes} bytes of Geneve options`;
    }
    const isTagged = bytes.length >= inner + 14 && VLAN_TYPES.includes(read16(bytes, inner + 12));
    return isTagged ? "the inner frame has a VLAN tag" : undefined;
  }

  /** V4: the bytes from the outer IP header to the inner frame, with zeros for lengths, checksums and the IPv4 ID. */
  get fixedBytes(): Uint8Array {
    const { bytes, ip, layout, isIpv4 } = this.outer;
    const copy = new Uint8Array(bytes.subarray(ip, this.inner));
    const udpFields = [layout.end + UDP.length, layout.end + UDP.checksum];
    for (const at of [layout.length, ...udpFields, ...(isIpv4 ? [IPV4.id, IPV4.checksum] : [])])
      copy.fill(0, at, at + 2);
    return copy;
  }

  private get optionBytes(): number {
    return this.kind === KINDS.geneve ? 4 * (this.outer.bytes[this.header] & 0x3f) : 0;
  }
}
