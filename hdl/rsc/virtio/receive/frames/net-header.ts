import { Constant, First, Gate, If, Join, type Value } from "../../../../lang/index.js";
import { numberFor } from "../../../framing.js";
import { offsetOf, TCP, UDP } from "../../../layouts.js";
import type { Plan } from "../../../plan.js";
import type { Headers } from "./units.js";

const FLAG = { needsChecksum: 1, dataValid: 2 } as const;
const GSO_TYPE = { tcpIpv4: 1, tcpIpv6: 4, udp: 5 } as const;

export type Packet = Readonly<Record<"isSegmented" | "isValid" | "buffers", Value>>;

/** struct virtio_net_hdr, its first byte lowest. `headers` count only in a packet that `isSegmented`. */
export function netHeader(plan: Plan, { isSegmented, isValid, buffers }: Packet, headers: Headers): Value {
  const { framing, payloadStart, segSize } = headers;
  const segmentation = {
    gsoType: First(
      [
        [framing.isUdp, GSO_TYPE.udp],
        [framing.isIpv6, GSO_TYPE.tcpIpv6],
      ],
      Constant(GSO_TYPE.tcpIpv4, 8),
    ),
    headerLength: payloadStart.extend(16),
    gsoSize: segSize.extend(16),
    checksumStart: numberFor(plan, framing, 16, ({ transport }) => transport),
    checksumOffset: If(framing.isUdp, offsetOf(UDP, "checksum"), Constant(offsetOf(TCP, "checksum"), 16)),
  };
  const flags = If(isSegmented, FLAG.needsChecksum, Gate(isValid, Constant(FLAG.dataValid, 8)));
  return Join([flags, Gate(isSegmented, Join(Object.values(segmentation))), buffers.extend(16)]);
}
