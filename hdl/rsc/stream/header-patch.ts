import {
  All,
  Any,
  Concat,
  Constant,
  Join,
  OneOf,
  range,
  snakeCase,
  type Case,
  type Module,
  type Value,
} from "../../lang/index.js";
import { rotateDown } from "../../lib/rotate.js";
import { numberFor, placements, type IpPlacement, type Placement } from "../framing.js";
import { IPV4, IPV6, offsetOf, TCP, TCP_HEADER_BYTES, TIMESTAMP_OPTION, UDP } from "../layouts.js";
import type { Plan } from "../plan.js";
import type { ReadBeat, UnitSummary } from "./reader.js";

export type NewFields = UnitSummary & Readonly<Record<"ipLength" | "udpLength" | "outerIpLength", Value>>;

/** Where a header starts, and the offset from there of each field that merging changes. */
type Spot = {
  readonly start: number;
  readonly isIpv6?: boolean;
  readonly fields: Partial<Record<keyof NewFields, number>>;
};

function ipSpot(
  { ip, isIpv6 }: IpPlacement,
  length: keyof NewFields,
  checksum: keyof NewFields,
  ttl?: "ttl",
): Spot {
  const table = isIpv6 ? IPV6 : IPV4;
  const fields = { [length]: offsetOf(table, "length"), ...(ttl && { ttl: offsetOf(table, "ttl") }) };
  return {
    start: ip,
    isIpv6,
    fields: isIpv6 ? fields : { ...fields, [checksum]: offsetOf(IPV4, "checksum") },
  };
}

const TCP_FIELDS = {
  ack: offsetOf(TCP, "ack"),
  flags: offsetOf(TCP, "cwr"),
  window: offsetOf(TCP, "window"),
  tcpChecksum: offsetOf(TCP, "checksum"),
  tsval: TCP_HEADER_BYTES + offsetOf(TIMESTAMP_OPTION, "tsval"),
  tsecr: TCP_HEADER_BYTES + offsetOf(TIMESTAMP_OPTION, "tsecr"),
};

const UDP_FIELDS = { udpLength: offsetOf(UDP, "length"), udpChecksum: offsetOf(UDP, "checksum") };

const HEADERS = {
  outerIp: ({ outer }) => ipSpot(outer, "outerIpLength", "outerIpChecksum"),
  udp: ({ outer }) => ({ start: outer.transport, fields: UDP_FIELDS }),
  ip: (place) => ipSpot(place, "ipLength", "ipChecksum", "ttl"),
  tcp: ({ transport }) => ({ start: transport, fields: TCP_FIELDS }),
} satisfies Record<string, (place: Placement) => Spot>;

/** One new byte: its place in its header, a lane that it can be in, and the condition for that. */
type Write = Readonly<Record<"byte" | "happens", Value>> & {
  readonly source: string;
  readonly past: number;
  readonly lane: number;
};

/** `reach` is how many of the header's bytes there are up to the end of the beat. */
type Writes = { readonly name: string; readonly reach: Value; readonly writes: readonly Write[] };

const REACH_BITS = 9;

