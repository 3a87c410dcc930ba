import { hash } from "node:crypto";
import { IPV4, IPV6 } from "../model/packet.js";
import { TCP } from "../model/segment.js";
import { ETHER_TYPE, PROTOCOL } from "../packets/segment.js";
import { networkLayer } from "./ip.js";
import type { View } from "./view.js";

const ARP_BYTES = 28;

const isIpv4 = (frame: Buffer, start: number): boolean => frame[start] >> 4 === 4;

/** The same for every copy of a packet: it leaves out the wrappers, and the fields that a router or an offload changes. */
export function contentDigest(frame: Buffer, view: View | undefined, comparedBytes: number): Buffer {
  if (!view) {
    const { etherType, start } = networkLayer(frame);
    const length = etherType === ETHER_TYPE.arp ? ARP_BYTES : comparedBytes;
    return hash("sha1", frame.subarray(start - 2, start + length), "buffer");
  }
  const { start, payload, protocol, end = Infinity } = view.packet;
  const head = Buffer.from(frame.subarray(start, Math.min(end, start + comparedBytes)));
  // The first two bytes hold the DSCP and ECN.
  const changing = isIpv4(frame, start) ? [IPV4.ttl, IPV4.checksum, IPV4.checksum + 1] : [IPV6.ttl];
  for (const at of [0, 1, ...changing]) head[at] = 0;
  // A datagram's checksum stays: it has no sequence number to tell it from the next.
  if (protocol === PROTOCOL.tcp)
    head
      .subarray(payload - start + TCP.checksum)
      .subarray(0, 2)
      .fill(0);
  return hash("sha1", head, "buffer");
}

/** How a packet came to where it was recorded: its Ethernet header, the wrappers' addresses, and its TTL. */
export function pathOf(frame: Buffer, view: View | undefined): string {
  const link = frame.toString("latin1", 0, networkLayer(frame).start - 2);
  if (!view) return link;
  const { start } = view.packet;
  const wrappers = view.layers.slice(0, -1).map(({ addresses }) => frame.toString("latin1", ...addresses));
  return [link, frame[start + (isIpv4(frame, start) ? IPV4 : IPV6).ttl], ...wrappers].join();
}
