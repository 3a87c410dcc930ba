import { KINDS } from "../../hdl/rsc/reasons.js";
import type { Dissection } from "../packets/index.js";
import type { OutputFrame } from "../sim/types.js";

export interface MergedInput {
  readonly number: number;
  readonly bytes: Uint8Array;
  readonly user: bigint;
  readonly tcp: Dissection | undefined;
}

/** Without a model: what is wrong with a merged frame, given the frames that it claims to hold. */
export function faultInMerge(
  output: OutputFrame,
  unit: Dissection,
  inputs: readonly MergedInput[],
): string | undefined {
  const isZeroedUdp = unit.lacksChecksum && !unit.ipChecksum;
  if (!isZeroedUdp && (unit.lacksChecksum || !unit.hasGoodChecksums))
    return "is passed up as good, but a checksum is wrong";
  if (!unit.connection?.startsWith(Object.keys(KINDS)[output.kind])) return "has the wrong m_meta_kind";

  let offset = 0;
  let withData = 0;
  for (const { number, bytes, user, tcp } of inputs) {
    if (tcp?.connection !== unit.connection || !tcp.hasGoodChecksums || !tcp.endsOnce || (user & 1n) === 1n)
      return `merges frame ${number}, which is corrupt`;
    const length = tcp.payloadBytes;
    if (unit.isUdp) {
      if (offset !== withData * output.segSize || length === 0 || length > output.segSize)
        return `loses the borders of datagram ${number}`;
    } else if (tcp.seq !== (unit.seq + offset) >>> 0) return `moves frame ${number} in the sequence`;
    const at = unit.payloadStart + offset;
    if (Buffer.compare(bytes.subarray(tcp.payloadStart, tcp.end), unit.bytes.subarray(at, at + length)) !== 0)
      return `changes the payload of frame ${number}`;
    offset += length;
    if (length > 0) withData++;
  }
  if (unit.payloadBytes !== offset || unit.end !== output.bytes.length || !unit.endsOnce)
    return "is not as long as its headers and payloads";
  return output.segCount === Math.max(1, withData) ? undefined : "has the wrong seg_count";
}
