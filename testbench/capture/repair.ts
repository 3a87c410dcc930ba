import { CHECKSUM_STATUS } from "../../hdl/rsc/reasons.js";
import { write16 } from "../model/bytes.js";
import { UDP } from "../model/datagram.js";
import type { Classified } from "../model/index.js";
import { IPV4, IPV6, PROTOCOL } from "../model/packet.js";
import { checksumOf, wordSum } from "../packets/checksum.js";
import type { Datagram } from "./ip.js";
import { LONGEST_RECORD_BYTES, type CapturedFrame } from "./record.js";
import type { View } from "./view.js";

const { bad, notChecked } = CHECKSUM_STATUS;

/** A mirror that cuts a frame before it wraps it gives the wrapper the lengths of what is left. */
function stretch(frame: Buffer, { start, payload, protocol }: Datagram, end: number): void {
  if (protocol === PROTOCOL.udp) write16(frame, payload + UDP.length, end - payload);
  if (frame[start] >> 4 === 6) return write16(frame, start + IPV6.length, end - start - IPV6.end);
  write16(frame, start + IPV4.length, end - start);
  write16(frame, start + IPV4.checksum, 0);
  write16(frame, start + IPV4.checksum, checksumOf(wordSum(frame, start, payload)));
}

/** The frame at its original length, with zeros for what was cut. A damaged length cannot claim much memory. */
export function filled({ bytes, missingBytes }: CapturedFrame, view: View | undefined): Buffer {
  const frame = Buffer.concat([bytes], Math.min(bytes.length + missingBytes, LONGEST_RECORD_BYTES));
  const end = view?.packet.end ?? 0;
  for (const layer of view?.layers ?? []) if ((layer.end ?? end) < end) stretch(frame, layer, end);
  return frame;
}

/** Rewrites, in place, the TCP or UDP checksums that are wrong, a tunnel's too. Says whether any was. */
export function repairTcpChecksum({ segment, tcpChecksum }: Classified): boolean {
  if (!segment || tcpChecksum === notChecked) return false;
  if (tcpChecksum === bad) segment.writeChecksum();
  const outer = segment.tunnel?.outer;
  if (!outer || outer.checksum === 0 || outer.transportSum() === 0xffff) return tcpChecksum === bad;
  outer.writeChecksum();
  return true;
}

/** Rewrites, in place, the IPv4 header checksums of a frame in which one is wrong. */
export function repairIpChecksum({ segment, ipChecksum }: Classified): void {
  if (!segment || ipChecksum !== bad) return;
  for (const packet of [segment, segment.tunnel?.outer]) if (packet?.ihl === 5) packet.writeIpChecksum();
}

export const hasWrongChecksum = (found: Classified): boolean =>
  found.reason === "badChecksum" || (found.class === "C2" && found.ipChecksum === bad);
