// Where the headers lie in a frame.
import { bitsFor, Concat, Constant, If, range, Switch, type Value } from "../lang/index.js";
import {
  bytesOf,
  ETHERNET,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION_BYTES,
  UDP_HEADER_BYTES,
  VLAN_TAG,
  VXLAN,
} from "./layouts.js";
import type { Hardware } from "./params.js";

/** `isIpv6` and `isUdp` tell of the frame inside a tunnel, if there is one. What a core leaves out is a constant 0. */
export type Framing = Readonly<
  Record<"tags" | "isIpv6" | "isUdp" | "isTunnel" | "isGeneve" | "outerIsIpv6" | "optionWords", Value>
>;

export const PARSED_VLAN_TAGS = 2;
/** V1: Geneve's options, in words of four bytes. */
export const MOST_OPTION_WORDS = 2;

export const ipHeaderBytes = (isIpv6: boolean): number => (isIpv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES);
/** From the outer UDP header to the inner frame. */
export const tunnelBytes = (optionWords: number): number =>
  UDP_HEADER_BYTES + bytesOf(VXLAN) + 4 * optionWords;

/** An IP header, and the TCP or UDP header after it. */
export interface IpPlacement {
  readonly isIpv6: boolean;
  readonly ip: number;
  readonly transport: number;
}

/** One of the places where a connection's headers can be. `outer` is the frame's first IP header, with a tunnel or none. */
export interface Placement extends IpPlacement {
  readonly tags: number;
  readonly isTunnel: boolean;
  readonly outer: IpPlacement;
}

/** Each field of a framing that moves the headers, and how many values it has. */
function choicesOf(hardware: Hardware, mostTags: number): [keyof Framing, number][] {
  const versions = hardware.ipv6 ? 2 : 1;
  return [
    ["isTunnel", hardware.tunnels ? 2 : 1],
    ["tags", mostTags + 1],
    ["outerIsIpv6", hardware.tunnels ? versions : 1],
    ["optionWords", hardware.tunnels ? MOST_OPTION_WORDS + 1 : 1],
    ["isIpv6", versions],
  ];
}

function placementOf([isTunnel, tags, outerIsIpv6, optionWords, isIpv6]: readonly number[]): Placement {
  const ipAt = (ethernet: number, version: number): IpPlacement => {
    const ip = ethernet + bytesOf(ETHERNET);
    return { isIpv6: version > 0, ip, transport: ip + ipHeaderBytes(version > 0) };
  };
  const outer = ipAt(tags * bytesOf(VLAN_TAG), isTunnel ? outerIsIpv6 : isIpv6);
  const inner = isTunnel ? ipAt(outer.transport + tunnelBytes(optionWords), isIpv6) : outer;
  return { ...inner, tags, isTunnel: isTunnel > 0, outer };
}

/** Every place, some more than once. */
export function placements(hardware: Hardware, mostTags: number = PARSED_VLAN_TAGS): Placement[] {
  return choicesOf(hardware, mostTags)
    .reduce<number[][]>(
      (all, [, count]) => all.flatMap((picks) => range(count).map((n) => [...picks, n])),
      [[]],
    )
    .map(placementOf);
}

/** A number that depends on where the headers lie, as a table. It looks only at the fields that change it. */
export function numberFor(
  hardware: Hardware,
  framing: Framing,
  width: number,
  numberOf: (place: Placement) => number,
): Value {
  const choices = choicesOf(hardware, PARSED_VLAN_TAGS);
  const bits = bitsFor(Math.max(...placements(hardware).map(numberOf)));
  const table = (picks: readonly number[]): { entries: string; value: Value } => {
    if (picks.length === choices.length) {
      const number = numberOf(placementOf(picks));
      return { entries: String(number), value: Constant(number, bits) };
    }
    const [field, count] = choices[picks.length];
    const rows = range(count).map((pick) => table([...picks, pick]));
    if (rows.every(({ entries }) => entries === rows[0].entries)) return rows[0];
    const entries = `${field}(${rows.map((row) => row.entries).join()})`;
    return {
      entries,
      value: Switch(
        framing[field],
        rows.map(({ value }) => value),
      ),
    };
  };
  return table([]).value.extend(width);
}

/** The offset from which the IP length field counts. */
export const lengthBase = ({ isIpv6, ip, transport }: IpPlacement): number => (isIpv6 ? transport : ip);

/** Of a segment that can merge. */
export const longestHeaderBytes = (hardware: Hardware): number =>
  Math.max(...placements({ ...hardware, ipv6: true }).map(({ transport }) => transport)) +
  TCP_HEADER_BYTES +
  TIMESTAMP_OPTION_BYTES;

/** The code of `KINDS`. */
export const kindOf = ({
  isUdp,
  isTunnel,
  isGeneve,
}: Pick<Framing, "isUdp" | "isTunnel" | "isGeneve">): Value => Concat(isTunnel, isUdp.or(isGeneve));

/** Up to the payload of a segment that can merge, from the start of its TCP or UDP header. */
export const transportBytes = (isUdp: Value, hasTimestamp: Value, width: number): Value =>
  If(
    isUdp,
    UDP_HEADER_BYTES,
    If(hasTimestamp, TCP_HEADER_BYTES + TIMESTAMP_OPTION_BYTES, Constant(TCP_HEADER_BYTES, width)),
  );
