import {
  All,
  Any,
  Choose,
  Concat,
  Constant,
  If,
  Join,
  LowBits,
  OneOf,
  snakeCase,
  type Case,
  type Module,
  type Value,
} from "../lang/index.js";
import {
  isPlaced,
  lengthBase,
  numberFor,
  placements,
  TCP_FLAG,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION_BYTES,
  type Placement,
} from "./framing.js";
import type { UnitSummary } from "./incremental-checksum.js";
import type { Plan } from "./plan.js";
import type { ReadBeat } from "./reader.js";
import type { Sideband } from "./records.js";
import type { DirectBeat } from "./writer.js";

export type HeaderRewriteInputs = {
  readonly beat: ReadBeat;
  readonly words: readonly Value[];
  /** A cycle later. */
  readonly summary: UnitSummary;
  /** Never in the same cycle as `beat`. */
  readonly direct: DirectBeat;
};

export type Meta = Sideband &
  Readonly<Record<"frameBytes" | "segCount" | "dupAckCount" | "tsDelta" | "segSize" | "reason", Value>>;

export type OutputBeat = Readonly<Record<"data" | "keep" | "last", Value>> & { readonly meta: Meta };

export type HeaderRewriteOutputs = {
  readonly valid: Value;
  readonly outgoing: OutputBeat;
  /** What a merged unit adds to the counters, when its last beat passes. */
  readonly coalesced: Readonly<Record<"events" | "frames" | "octets", Value>>;
};

/** Where each field that merging changes lies in a frame, if it does. */
const FIELD_OFFSETS = {
  ipLength: ({ ip, isIpv6 }) => ip + (isIpv6 ? 4 : 2),
  ttl: ({ ip, isIpv6 }) => ip + (isIpv6 ? 7 : 8),
  ipChecksum: ({ ip, isIpv6 }) => (isIpv6 ? undefined : ip + 10),
  ack: ({ tcp }) => tcp + 8,
  window: ({ tcp }) => tcp + 14,
  tcpChecksum: ({ tcp }) => tcp + 16,
  tsval: ({ tcp }) => tcp + 24,
  tsecr: ({ tcp }) => tcp + 28,
} satisfies Record<string, (place: Placement) => number | undefined>;

type Field = keyof typeof FIELD_OFFSETS;
const FLAGS_OFFSET = 13;

/** Returns `data` with the new fields in place. Which lanes they take is worked out from `beat`, a cycle before. */
function rewrite(
  m: Module,
  plan: Plan,
  beat: ReadBeat,
  data: Value,
  fields: Readonly<Record<Field | "psh", Value>>,
): Value {
  const { isMerged, framing, hasTimestamp } = beat.departure;
  const places = placements(plan, plan.vlanTags);
  const rewrites = m.wire("rewrites", beat.valid.and(isMerged));
  const holds = (lane: number, offsetOf: (place: Placement) => number | undefined): Value =>
    Any(
      ...places.flatMap((place) => {
        const offset = offsetOf(place);
        return offset !== undefined && offset % plan.beatBytes === lane
          ? [isPlaced(framing, place).and(beat.index.eq(Math.floor(offset / plan.beatBytes)))]
          : [];
      }),
    );

  return Join(
    data.split(8).map((stored, lane) => {
      const candidates = (Object.keys(FIELD_OFFSETS) as Field[]).flatMap((field) =>
        fields[field]
          .split(8)
          .toReversed()
          .flatMap((byte, position) => {
            const exists = field === "tsval" || field === "tsecr" ? hasTimestamp : Constant(1n, 1);
            const isHere = All(
              rewrites,
              exists,
              holds(lane, (place) => {
                const offset = FIELD_OFFSETS[field](place);
                return offset && offset + position;
              }),
            );
            return isHere.constant === 0n
              ? []
              : [{ name: `lane${lane}_is_${snakeCase(field)}${position}`, isHere, byte }];
          }),
      );
      const cases = candidates.map(({ name, isHere, byte }): Case => [m.pipe(name, isHere), byte]);
      const isKept = m.pipe(`lane${lane}_is_kept`, Any(...candidates.map(({ isHere }) => isHere)).not());
      const hasFlags = m.pipe(
        `lane${lane}_is_flags`,
        rewrites.and(holds(lane, ({ tcp }) => tcp + FLAGS_OFFSET)),
      );
      const psh = Concat(hasFlags.and(fields.psh), Constant(0n, TCP_FLAG.psh)).extend(8);
      return m.wire(`lane${lane}`, OneOf(8, [[isKept, stored], ...cases]).or(psh));
    }),
  );
}

