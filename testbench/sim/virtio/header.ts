import { CHECKSUM_STATUS, KINDS } from "../../../hdl/rsc/reasons.js";
import type { ModelOutput } from "../../model/index.js";
import { checksumOf, dissect, wordSum } from "../../packets/index.js";
import type { Offload } from "./features.js";

/** Of the virtio header that comes before each frame. */
export const HEADER_BYTES = 12;
const FLAG = { needsChecksum: 1, dataValid: 2 } as const;
const GSO = { none: 0, tcpv4: 1, tcpv6: 4, udp: 5 } as const;
const CHECKSUM_OFFSET = { tcp: 16, udp: 6 } as const;

/** `struct virtio_net_hdr`, but for `num_buffers`, which the harness checks. */
export type VirtioHeader = Readonly<
  Record<"flags" | "gso_type" | "hdr_len" | "gso_size" | "csum_start" | "csum_offset", number>
>;

export interface Packet {
  readonly header: VirtioHeader;
  /** What the driver hands up, with the checksum finished if the header asks for that. */
  readonly bytes: Uint8Array;
}

/** The header of a frame to transmit. */
export function headerBytes(header: Partial<VirtioHeader> = {}): Uint8Array {
  const { flags = 0, gso_type = 0, hdr_len = 0, gso_size = 0, csum_start = 0, csum_offset = 0 } = header;
  return new Uint8Array(
    Uint16Array.of(flags | (gso_type << 8), hdr_len, gso_size, csum_start, csum_offset, 0).buffer,
  );
}

export function readPacket(buffers: Uint8Array): Packet {
  const word = (at: number): number => buffers[at] | (buffers[at + 1] << 8);
  const [flags, gso_type] = buffers;
  const header = {
    flags,
    gso_type,
    hdr_len: word(2),
    gso_size: word(4),
    csum_start: word(6),
    csum_offset: word(8),
  };
  const bytes = buffers.subarray(HEADER_BYTES);
  if (flags & FLAG.needsChecksum) {
    const at = header.csum_start + header.csum_offset;
    // UDP keeps 0 for "no checksum".
    const zero = header.csum_offset === CHECKSUM_OFFSET.udp ? 0xffff : 0;
    const checksum = checksumOf(wordSum(bytes, header.csum_start)) || zero;
    [bytes[at], bytes[at + 1]] = [checksum >> 8, checksum];
  }
  return { header, bytes };
}

/** What the driver lets the device do for one frame. Around a change, the old offloads may hold or the new. */
export interface Licence {
  readonly mayUse: readonly Offload[];
  readonly mayMarkValid: boolean;
  readonly mustMarkValid: boolean;
}

/** The values that each field of the header may have; a field that is left out may have any. */
type Allowed = Partial<Record<keyof VirtioHeader, readonly number[]>>;

function allowedAlone({ tcpChecksum, ipChecksum }: ModelOutput, licence: Licence): Allowed {
  const isVerified = tcpChecksum === CHECKSUM_STATUS.good;
  // The flag speaks of the TCP or UDP checksum alone, so it may go either way beside a wrong IPv4 one.
  const must = isVerified && licence.mustMarkValid && ipChecksum !== CHECKSUM_STATUS.bad;
  const flags = [...(must ? [] : [0]), ...(isVerified && licence.mayMarkValid ? [FLAG.dataValid] : [])];
  return { flags, gso_type: [GSO.none] };
}

function allowedUnit(unit: ModelOutput, { flags }: VirtioHeader, licence: Licence): Allowed {
  const isUdp = unit.kind === KINDS.udp;
  const layout = dissect(unit.bytes, { udp: isUdp });
  if (!layout) return { flags: [] };
  const partial = { csum_start: [layout.tcp], csum_offset: [CHECKSUM_OFFSET[isUdp ? "udp" : "tcp"]] };
  const needsChecksum = licence.mayUse.includes("GUEST_CSUM") ? [FLAG.needsChecksum] : [];
  if (unit.segCount === 1) {
    const whole = allowedAlone(unit, licence);
    return flags & FLAG.needsChecksum ? { ...whole, ...partial, flags: needsChecksum } : whole;
  }
  const offload = `GUEST_${isUdp ? "USO" : "TSO"}${layout.isIpv4 ? 4 : 6}` as const;
  const type = isUdp ? GSO.udp : layout.isIpv4 ? GSO.tcpv4 : GSO.tcpv6;
  return {
    flags: needsChecksum,
    gso_type: licence.mayUse.includes(offload) ? [type] : [],
    hdr_len: [layout.payloadStart],
    gso_size: [unit.segSize],
    ...partial,
  };
}

/** The first field of the header that does not fit the frame, and what is wrong with it. */
export function faultInHeader(
  expected: ModelOutput,
  header: VirtioHeader,
  licence: Licence,
): [field: string, problem: string] | undefined {
  const allowed =
    expected.segCount === 0 ? allowedAlone(expected, licence) : allowedUnit(expected, header, licence);
  for (const field in allowed) {
    const name = field as keyof VirtioHeader;
    const values = allowed[name] ?? [];
    if (values.includes(header[name])) continue;
    const wanted =
      values.length > 0 ? `it must be ${values.join(" or ")}` : "the driver has turned that offload off";
    return [name, `the virtio header's ${name} is ${header[name]}; ${wanted}`];
  }
  return undefined;
}
