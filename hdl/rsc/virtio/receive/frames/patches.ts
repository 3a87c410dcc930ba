import {
  Concat,
  Constant,
  Gate,
  If,
  Join,
  OneOf,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { lengthBase, numberFor, type Placement } from "../../../framing.js";
import { PROTOCOL, TCP_HEADER_BYTES, TIMESTAMP_OPTION_BYTES } from "../../../layouts.js";
import type { Plan } from "../../../plan.js";
import type { DeliveryStatus } from "../../../seam.js";
import { LENGTH_BITS, LITERAL_BYTES, NET_HEADER_BYTES } from "../shape.js";
import type { Headers, Unit } from "./units.js";
import type { Span, Start } from "./walker.js";

export type PatchesInputs = {
  readonly start: Start;
  readonly unit: Unit;
  readonly headers: Headers;
  readonly isVerified: Value;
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
  readonly offsetOf: (place: Placement) => number;
  /** In the order of the wire. */
  readonly fields: readonly Value[];
}

const FLAG = { needsChecksum: 1, dataValid: 2 } as const;
const GSO_TYPE = { tcpIpv4: 1, tcpIpv6: 4 } as const;
const TCP_CHECKSUM_OFFSET = 16;

const byte = (value: number): Value => Constant(value, 8);

function headerPatches(headers: Headers, ipLength: Value): Patch[] {
  const { ttl, ipChecksum, ack, flags, window, checksum, tsval, tsecr, framing, hasTimestamp } = headers;
  const [isIpv4, protocol] = [framing.isIpv6.not(), byte(PROTOCOL.tcp)];
  const headerWords = (options: number): Value => byte(((TCP_HEADER_BYTES + options) / 4) << 4);
  const dataOffset = If(hasTimestamp, headerWords(TIMESTAMP_OPTION_BYTES), headerWords(0));
  return [
    { applies: isIpv4, offsetOf: ({ ip }) => ip + 2, fields: [ipLength] },
    { applies: isIpv4, offsetOf: ({ ip }) => ip + 8, fields: [ttl, protocol, ipChecksum] },
    { applies: framing.isIpv6, offsetOf: ({ ip }) => ip + 4, fields: [ipLength, protocol, ttl] },
    {
      applies: Constant(1n, 1),
      offsetOf: ({ transport }) => transport + 8,
      fields: [ack, dataOffset, flags, window, checksum],
    },
    { applies: hasTimestamp, offsetOf: ({ transport }) => transport + 24, fields: [tsval, tsecr] },
  ];
}

/** struct virtio_net_hdr. Only a unit of two data segments or more is a GSO packet. */
function netHeader(m: Module, plan: Plan, inputs: PatchesInputs, headerBytes: Value): Value {
  const { start, unit, headers } = inputs;
  const { isSegmented, isValid } = m.pipe(
    "packet",
    {
      isSegmented: start.closes.and(unit.isMerged).and(headers.isSegmented),
      isValid: inputs.hasGuestChecksum.and(start.closes.or(inputs.isVerified)),
    },
    start.loads,
  );
  const segmentation = Join([
    If(headers.framing.isIpv6, byte(GSO_TYPE.tcpIpv6), GSO_TYPE.tcpIpv4),
    headerBytes,
    headers.segSize.extend(16),
    numberFor(plan, headers.framing, 16, ({ transport }) => transport),
    Constant(TCP_CHECKSUM_OFFSET, 16),
  ]);
  const flags = If(isSegmented, FLAG.needsChecksum, Gate(isValid, byte(FLAG.dataValid)));
  return Join([flags, Gate(isSegmented, segmentation), inputs.buffers.extend(16)]);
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
  const bytesFrom = (offset: Value): Value => unit.end.truncate(16).sub(offset);
  const headerBytes = m.pipe(
    "header_bytes",
    If(
      headers.hasTimestamp,
      number(16, ({ transport }) => transport + TCP_HEADER_BYTES + TIMESTAMP_OPTION_BYTES),
      number(16, ({ transport }) => transport + TCP_HEADER_BYTES),
    ),
  );
  const ipLength = m.pipe(
    "ip_length",
    bytesFrom(number(16, (place) => NET_HEADER_BYTES + lengthBase(place))),
  );

  const closesMerged = m.wire("closes_merged", start.closes.and(unit.isMerged));
  const list = [
    {
      applies: start.closes.or(start.isAlone),
      span: { from: Constant(0n, LENGTH_BITS), to: Constant(NET_HEADER_BYTES, LENGTH_BITS) },
      bytes: netHeader(m, plan, inputs, headerBytes),
    },
    ...headerPatches(headers, ipLength).map(({ applies, offsetOf, fields }) => {
      const bytes = Concat(...Concat(...fields).split(8));
      const at = (past: number): Value =>
        number(LENGTH_BITS, (place) => NET_HEADER_BYTES + offsetOf(place) + past);
      return { applies: closesMerged.and(applies), span: { from: at(0), to: at(bytes.width / 8) }, bytes };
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
      frames: If(ends, headers.count.addWithCarry(headers.hasData.not().extend(16)), 0),
      octets: If(ends, bytesFrom(headerBytes.add(NET_HEADER_BYTES)), 0),
    }),
  };
}
