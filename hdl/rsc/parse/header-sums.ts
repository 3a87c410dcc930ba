import { Concat, Constant, If, range, stageOf, type Module, type Value } from "../../lang/index.js";
import { Adders, foldsToOnes, type Term } from "../../lib/ones-complement.js";
import { MOST_OPTION_WORDS, numberFor, tunnelBytes, type Framing } from "../framing.js";
import { bytesOf, ETHERNET, IPV6, PROTOCOL, TCP_HEADER_BYTES, UDP_HEADER_BYTES } from "../layouts.js";
import type { Plan } from "../plan.js";
import type { HeaderWords } from "./header-parser.js";
import { wordSum } from "./word-sum.js";

export type HeaderSumInputs = Readonly<
  Record<"hasHeader" | "isLong" | "ttl" | "transportBytes" | "payloadBytes", Value>
> & {
  readonly words: HeaderWords;
  readonly framing: Framing;
};

/** A verified segment's share in the checksums of a unit. */
export type ChecksumShares = {
  /** The sum of its headers, which is minus the sum of its payload. */
  readonly headers: Value;
  /** The one word that a unit takes from its first segment and that no rule compares: see `incrementalChecksum`. */
  readonly own: Value;
  /** Minus that word and the checksum field. */
  readonly withoutOwn: Value;
  /** The IPv4 header without its TTL and checksum. */
  readonly ip: Value;
  readonly pseudoHeader: Value;
};

export type HeaderSums = Readonly<Record<"ipIsGood" | "innerIpIsGood", Value>> & {
  /** The pseudo-header, and all from there to the payload of a segment that can merge. */
  readonly headerSum: Value;
  /** Provided that the inner checksum is right, and the lengths agree. */
  readonly outerUdpIsGood: Value;
};

const YES = Constant(1n, 1);

/**
 * With a right TCP checksum, all from the inner addresses on sums to minus the inner length and protocol. So the outer
 * UDP checksum is checked without a second pass over the payload.
 */
function outerChecks(
  m: Module,
  plan: Plan,
  framing: Framing,
  outer: NonNullable<HeaderWords["outer"]>,
  innerStart: Term,
): Readonly<Record<"ip" | "udp", Value>> {
  const adders = new Adders(m);
  const addresses = wordSum(m, "outer_addresses", outer.ip.addresses);
  const options = range(MOST_OPTION_WORDS).map((words) => ({
    from: tunnelBytes(words) + bytesOf(ETHERNET),
    when: m.wire(`has_option${words}`, outer.optionWords.gt(words)),
  }));
  const pseudoHeaders = numberFor(
    plan,
    framing,
    8,
    (place) => place.transport - place.outer.transport + PROTOCOL.udp - PROTOCOL.tcp,
  );
  const udp = [
    addresses,
    wordSum(m, "wrapping", outer.wrapping, options),
    innerStart,
    adders.term("pseudo_headers", pseudoHeaders),
  ];
  return m.pipe("outer_is_good", {
    ip: foldsToOnes(
      adders.sum("outer_ip", [addresses, wordSum(m, "outer_ip_start", outer.ip.start)]).value,
    ).note("V3"),
    udp: foldsToOnes(adders.sum("outer_udp", udp).value).note("V3"),
  });
}

export function headerSums(
  m: Module,
  plan: Plan,
  inputs: HeaderSumInputs,
): { sums: HeaderSums; shares: ChecksumShares } {
  m.describe("Sums the header words, and checks the checksums that need no payload.", {
    sums: "For the verifier.",
    shares: "A verified segment's share in the checksums of a unit.",
  });
  const { words, framing, hasHeader } = inputs;
  const adders = new Adders(m);
  const isTcp = m.wire("is_tcp", framing.isUdp.not());
  const addresses = wordSum(m, "addresses", words.ip.addresses);
  const protocol = adders.term("protocol", If(isTcp, PROTOCOL.tcp, Constant(PROTOCOL.udp, 5)));
  const length = adders.term("length", inputs.transportBytes.truncate(16));
  const pseudoHeader = adders.sum("pseudo_header", [addresses, protocol, length]);
  const transport = wordSum(m, "transport", words.transport, [
    { from: UDP_HEADER_BYTES, when: isTcp },
    { from: TCP_HEADER_BYTES, when: inputs.isLong },
  ]);
  const headerSum = adders.sum("header", [pseudoHeader, transport]);

  // IPv6's addresses start earlier, and must not count twice in a tunnel's UDP checksum.
  const ipv4Only = words.outer
    ? [{ from: bytesOf(IPV6), when: m.wire("is_ipv4", framing.isIpv6.not()) }]
    : [];
  const ipStart = wordSum(m, "ip_start", words.ip.start, ipv4Only);
  const ipIsGood = m.pipe(
    "ip_is_good",
    foldsToOnes(adders.sum("ip_header", [addresses, ipStart]).value).note("X3"),
  );
  const outer = words.outer && outerChecks(m, plan, framing, words.outer, ipStart);

  const cadence = { valid: hasHeader, spacing: plan.lookupSpacing };
  const udpLengths = Concat(inputs.payloadBytes, Constant(0n, 1)).extend(16);
  const late = stageOf(plan.udp ? udpLengths : words.urgent);
  const { isUdp, urgent, checksum } = m.at(
    { urgent: words.urgent, checksum: words.checksum, isUdp: framing.isUdp },
    late,
    cadence,
  );
  const own = m.wire("own", If(isUdp, udpLengths, urgent));
  const ttlWord = Concat(inputs.ttl, Constant(0n, 8));
  return {
    sums: {
      headerSum: headerSum.value,
      ipIsGood: outer?.ip ?? ipIsGood,
      innerIpIsGood: outer ? ipIsGood : YES,
      outerUdpIsGood: outer?.udp ?? YES,
    },
    // In a verified header or segment everything sums to zero, so a part's sum is minus the rest.
    shares: {
      headers: adders.fold("header_folded", headerSum),
      own,
      withoutOwn: m.pipe("without_own", own.not().addWithCarry(checksum.not())),
      ip: m.pipe("ip_share", words.ipChecksum.not().addWithCarry(ttlWord.not())),
      pseudoHeader:
        plan.delivery === "virtio" ? adders.fold("pseudo_header_folded", pseudoHeader) : Constant(0n, 16),
    },
  };
}
