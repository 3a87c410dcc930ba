import { Concat, Constant, Gate, If, stageOf, type Module, type Value } from "../../lang/index.js";
import { Adders, foldsToOnes, type Term } from "../../lib/ones-complement.js";
import { TCP_FLAG, TCP_PROTOCOL, TIMESTAMP_OPTION_START } from "../framing.js";
import type { Header } from "./header-parser.js";
import type { Plan } from "../plan.js";

export type HeaderSumInputs = {
  readonly header: Header;
  readonly hasHeader: Value;
  readonly tcpBytes: Value;
};

/** A verified segment's share in the checksums of a unit. */
export type ChecksumShares = {
  /** The pseudo-header and TCP header words that a unit takes from its first segment, without the length. */
  readonly first: Value;
  /** The ACK number, window and timestamps, which it takes from its last segment. */
  readonly last: Value;
  readonly payload: Value;
  /** The IPv4 header without its length, TTL and checksum. */
  readonly ipFirst: Value;
  /** The pseudo-header without its length. */
  readonly pseudo: Value;
};

export type HeaderSums = Readonly<Record<"headerSum" | "ipIsGood", Value>>;

const OPTION_START_SUM = (TIMESTAMP_OPTION_START >>> 16) + (TIMESTAMP_OPTION_START & 0xffff);

export function headerSums(
  m: Module,
  plan: Plan,
  { header, hasHeader, tcpBytes }: HeaderSumInputs,
): HeaderSums & { shares: ChecksumShares } {
  m.describe("Sums the header words, grouped by what happens to them when segments merge.", {
    headerSum: "The sum of the pseudo-header and the first 20 bytes of TCP.",
    ipIsGood: "X3. IPv6 has no checksum to be wrong.",
    shares: "The segment's share in the checksums of a unit, if its own are right.",
  });
  const cadence = { valid: hasHeader, spacing: plan.lookupSpacing };
  const adders = new Adders(m, cadence);
  const words = (name: string, ...fields: Value[]): Term[] => adders.words(name, Concat(...fields));

  const addresses = adders.sum("addresses", words("addresses", header.key.addresses));
  const psh = header.flags.and(1 << TCP_FLAG.psh);
  const steadyFlags = header.flags.and(0xffff - (1 << TCP_FLAG.psh));
  const protocol = Constant(TCP_PROTOCOL, 16);
  const steady = adders.sum("steady", [
    addresses,
    ...words("steady", header.key.ports, header.seq, steadyFlags, header.urgent, protocol),
  ]);
  const feedback = adders.sum("feedback", words("feedback", header.ack, header.window));
  const headerSum = adders.sum("header", [
    steady,
    feedback,
    ...words("own", header.checksum, psh),
    ...adders.words("tcp_bytes", tcpBytes.truncate(16)),
  ]);

  const { hasTimestamp } = header;
  const stamps = adders.sum(
    "stamps",
    adders.words("stamps", m.pipe("masked_stamps", Gate(hasTimestamp, Concat(header.tsval, header.tsecr)))),
  );
  const optionStart = words("option_start", If(hasTimestamp, Constant(OPTION_START_SUM, 16), 0));
  // In a verified segment everything sums to zero, so the payload's sum is minus the headers'.
  const allHeaders = adders.fold(
    "all_headers_folded",
    adders.sum("all_headers", [headerSum, stamps, ...optionStart]),
  );
  const first = adders.fold("first_folded", adders.sum("first", [steady, ...optionStart]));
  const last = adders.fold("last_folded", adders.sum("last", [feedback, stamps]));

  const [ipChecksum, ttlAndProtocol, fragment, id, length, versionAndTos] = header.ipv4Start.split(16);
  const ipSteady = adders.sum("ip_steady", [
    addresses,
    ...words("ip_steady", versionAndTos, id, fragment, ttlAndProtocol.truncate(8).extend(16)),
  ]);
  const ipSum = adders.sum("ip_header", [
    ipSteady,
    ...words("ip_own", length, ttlAndProtocol.and(0xff00), ipChecksum),
  ]).value;
  const isIpv6 = m.at(header.key.isIpv6, stageOf(ipSum), cadence);

  return {
    headerSum: headerSum.value,
    ipIsGood: foldsToOnes(ipSum).or(isIpv6),
    shares: {
      first,
      last,
      payload: allHeaders.not(),
      pseudo: adders.fold("pseudo_folded", adders.sum("pseudo", [addresses, ...words("pseudo", protocol)])),
      ipFirst: adders.fold("ip_first_folded", ipSteady),
    },
  };
}