/** Every write that a header can need. The conditions come a stage after `coming`. */
function writesOf(
  m: Module,
  plan: Plan,
  coming: ReadBeat,
  fields: NewFields,
  header: keyof typeof HEADERS,
): Writes {
  const { beatBytes, bits } = plan;
  const { framing, hasTimestamp } = coming.readRequest;
  const { isTunnel, isUdp } = framing;
  const [name, spotOf] = [snakeCase(header), HEADERS[header] as (place: Placement) => Spot];
  const exists = { outerIp: isTunnel, udp: isTunnel.or(isUdp), ip: Constant(1n, 1), tcp: isUdp.not() }[
    header
  ];
  const lastWord = Concat(coming.index, Constant(beatBytes / 2 - 1, bits.lane - 1)).extend(REACH_BITS - 1);
  const isRewritten = All(coming.valid, coming.isRewritten, exists);
  const where = m.pipe(name, {
    isRewritten,
    isIpv6: isRewritten.and(header === "ip" ? framing.isIpv6 : framing.outerIsIpv6),
    hasTimestamp: isRewritten.and(hasTimestamp),
    words: lastWord.sub(numberFor(plan, framing, REACH_BITS - 1, (place) => spotOf(place).start / 2 - 1)),
  });
  const reach = Concat(where.words, Constant(0n, 1));
  const writes = new Map<string, Write>();
  for (const { start, isIpv6, fields: offsets } of exists.constant === 0n
    ? []
    : placements(plan, plan.vlanTags).map(spotOf)) {
    const isOfVersion = isIpv6 === undefined ? Constant(1n, 1) : where.isIpv6.eq(Number(isIpv6));
    for (const [field, from] of Object.entries(offsets)) {
      const isStamp = field === "tsval" || field === "tsecr";
      const applies = All(isStamp ? where.hasTimestamp : where.isRewritten, isOfVersion);
      fields[field as keyof NewFields]
        .split(8)
        .toReversed()
        .forEach((byte, index) => {
          const [source, past, lane] = [
            `${snakeCase(field)}${index}`,
            from + index,
            (start + from + index) % beatBytes,
          ];
          const happens = applies.and(where.words.eq((past + beatBytes - lane) / 2));
          if (happens.constant !== 0n)
            writes.set([source, past, lane].join(), { source, past, lane, byte, happens });
        });
    }
  }
  return { name, reach, writes: [...writes.values()] };
}

const anyHappens = (writes: readonly Write[]): Value => Any(...writes.map(({ happens }) => happens));

/** A choice for each byte among these writes. */
const casesOf = (m: Module, name: string, writes: readonly Write[]): Case[] =>
  [...new Set(writes.map(({ source }) => source))].map((source) => {
    const same = writes.filter((write) => write.source === source);
    return [m.pipe(`${name}_is_${source}`, anyHappens(same)), same[0].byte];
  });

/** No header's changed bytes lie further from its start. */
const SPAN_BYTES = 32;

/** Each lane's choices for one header. If that can be in many places, it is cheaper to lay it out once and turn it. */
function choicesOf(m: Module, beatBytes: number, { name, reach, writes }: Writes): Case[][] {
  const lanes = range(beatBytes).map((lane) => writes.filter((write) => write.lane === lane));
  const period = Math.min(beatBytes, SPAN_BYTES);
  const turn = reach.slice(1, Math.log2(period) - 1);
  // Counted in choices, of which a LUT takes three.
  const turningCosts =
    3 * period * Math.ceil(turn.width / 2) +
    (period < SPAN_BYTES ? SPAN_BYTES / 2 : 0) +
    lanes.filter((here) => here.length > 0).length;
  if (writes.length <= turningCosts) return lanes.map((here, lane) => casesOf(m, `lane${lane}`, here));

  const laidOut = range(period).map((place) => {
    const here = writes.filter(({ past }) => past % period === place);
    if (here.every(({ source }) => source === here[0].source)) return here.at(0)?.byte ?? Constant(0n, 8);
    return OneOf(8, casesOf(m, `${name}_byte${place}`, here));
  });
  const turned = rotateDown(
    m,
    `${name}_turned`,
    m.wire(`${name}_laid_out`, Join(laidOut)),
    m.pipe(`${name}_turn`, turn),
    16,
  ).split(8);
  return lanes.map((here, lane) =>
    here.length > 0 ? [[m.pipe(`lane${lane}_is_${name}`, anyHappens(here)), turned[lane % period]]] : [],
  );
}

/** Returns `data` with the new fields in place. Which lanes they take is worked out from `coming`, two cycles before. */
export function patchHeader(m: Module, plan: Plan, coming: ReadBeat, data: Value, fields: NewFields): Value {
  const headers = Object.keys(HEADERS).map((header) =>
    writesOf(m, plan, coming, fields, header as keyof typeof HEADERS),
  );
  const choices = headers.map((header) => choicesOf(m, plan.beatBytes, header));
  const all = headers.flatMap(({ writes }) => writes);
  return Join(
    data.split(8).map((stored, lane) => {
      const isKept = m.pipe(
        `lane${lane}_is_kept`,
        anyHappens(all.filter((write) => write.lane === lane)).not(),
      );
      return m.wire(`lane${lane}`, OneOf(8, [[isKept, stored], ...choices.flatMap((cases) => cases[lane])]));
    }),
  );
}
