import {
  All,
  Any,
  anyStage,
  Concat,
  Constant,
  If,
  Join,
  range,
  Switch,
  type Module,
  type Value,
} from "../../lang/index.js";
import {
  ETHERTYPE_OFFSET,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  isPlaced,
  PARSED_VLAN_TAGS,
  placements,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION_BYTES,
  VLAN_TAG_BYTES,
  type Framing,
} from "../framing.js";
import type { AcceptedBeat } from "./ingress.js";
import type { Plan } from "../plan.js";

/** A frame's headers as big-endian 16-bit words. Words past its end hold anything. */
export interface CapturedHeaders {
  readonly framing: Framing;
  readonly isIpv4: Value;
  /** The addresses and two VLAN tags, present or not. */
  readonly ethernet: readonly Value[];
  readonly ip: readonly Value[];
  readonly tcp: readonly Value[];
}

const ETHERTYPE = { ipv4: 0x0800, ipv6: 0x86dd, vlan: 0x8100, serviceVlan: 0x88a8 } as const;
const TCP_BYTES = TCP_HEADER_BYTES + TIMESTAMP_OPTION_BYTES;

export const bigEndianWords = (data: Value): Value[] =>
  data.split(16).map((word) => Concat(...word.split(8)));

/** Picks the header words out of the passing beats. Each has its own register, so nothing is buffered or counted. */
export function captureHeaders(m: Module, plan: Plan, beat: AcceptedBeat): CapturedHeaders {
  const { beatBytes } = plan;
  const places = placements(plan);
  const beatOf = (offset: number): number => Math.floor(offset / beatBytes);
  const wordAt = (words: readonly Value[], offset: number): Value => words[(offset % beatBytes) / 2];

  const headerBeats = beatOf(Math.max(...places.map(({ tcp }) => tcp)) + TCP_BYTES - 1) + 1;
  const position = m.register("position", headerBeats, 1);
  m.update(
    position,
    If(beat.last, 1, Concat(position.truncate(headerBeats - 1), Constant(0n, 1))),
    beat.valid,
  );
  const arriving = m.wire("arriving", Join(position.split(1).map((isHere) => isHere.and(beat.valid))));

  // The EtherTypes are read a stage early, because they steer the other words.
  const types = range(PARSED_VLAN_TAGS + 1).map((tags) => {
    const offset = ETHERTYPE_OFFSET + VLAN_TAG_BYTES * tags;
    const type = wordAt(bigEndianWords(beat.data), offset);
    const isVlan = type.eq(ETHERTYPE.vlan).or(type.eq(ETHERTYPE.serviceVlan));
    const isIpv6 = All(Constant(plan.ipv6, 1), type.eq(ETHERTYPE.ipv6));
    return m.pipe(
      `type${tags}`,
      { isVlan, isIpv4: type.eq(ETHERTYPE.ipv4), isIpv6 },
      arriving.bit(beatOf(offset)),
    );
  });
  const tags = m.wire(
    "tags",
    Concat(types[0].isVlan.and(types[1].isVlan), types[0].isVlan.andNot(types[1].isVlan)),
  );
  const framing = {
    tags,
    isIpv6: m.wire(
      "is_ipv6",
      Switch(
        tags,
        types.map(({ isIpv6 }) => isIpv6),
      ),
    ),
  };

  const present = m.pipe("present", arriving);
  const words = bigEndianWords(m.pipe("data", beat.data));
  const untagged = words.map((_, lane) =>
    m.wire(
      `untagged${lane}`,
      Switch(
        tags,
        types.map((_, count) => wordAt(words, 2 * lane + VLAN_TAG_BYTES * count)),
      ),
    ),
  );
  const captured = m.pipe("captured", {
    framing,
    isIpv4: Switch(
      tags,
      types.map(({ isIpv4 }) => isIpv4),
    ),
  });
  // Unless TCP can start in the beat with the last EtherType, there is a cycle more to work out where it is.
  // The framing then is that of an earlier beat.
  const isKnownEarly = beatOf(places[0].tcp) > beatOf(ETHERTYPE_OFFSET + VLAN_TAG_BYTES * PARSED_VLAN_TAGS);
  const hasTcpWord = (offset: number): Value => {
    const beats = isKnownEarly ? arriving : present;
    const isThere = Any(
      ...places.map((place) => isPlaced(anyStage(framing), place).and(beats.bit(beatOf(place.tcp + offset)))),
    );
    return isKnownEarly ? m.pipe(`has_tcp_word${offset / 2}`, isThere) : isThere;
  };
  const capture = (
    name: string,
    bytes: number,
    source: (offset: number) => [word: Value, isThere: Value],
  ): Value[] => range(bytes / 2).map((word) => m.pipe(`${name}_word${word}`, ...source(2 * word)));

  const [{ ip: ipStart }] = places;
  return {
    ...captured,
    ethernet: capture("ethernet", ETHERTYPE_OFFSET + VLAN_TAG_BYTES * PARSED_VLAN_TAGS, (offset) => [
      wordAt(words, offset),
      present.bit(beatOf(offset)),
    ]),
    ip: capture("ip", IPV6_HEADER_BYTES, (offset) => [
      wordAt(untagged, ipStart + offset),
      Switch(
        tags,
        types.map((_, count) => present.bit(beatOf(ipStart + VLAN_TAG_BYTES * count + offset))),
      ),
    ]),
    tcp: capture("tcp", TCP_BYTES, (offset) => [
      If(
        (isKnownEarly ? anyStage(captured.framing) : framing).isIpv6,
        wordAt(untagged, ipStart + IPV6_HEADER_BYTES + offset),
        wordAt(untagged, ipStart + IPV4_HEADER_BYTES + offset),
      ),
      hasTcpWord(offset),
    ]),
  };
}
