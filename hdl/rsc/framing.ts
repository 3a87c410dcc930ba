// Where the headers lie in a frame.
import { All, bitsFor, Constant, OneOf, type Value } from "../lang/index.js";
import type { Hardware } from "./params.js";

export type Framing = { readonly tags: Value; readonly isIpv6: Value };

export const ETHERTYPE_OFFSET = 12;
export const VLAN_TAG_BYTES = 4;
export const PARSED_VLAN_TAGS = 2;
export const IPV4_HEADER_BYTES = 20;
export const IPV6_HEADER_BYTES = 40;
export const TCP_HEADER_BYTES = 20;
export const TIMESTAMP_OPTION_BYTES = 12;
/** NOP, NOP, timestamp, length 10. */
export const TIMESTAMP_OPTION_START = 0x0101080a;
/** Of a segment that can merge: two tags, IPv6 and a timestamp. */
export const LONGEST_HEADER_BYTES = 94;
export const TCP_PROTOCOL = 6;

/** Bits of the 16-bit word that holds the data offset and the flags. */
export const TCP_FLAG = { psh: 3, ack: 4, ece: 6, cwr: 7 } as const;

/** One of the places where the headers can be. */
export interface Placement {
  readonly tags: number;
  readonly isIpv6: boolean;
  readonly ip: number;
  readonly tcp: number;
}

export function placements(hardware: Hardware, mostTags: number = PARSED_VLAN_TAGS): Placement[] {
  return [0, 1, 2].slice(0, mostTags + 1).flatMap((tags) =>
    (hardware.ipv6 ? [false, true] : [false]).map((isIpv6) => {
      const ip = ETHERTYPE_OFFSET + 2 + VLAN_TAG_BYTES * tags;
      return { tags, isIpv6, ip, tcp: ip + (isIpv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES) };
    }),
  );
}

export const isPlaced = (framing: Framing, { tags, isIpv6 }: Placement): Value =>
  All(framing.tags.eq(tags), isIpv6 ? framing.isIpv6 : framing.isIpv6.not());

/** A condition that depends on where the headers lie. */
export const holdsFor = (
  hardware: Hardware,
  framing: Framing,
  condition: (place: Placement) => Value,
): Value =>
  OneOf(
    1,
    placements(hardware).map((place) => [isPlaced(framing, place), condition(place)]),
  );

/** A number that depends on where the headers lie. */
export function numberFor(
  hardware: Hardware,
  framing: Framing,
  width: number,
  numberOf: (place: Placement) => number,
): Value {
  const places = placements(hardware);
  const bits = bitsFor(Math.max(...places.map(numberOf)));
  return OneOf(
    bits,
    places.map((place) => [isPlaced(framing, place), Constant(numberOf(place), bits)]),
  ).extend(width);
}

/** The offset from which the IP length field counts. */
export const lengthBase = ({ isIpv6, ip, tcp }: Placement): number => (isIpv6 ? tcp : ip);