export function headerRewrite(
  m: Module,
  plan: Plan,
  { beat, words, summary, direct }: HeaderRewriteInputs,
): HeaderRewriteOutputs {
  m.description =
    "Puts a merged unit's new fields into its first frame's headers (U1 to U5), and makes the metadata.";
  const { bits, beatBytes } = plan;
  const { departure } = beat;
  const { framing } = departure;
  const valid = m.pipeWithReset("chosen_valid", beat.valid.or(direct.valid));
  const isMerged = m.pipeWithReset("is_merged", beat.valid.and(departure.isMerged));
  const chosen = m.pipe(
    "chosen",
    Choose(
      direct.valid,
      {
        data: direct.data,
        last: direct.last,
        lastByte: direct.lastByte.extend(bits.unitBytes),
        reason: direct.reason,
        sideband: direct.sideband,
      },
      {
        data: If(beat.index.bit(0), words[1], words[0]),
        last: beat.last,
        lastByte: departure.lastByte,
        reason: departure.reason,
        sideband: departure.sideband,
      },
    ),
  );
  const bytesAfter = (offsetOf: (place: Placement) => number): Value =>
    departure.lastByte.truncate(16).sub(numberFor(plan, framing, 16, (place) => offsetOf(place) - 1));
  const lengths = m.pipe("length", {
    ip: bytesAfter(lengthBase),
    afterTcp: bytesAfter(({ tcp }) => tcp + TCP_HEADER_BYTES),
    options: If(departure.hasTimestamp, Constant(TIMESTAMP_OPTION_BYTES, 16), 0),
  });

  const keep = m.wire(
    "keep",
    Concat(
      If(
        chosen.last,
        LowBits(chosen.lastByte.truncate(bits.lane), beatBytes - 1),
        Constant(0n, beatBytes - 1).not(),
      ),
      Constant(1n, 1),
    ),
  );
  const rewritten = rewrite(m, plan, beat, chosen.data, { ...summary, ipLength: lengths.ip });
  // Spare lanes are cleared, or they would show bytes of other frames.
  const data = Join(rewritten.split(8).map((byte, lane) => If(keep.bit(lane), byte, 0)));

  const { count, hasData } = summary;
  const ifMerged = (value: Value): Value => If(isMerged, value, 0);
  const meta = {
    ...chosen.sideband,
    reason: chosen.reason,
    frameBytes: chosen.lastByte.add(1),
    segCount: ifMerged(If(hasData, count, 1)),
    dupAckCount: ifMerged(If(hasData, 0, count)),
    tsDelta: ifMerged(summary.tsDelta),
    segSize: ifMerged(summary.segSize),
  };
  // The metadata is taken at a frame's first beat: the rest of a frame that began directly knows only its own length.
  const startsFrame = m.register("starts_frame", 1, 1);
  m.update(startsFrame, chosen.last, valid);
  const ends = m.wire("unit_ends", isMerged.and(chosen.last));
  return {
    valid: m.pipeWithReset("out_valid", valid),
    outgoing: {
      ...m.pipe("out", { data, keep, last: chosen.last }),
      meta: m.pipe("out_meta", meta, startsFrame),
    },
    coalesced: m.pipeWithReset("coalesced", {
      events: ends,
      frames: If(ends, count.addWithCarry(hasData.not().extend(16)), 0),
      octets: If(ends, lengths.afterTcp.sub(lengths.options), 0),
    }),
  };
}
