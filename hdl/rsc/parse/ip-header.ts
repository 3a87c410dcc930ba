import { All, Any, Concat, If, type Module, type Value } from "../../lang/index.js";
import {
  bytesOf,
  IPV4,
  IPV4_HEADER_BYTES,
  IPV6,
  IPV6_EXTENSIONS,
  IPV6_HEADER_BYTES,
  PROTOCOL,
} from "../layouts.js";
import type { Captured, Passing } from "./passing.js";

/** The fields that both versions have, and those of IPv4 alone. */
export type IpFields = Readonly<Record<"dscp" | "ecn" | "ttl" | "id" | "dontFragment", Value>> & {
  /** The IPv6 flow label, or the IPv4 DF and reserved bits. */
  readonly marks: Value;
  /** The source and the destination, in pieces of 32 bits. Those of IPv4 are the second and third, among zeros. */
  readonly addresses: readonly Value[];
};

/** What the class of a frame depends on. */
export type IpFacts = Readonly<
  Record<"isIpv4" | "isIpv6" | "hasOptions" | "isFragment" | "isTcp" | "isUdp" | "isExtension", Value>
>;

export type IpWords = Readonly<Record<"start" | "addresses", Captured>>;

export type IpHeader = Readonly<Record<"isIpv6" | "length" | "protocol" | "checksum", Value>> & {
  readonly fields: IpFields;
  readonly words: IpWords;
  /** A stage later. */
  readonly facts: (type: Readonly<Record<"isIpv4" | "isIpv6", Value>>) => IpFacts;
};

/** Reads an IP header of either version. One without options is as long as `takesIpv6` says. */
export function captureIp(m: Module, name: string, passing: Passing, takesIpv6: Value): IpHeader {
  const afterStart = passing.after(bytesOf(IPV6));
  const isInIpv4 = (offset: number): boolean =>
    offset + bytesOf(IPV6) >= bytesOf(IPV4) && offset + bytesOf(IPV6) < IPV4_HEADER_BYTES;
  const words = {
    start: passing.capture(name, bytesOf(IPV4)),
    addresses: afterStart.capture(`${name}_address`, IPV6_HEADER_BYTES - bytesOf(IPV6), (offset) =>
      takesIpv6.or(Number(isInIpv4(offset))),
    ),
  };
  const v4 = passing.fields(`${name}v4`, IPV4, words.start.words);
  const v6 = passing.fields(`${name}v6`, IPV6, words.start.words);
  const isIpv6 = m.pipe(`${name}_is_ipv6`, takesIpv6);
  const { length, protocol, ...shared } = m.wire(name, {
    length: If(isIpv6, v6.length, v4.length),
    protocol: If(isIpv6, v6.protocol, v4.protocol),
    dscp: If(isIpv6, v6.dscp, v4.dscp),
    ecn: If(isIpv6, v6.ecn, v4.ecn),
    ttl: If(isIpv6, v6.ttl, v4.ttl),
    marks: If(isIpv6, v6.flowLabel, Concat(v4.reserved, v4.dontFragment).extend(20)).truncate(
      isIpv6.constant === 0n ? 2 : 20,
    ),
  });
  const pieces = Concat(...words.addresses.words)
    .split(32)
    .toReversed();
  const addresses = m.wire(
    `${name}_addresses`,
    pieces.map((piece) => afterStart.held(piece)),
  );
  return {
    ...{ isIpv6, length, protocol, checksum: v4.checksum, words },
    fields: { ...shared, id: v4.id, dontFragment: v4.dontFragment, addresses },
    facts: (type) =>
      m.pipe(`${name}_sees`, {
        isIpv4: All(type.isIpv4, v4.version.eq(4), v4.headerWords.ge(5)),
        isIpv6: type.isIpv6.and(v6.version.eq(6)),
        hasOptions: v4.headerWords.ne(5).andNot(isIpv6),
        isFragment: v4.moreFragments.or(v4.fragmentOffset.any()).andNot(isIpv6),
        isTcp: protocol.eq(PROTOCOL.tcp),
        isUdp: protocol.eq(PROTOCOL.udp),
        isExtension: isIpv6.and(Any(...IPV6_EXTENSIONS.map((next) => v6.protocol.eq(next)))),
      }),
  };
}
