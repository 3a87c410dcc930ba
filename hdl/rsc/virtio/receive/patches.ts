// What is written over a merged unit's first bytes when it closes: its virtio header, and U1 to U5 and D5.
import { Concat, Constant, If, type Value } from "../../../lang/index.js";
import { numberFor, transportBytes, type Placement } from "../../framing.js";
import {
  IPV4,
  IPV6,
  offsetOf,
  PROTOCOL,
  TCP,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION,
  UDP,
} from "../../layouts.js";
import type { Plan } from "../../plan.js";
import { NET_HEADER_BYTES } from "../card.js";
import { unitHeader } from "./net-header.js";
import type { ClosedSummary } from "./shape.js";

/** Every patch ends within this many bits' worth of bytes from the start of the virtio header. */
export const PATCH_PLACE_BITS = 7;

/** `bytes`, the first lowest, go at `from` and up to `to` of the packet. */
export type Patch = Readonly<Record<"applies" | "from" | "to" | "bytes", Value>>;

export type Lengths = Readonly<Record<"ip" | "transport", Value>>;

/** Some of their fields do not change, but save a write. */
export function patchesOf(plan: Plan, summary: ClosedSummary, lengths: Lengths, marksValid: Value): Patch[] {
  const { ttl, ipChecksum, ack, flags, window, checksum, tsval, tsecr, framing, hasTimestamp } = summary;
  const { isIpv6, isUdp } = framing;
  const protocol = If(isUdp, PROTOCOL.udp, Constant(PROTOCOL.tcp, 8));
  // X4 lets no segment merge that has a bit set beside the data offset.
  const dataOffset = Concat(transportBytes(isUdp, hasTimestamp, 6).slice(2), Constant(0n, 4));
  const fragmentation = Concat(summary.ipIdAndFlags, Constant(0n, IPV4.moreFragments + IPV4.fragmentOffset));

  /** `fields` are in the order of the wire. */
  const patch = (applies: Value, at: (place: Placement) => number, ...fields: Value[]): Patch => {
    const bytes = Concat(...Concat(...fields).split(8));
    const [from, to] = [0, bytes.width / 8].map((past) =>
      numberFor(plan, framing, PATCH_PLACE_BITS, (place) => NET_HEADER_BYTES + at(place) + past),
    );
    return { applies, from, to, bytes };
  };
  const timestamps = TCP_HEADER_BYTES + offsetOf(TIMESTAMP_OPTION, "tsval");
  return [
    {
      applies: Constant(1n, 1),
      from: Constant(0n, PATCH_PLACE_BITS),
      to: Constant(NET_HEADER_BYTES, PATCH_PLACE_BITS),
      bytes: unitHeader(plan, summary, marksValid),
    },
    patch(
      isIpv6.not(),
      ({ ip }) => ip + offsetOf(IPV4, "length"),
      lengths.ip,
      fragmentation,
      ttl,
      protocol,
      ipChecksum,
    ),
    patch(isIpv6, ({ ip }) => ip + offsetOf(IPV6, "length"), lengths.ip, protocol, ttl),
    patch(isUdp, ({ transport }) => transport + offsetOf(UDP, "length"), lengths.transport, checksum),
    patch(
      isUdp.not(),
      ({ transport }) => transport + offsetOf(TCP, "ack"),
      ack,
      dataOffset,
      flags,
      window,
      checksum,
    ),
    patch(hasTimestamp, ({ transport }) => transport + timestamps, tsval, tsecr),
  ].filter(({ applies }) => applies.constant !== 0n);
}
