// struct virtio_net_hdr, its first byte lowest.
import { Constant, First, Gate, If, Join, type Value } from "../../../lang/index.js";
import { numberFor, transportBytes } from "../../framing.js";
import { offsetOf, TCP, UDP } from "../../layouts.js";
import type { Plan } from "../../plan.js";
import type { ClosedSummary } from "./shape.js";

const FLAG = { needsChecksum: 1, dataValid: 2 } as const;
const GSO_TYPE = { tcpIpv4: 1, tcpIpv6: 4, udp: 5 } as const;
/** gso_type, hdr_len, gso_size, csum_start and csum_offset. */
const SEGMENTATION_BITS = 72;

const validFlag = (isValid: Value): Value => Gate(isValid, Constant(FLAG.dataValid, 8));

/** Of a frame that leaves alone. A unit's first frame gets it too, since nothing may join. */
export const loneHeader = (isValid: Value, buffers: Value): Value =>
  Join([validFlag(isValid), Constant(0n, SEGMENTATION_BITS), buffers.extend(16)]);

/** Of a merged unit, whose checksums were all verified. */
export function unitHeader(plan: Plan, summary: ClosedSummary, marksValid: Value): Value {
  const { framing, isSegmented, hasTimestamp, segSize, buffers } = summary;
  const transport = numberFor(plan, framing, 7, (place) => place.transport);
  const segmentation = {
    gsoType: First(
      [
        [framing.isUdp, GSO_TYPE.udp],
        [framing.isIpv6, GSO_TYPE.tcpIpv6],
      ],
      Constant(GSO_TYPE.tcpIpv4, 8),
    ),
    headerLength: transport.add(transportBytes(framing.isUdp, hasTimestamp, 7)).extend(16),
    gsoSize: segSize.extend(16),
    checksumStart: transport.extend(16),
    checksumOffset: If(framing.isUdp, offsetOf(UDP, "checksum"), Constant(offsetOf(TCP, "checksum"), 16)),
  };
  const flags = If(isSegmented, FLAG.needsChecksum, validFlag(marksValid));
  return Join([flags, Gate(isSegmented, Join(Object.values(segmentation))), buffers.extend(16)]);
}
