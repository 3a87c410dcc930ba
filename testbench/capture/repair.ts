import { CHECKSUM_STATUS } from "../../hdl/rsc/reasons.js";
import { write16 } from "../model/bytes.js";
import type { Classified } from "../model/index.js";
import { IPV4, TCP } from "../model/segment.js";
import { LONGEST_RECORD_BYTES, type CapturedFrame } from "./record.js";

const { bad } = CHECKSUM_STATUS;

/** The frame at its original length, with zeros for what was cut. A damaged length cannot claim much memory. */
export function filled({ bytes, missingBytes }: CapturedFrame): Buffer {
  return Buffer.concat([bytes], Math.min(bytes.length + missingBytes, LONGEST_RECORD_BYTES));
}

/** Rewrites, in place, the checksum of a TCP segment if it is wrong. Says whether it was. */
export function repairTcpChecksum({ segment, tcpChecksum }: Classified): boolean {
  if (!segment || tcpChecksum !== bad) return false;
  write16(segment.bytes, segment.tcp + TCP.checksum, 0);
  write16(segment.bytes, segment.tcp + TCP.checksum, ~segment.tcpSum());
  return true;
}

/** Rewrites, in place, the IPv4 header checksum of a TCP segment if it is wrong. */
export function repairIpChecksum({ segment, ipChecksum }: Classified): void {
  if (!segment || ipChecksum !== bad) return;
  write16(segment.bytes, segment.ip + IPV4.checksum, 0);
  write16(segment.bytes, segment.ip + IPV4.checksum, ~segment.ipSum());
}

export const hasWrongChecksum = (found: Classified): boolean =>
  found.segment !== undefined && (found.ipChecksum === bad || found.tcpChecksum === bad);
