import { classify, EVERY_FEATURE } from "../model/index.js";
import type { OutputFrame } from "../sim/index.js";

/** `struct virtio_net_hdr` of <linux/virtio_net.h>. */
export const VIRTIO_HEADER_BYTES = 10;
const GSO = { tcpV4: 1, tcpV6: 4, ecn: 0x80 } as const;
const TCP_CWR = 0x80;

/** Tells the kernel the segment size of a merged frame. Its flags stay 0, so the kernel checks every checksum. */
export function virtioHeader({
  bytes,
  segCount,
  segSize,
}: Pick<OutputFrame, "bytes" | "segCount" | "segSize">): Buffer {
  const header = Buffer.alloc(VIRTIO_HEADER_BYTES);
  // Flagged as bad, the frame is spared its checksums.
  const segment = segCount > 1 && classify({ number: 0, bytes, user: 1n, id: 0n }, EVERY_FEATURE).segment;
  if (!segment) return header;
  header[1] = (segment.isIpv4 ? GSO.tcpV4 : GSO.tcpV6) | (segment.flags & TCP_CWR ? GSO.ecn : 0);
  header.writeUInt16LE(segment.payloadStart, 2);
  header.writeUInt16LE(segSize, 4);
  return header;
}
