import {
  Concat,
  Constant,
  If,
  Join,
  OneOf,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { lengthBase, numberFor, transportBytes, type Placement } from "../../../framing.js";
import {
  IPV4,
  IPV6,
  offsetOf,
  PROTOCOL,
  TCP,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION,
  UDP,
} from "../../../layouts.js";
import type { Plan } from "../../../plan.js";
import type { DeliveryStatus } from "../../../seam.js";
import { LENGTH_BITS, LITERAL_BYTES, NET_HEADER_BYTES } from "../shape.js";
import { netHeader } from "./net-header.js";
import type { Headers, Unit } from "./units.js";
import type { Span, Start } from "./walker.js";

export type PatchesInputs = {
  readonly start: Start;
  readonly unit: Unit;
  readonly headers: Headers;
  readonly isVerified: Value;
  readonly hasPayload: Value;
  readonly hasGuestChecksum: Value;
  readonly buffers: Value;
  readonly takesPatch: Value;
};

export type PatchesOutputs = {
  readonly patch: Stream<Span>;
  readonly literal: Value;
  readonly coalesced: DeliveryStatus["coalesced"];
};

/** Bytes that follow each other in a merged unit's headers. Some do not change, but save a write. */
interface Patch {
  readonly applies: Value;
  readonly at: (place: Placement) => number;
  /** In the order of the wire. */
  readonly fields: readonly Value[];
}

function headerPatches(headers: Headers, lengths: Readonly<Record<"ip" | "transport", Value>>): Patch[] {
  const { ttl, ipChecksum, ack, flags, window, checksum, tsval, tsecr, framing, hasTimestamp } = headers;
  const { isIpv6, isUdp } = framing;
  const protocol = If(isUdp, PROTOCOL.udp, Constant(PROTOCOL.tcp, 8));
  // X4 lets no segment merge that has a bit set beside the data offset.
  const dataOffset = Concat(transportBytes(isUdp, hasTimestamp, 6).slice(2), Constant(0n, 4));
  return [
    { applies: isIpv6.not(), at: ({ ip }) => ip + offsetOf(IPV4, "length"), fields: [lengths.ip] },
    {
      applies: isIpv6.not(),
      at: ({ ip }) => ip + offsetOf(IPV4, "ttl"),
      fields: [ttl, protocol, ipChecksum],
    },
    { applies: isIpv6, at: ({ ip }) => ip + offsetOf(IPV6, "length"), fields: [lengths.ip, protocol, ttl] },
    {
      applies: isUdp,
      at: ({ transport }) => transport + offsetOf(UDP, "length"),
      fields: [lengths.transport, checksum],
    },
    {
      applies: isUdp.not(),
      at: ({ transport }) => transport + offsetOf(TCP, "ack"),
      fields: [ack, dataOffset, flags, window, checksum],
    },
    {
      applies: hasTimestamp,
      at: ({ transport }) => transport + TCP_HEADER_BYTES + offsetOf(TIMESTAMP_OPTION, "tsval"),
      fields: [tsval, tsecr],
    },
  ];
}

export function patches(m: Module, plan: Plan, inputs: PatchesInputs): PatchesOutputs {
  m.describe(
    "Lists what is written when a chain leaves: its virtio header, and a merged unit's new fields.",
    {
      patch: "The next span to write.",
      literal: "The bytes of the patch in hand, a cycle late.",
      coalesced: "What a merged unit adds to the counters.",
    },
  );
  const { start, unit, headers, takesPatch } = inputs;
  const number = (width: number, numberOf: (place: Placement) => number): Value =>
    numberFor(plan, headers.framing, width, numberOf);
  const bytesFrom = (start: (place: Placement) => number): Value =>
    unit.end.truncate(16).sub(number(16, (place) => NET_HEADER_BYTES + start(place)));
  const lengths = m.pipe("length", {
    ip: bytesFrom(lengthBase),
    transport: bytesFrom(({ transport }) => transport),
  });

  const closesMerged = m.wire("closes_merged", start.closes.and(unit.isMerged));
  const packet = m.pipe(
    "packet",
    {
      isSegmented: closesMerged.and(headers.isSegmented),
      isValid: inputs.hasGuestChecksum.and(If(start.closes, headers.isVerified, inputs.isVerified)),
    },
    start.loads,
  );
  const list = [
    {
      applies: start.closes.or(start.isAlone),
      span: { from: Constant(0n, LENGTH_BITS), to: Constant(NET_HEADER_BYTES, LENGTH_BITS) },
      bytes: netHeader(plan, { ...packet, buffers: inputs.buffers }, headers),
    },
    ...headerPatches(headers, lengths).map(({ applies, at, fields }) => {
      const bytes = Concat(...Concat(...fields).split(8));
      const [from, to] = [0, bytes.width / 8].map((past) =>
        number(LENGTH_BITS, (place) => NET_HEADER_BYTES + at(place) + past),
      );
      return { applies: closesMerged.and(applies), span: { from, to }, bytes };
    }),
  ].filter(({ applies }) => applies.constant !== 0n);

  const left = m.register("left", list.length);
  const next = m.wire("next", Join(list.map((_, index) => left.bit(index).and(left.truncate(index).eq(0)))));
  m.update(
    left,
    If(start.loads, Join(list.map(({ applies }) => applies)), left.andNot(next)),
    start.loads.or(takesPatch),
  );
  const chosen = (oneHot: Value, width: number, values: readonly Value[]): Value =>
    OneOf(
      width,
      values.map((value, index) => [oneHot.bit(index), value.extend(width)]),
    );
  const bound = (name: keyof Span): Value =>
    chosen(
      next,
      LENGTH_BITS,
      list.map(({ span }) => span[name]),
    );
  const inHand = m.pipe("was_in_hand", m.pipe("in_hand", next, takesPatch));

  const ends = m.pipeWithReset("unit_ends", closesMerged);
  // A cut can undo a verdict's join, so a pure ACK counts here, as it really joins.
  const ackJoins = m.pipeWithReset("ack_joins", start.joins.andNot(inputs.hasPayload));
  return {
    patch: { valid: left.any(), payload: { from: bound("from"), to: bound("to") } },
    literal: chosen(
      inHand,
      8 * LITERAL_BYTES,
      list.map(({ bytes }) => bytes),
    ),
    coalesced: m.pipeWithReset("coalesced", {
      events: ends,
      isUdp: ends.and(headers.framing.isUdp),
      frames: If(ends.and(headers.hasData), headers.count, ends.or(ackJoins).extend(16)).extend(17),
      octets: If(
        ends,
        lengths.transport.sub(transportBytes(headers.framing.isUdp, headers.hasTimestamp, 16)),
        0,
      ),
    }),
  };
}
