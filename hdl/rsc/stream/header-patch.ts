import {
  All,
  Any,
  Constant,
  Join,
  OneHot,
  OneOf,
  range,
  snakeCase,
  type Case,
  type Module,
  type Value,
} from "../../lang/index.js";
import { longestHeaderBytes, numberFor, placements, type IpPlacement, type Placement } from "../framing.js";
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

/** One new byte at one offset, and the one-bit conditions for that: its header's spot, and its beat. */
type Write = Readonly<Record<"byte" | "atSpot" | "inBeat", Value>> & {
  readonly source: string;
  readonly offset: number;
};

/** Every write that a header can need. The conditions come a stage after `coming`. */
function writesOf(m: Module, plan: Plan, coming: ReadBeat, fields: NewFields): Record<string, Write[]> {
  const { framing, hasTimestamp } = coming.departure;
  const exists = {
    outerIp: framing.isTunnel,
    udp: framing.isTunnel.or(framing.isUdp),
    ip: Constant(1n, 1),
    tcp: framing.isUdp.not(),
  };
  const where = m.pipe("where", {
    beat: OneHot(coming.index, Math.ceil(longestHeaderBytes(plan) / plan.beatBytes)),
    hasTimestamp,
  });
  const codeOf = ({ start, isIpv6 }: Spot): number => start + Number(isIpv6 ?? 0);
  const headers = Object.entries(HEADERS).map(([header, spotOf]): [string, Write[]] => {
    const name = snakeCase(header);
    const isRewritten = All(coming.valid, coming.isRewritten, exists[header as keyof typeof HEADERS]);
    const code = m.wire(
      `${name}_spot`,
      numberFor(plan, framing, 8, (place) => codeOf(spotOf(place))).note("its offset, plus 1 for IPv6"),
    );
    const spots = new Map(
      placements(plan, plan.vlanTags)
        .map(spotOf)
        .map((spot) => [codeOf(spot), spot]),
    );
    const writes = [...spots].flatMap(([number, { start, isIpv6, fields: offsets }]) => {
      const isHere = m.pipe(`${name}${isIpv6 ? "v6" : ""}_at${start}`, isRewritten.and(code.eq(number)));
      return Object.entries(offsets).flatMap(([field, from]) => {
        const atSpot = field === "tsval" || field === "tsecr" ? isHere.and(where.hasTimestamp) : isHere;
        const bytes = fields[field as keyof NewFields].split(8).toReversed();
        return bytes.map((byte, past): Write => {
          const offset = start + from + past;
          return {
            source: `${snakeCase(field)}${past}`,
            byte,
            offset,
            atSpot,
            inBeat: where.beat.bit(Math.floor(offset / plan.beatBytes)),
          };
        });
      });
    });
    return [name, writes.filter(({ atSpot }) => atSpot.constant !== 0n)];
  });
  return Object.fromEntries(headers);
}

const distinct = <T>(items: readonly T[]): T[] => [...new Set(items)];

/**
 * A header with many spots is cheaper to lay out once, in a pattern that repeats across the beat. Returns the length
 * of pattern that needs the fewest choices: the beat's, if none helps.
 */
function patternBytes(writes: readonly Write[], beatBytes: number, leastBytes: number): number {
  const choices = (period: number): number =>
    distinct(writes.map(({ source, offset }) => `${source} ${offset % period}`)).length +
    (period < beatBytes ? distinct(writes.map(({ offset }) => offset % beatBytes)).length : 0);
  return leastBytes < beatBytes && choices(leastBytes) < choices(beatBytes) ? leastBytes : beatBytes;
}

/** No two changed bytes of a header are this far apart. */
const SPANS: Readonly<Record<string, number>> = { outer_ip: 16, udp: 4, ip: 16, tcp: 32 };

/** Returns `data` with the new fields in place. Which lanes they take is worked out from `coming`, two cycles before. */
export function patchHeader(m: Module, plan: Plan, coming: ReadBeat, data: Value, fields: NewFields): Value {
  const { beatBytes } = plan;
  const inLane = (writes: readonly Write[], lane: number, period = beatBytes): Write[] =>
    writes.filter(({ offset }) => offset % period === lane);
  const happens = (writes: readonly Write[]): Value =>
    Any(...writes.map(({ atSpot, inBeat }) => atSpot.and(inBeat)));
  const casesOf = (
    name: string,
    writes: readonly Write[],
    applies: (some: readonly Write[]) => Value,
  ): Case[] =>
    distinct(writes.map(({ source }) => source)).map((source) => {
      const same = writes.filter((write) => write.source === source);
      return [m.pipe(`${name}_is_${source}`, applies(same)), same[0].byte];
    });

  const headers = Object.entries(writesOf(m, plan, coming, fields));
  const casesByLane = headers.map(([header, writes]): Case[][] => {
    const period = patternBytes(writes, beatBytes, SPANS[header]);
    if (period === beatBytes)
      return range(beatBytes).map((lane) => casesOf(`lane${lane}`, inLane(writes, lane), happens));
    const pattern = range(period).map((lane) => {
      const name = `${header}_pattern${lane}`;
      return m.wire(
        name,
        OneOf(
          8,
          casesOf(name, inLane(writes, lane, period), (some) => Any(...some.map(({ atSpot }) => atSpot))),
        ),
      );
    });
    return range(beatBytes).map((lane) => {
      const here = inLane(writes, lane);
      return here.length > 0
        ? [[m.pipe(`lane${lane}_is_${header}`, happens(here)), pattern[lane % period]]]
        : [];
    });
  });
  return Join(
    data.split(8).map((stored, lane) => {
      const isKept = m.pipe(
        `lane${lane}_is_kept`,
        happens(
          inLane(
            headers.flatMap(([, writes]) => writes),
            lane,
          ),
        ).not(),
      );
      return m.wire(
        `lane${lane}`,
        OneOf(8, [[isKept, stored], ...casesByLane.flatMap((cases) => cases[lane])]),
      );
    }),
  );
}
