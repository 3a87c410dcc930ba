import {
  All,
  Any,
  Concat,
  Constant,
  Join,
  OneHot,
  OneOf,
  snakeCase,
  type Case,
  type Module,
  type Value,
} from "../../lang/index.js";
import { isPlaced, LONGEST_HEADER_BYTES, placements, TCP_FLAG, type Placement } from "../framing.js";
import type { Plan } from "../plan.js";
import type { ReadBeat } from "./reader.js";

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

/** Returns `data` with the new fields in place. Which lanes they take is worked out from `coming`, two cycles before. */
export function patchHeader(
  m: Module,
  plan: Plan,
  coming: ReadBeat,
  data: Value,
  fields: Readonly<Record<Field | "psh", Value>>,
): Value {
  const { beatBytes } = plan;
  const places = placements(plan, plan.vlanTags);
  const where = m.pipe("where", {
    place: Join(
      places.map((place) =>
        coming.valid.and(coming.isRewritten).and(isPlaced(coming.departure.framing, place)),
      ),
    ),
    beat: OneHot(coming.index, Math.ceil(LONGEST_HEADER_BYTES / beatBytes)),
    hasTimestamp: coming.departure.hasTimestamp,
  });
  const holds = (lane: number, offsetOf: (place: Placement) => number | undefined, past: number): Value =>
    Any(
      ...places.flatMap((place, index) => {
        const offset = (offsetOf(place) ?? NaN) + past;
        return offset % beatBytes === lane
          ? [where.place.bit(index).and(where.beat.bit(Math.floor(offset / beatBytes)))]
          : [];
      }),
    );
  const exists = (field: Field): Value =>
    field === "tsval" || field === "tsecr" ? where.hasTimestamp : Constant(1n, 1);

  const patchLane = (stored: Value, lane: number): Value => {
    const candidates = (Object.keys(FIELD_OFFSETS) as Field[])
      .flatMap((field) =>
        fields[field]
          .split(8)
          .toReversed()
          .map((byte, past) => ({
            name: `lane${lane}_is_${snakeCase(field)}${past}`,
            isHere: All(exists(field), holds(lane, FIELD_OFFSETS[field], past)),
            byte,
          })),
      )
      .filter(({ isHere }) => isHere.constant !== 0n);
    const cases = candidates.map(({ name, isHere, byte }): Case => [m.pipe(name, isHere), byte]);
    const isKept = m.pipe(`lane${lane}_is_kept`, Any(...candidates.map(({ isHere }) => isHere)).not());
    const hasFlags = m.pipe(
      `lane${lane}_is_flags`,
      holds(lane, ({ tcp }) => tcp, FLAGS_OFFSET),
    );
    const psh = Concat(hasFlags.and(fields.psh), Constant(0n, TCP_FLAG.psh)).extend(8);
    return m.wire(`lane${lane}`, OneOf(8, [[isKept, stored], ...cases]).or(psh));
  };
  return Join(data.split(8).map(patchLane));
}
