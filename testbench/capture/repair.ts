import { CHECKSUM_STATUS } from "../../hdl/rsc/reasons.js";
import type { Classified } from "../model/index.js";
import { LONGEST_RECORD_BYTES, type CapturedFrame } from "./record.js";

const { bad, notChecked } = CHECKSUM_STATUS;

/** The frame at its original length, with zeros for what was cut. A damaged length cannot claim much memory. */
export function filled({ bytes, missingBytes }: CapturedFrame): Buffer {
  return Buffer.concat([bytes], Math.min(bytes.length + missingBytes, LONGEST_RECORD_BYTES));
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
