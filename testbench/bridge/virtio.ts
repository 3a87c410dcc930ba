import { KINDS } from "../../hdl/rsc/reasons.js";
import { onesComplementSum } from "../model/bytes.js";
import { UDP, type Datagram } from "../model/datagram.js";
import { memberOf, readAs } from "../model/index.js";
import type { OutputFrame } from "../sim/index.js";

/** `struct virtio_net_hdr` of <linux/virtio_net.h>. */
export const VIRTIO_HEADER_BYTES = 10;
const NEEDS_CSUM = 1;
const GSO = { tcpV4: 1, tcpV6: 4, udp: 5, ecn: 0x80 } as const;

/** Linux takes a UDP unit only with its checksum left to be finished. */
function withPseudoHeaderSum({ bytes, ip, layout, transport, end, protocol }: Datagram): Buffer {
  const copy = Buffer.from(bytes);
  const sum = onesComplementSum(bytes, ip + layout.source, transport, protocol + end - transport);
  copy.writeUInt16BE(sum, transport + UDP.checksum);
  return copy;
}

/**
 * A frame as a TAP device takes it: the header tells the kernel the segment size of a merged one. For TCP its flags stay
 * 0, so the kernel checks every checksum. It cannot describe a tunnelled unit, which arrives as one long frame.
 */
export function forTap({
  bytes,
  kind,
  segCount,
  segSize,
}: Pick<OutputFrame, "bytes" | "kind" | "segCount" | "segSize">): [header: Buffer, bytes: Uint8Array] {
  const header = Buffer.alloc(VIRTIO_HEADER_BYTES);
  const unit = segCount > 1 && memberOf(readAs(bytes, kind));
  if (!unit || unit.tunnel) return [header, bytes];
  header.writeUInt16LE(unit.payloadStart, 2);
  header.writeUInt16LE(segSize, 4);
  if (unit.kind !== KINDS.udp) {
    header[1] = (unit.isIpv4 ? GSO.tcpV4 : GSO.tcpV6) | (unit.cwr ? GSO.ecn : 0);
    return [header, bytes];
  }
  header.set([NEEDS_CSUM, GSO.udp]);
  header.writeUInt16LE(unit.transport, 6);
  header.writeUInt16LE(UDP.checksum, 8);
  return [header, withPseudoHeaderSum(unit)];
}
