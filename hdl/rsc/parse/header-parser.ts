import { All, Any, Concat, Constant, If, range, type Module, type Value } from "../../lang/index.js";
import { timed } from "../../lib/timed.js";
import { holdsFor, TCP_PROTOCOL, TIMESTAMP_OPTION_START, type Framing } from "../framing.js";
import { SHORTEST_IP_FRAME } from "../geometry.js";
import { captureHeaders, type CapturedHeaders } from "./header-capture.js";
import type { AcceptedBeat, AdmittedFrame } from "./ingress.js";
import type { Plan } from "../plan.js";

/** What names a connection. IPv4 addresses lie where bytes 12 to 19 of the IP header are, among zeros. */
export type ConnectionKey = Readonly<Record<"isIpv6" | "addresses" | "ports", Value>>;

export type Header = Readonly<
  Record<
    | "macs"
    | "vlanTags"
    | "streamId"
    | "dscp"
    | "ecn"
    | "ipId"
    | "ttl"
    | "seq"
    | "ack"
    | "flags"
    | "window"
    | "checksum"
    | "urgent"
    | "hasTimestamp"
    | "tsval"
    | "tsecr",
    Value
  >
> & {
  readonly key: ConnectionKey;
  /** The IPv6 flow label, or the IPv4 DF and reserved bits. */
  readonly ipMarks: Value;
  /** The 12 bytes of an IPv4 header before its addresses. */
  readonly ipv4Start: Value;
};

/** What is known of any frame, however short. `ipLength` and `framing` also follow the beats before the last. */
export type Outline = Readonly<
  Record<"bytes" | "user" | "id" | "ipLength" | "hasIpChecksum" | "hidesPorts" | "showsPorts", Value>
> & {
  readonly framing: Framing;
};

export type ParserOutputs = {
  /** In the stage `parsed`, as are `header` and `hasHeader`. */
  readonly outline: Outline;
  readonly header: Header;
  /** The frame is long enough for `header` to mean something. Such frames are `lookupSpacing` apart. */
  readonly hasHeader: Value;
  /** In the stage `entry`, and in the stage after it. */
  readonly toRemember: Header;
  readonly toCompare: Header;
  /** In the stage `decided`. */
  readonly toSummarize: Header;
};

/** Hop-by-hop, routing, fragment and destination options. */
const IPV6_EXTENSIONS = [0, 43, 44, 60];

function headerOf(plan: Plan, { framing, ethernet, ip, tcp }: CapturedHeaders, streamId: Value): Header {
  const { isIpv6, tags } = framing;
  const join = (words: readonly Value[], from: number, count: number): Value =>
    Concat(...words.slice(from, from + count));
  const trafficClass = If(isIpv6, ip[0].slice(4, 8), ip[0].truncate(8));
  const stamp = (from: number): Value => (plan.timestamps ? join(tcp, from, 2) : Constant(0n, 32));
  return {
    key: {
      isIpv6,
      addresses: Concat(If(isIpv6, join(ip, 4, 2), 0), join(ip, 6, 4), If(isIpv6, join(ip, 10, 10), 0)),
      ports: join(tcp, 0, 2),
    },
    macs: join(ethernet, 0, 6),
    vlanTags: Concat(
      ...range(plan.vlanTags).map((tag) => If(tags.slice(tag).any(), join(ethernet, 6 + 2 * tag, 2), 0)),
    ),
    streamId,
    dscp: trafficClass.slice(2),
    ecn: trafficClass.truncate(2),
    ipMarks: If(isIpv6, join(ip, 0, 2).truncate(20), ip[3].slice(14).extend(20)),
    ipId: ip[2],
    ttl: If(isIpv6, ip[3].truncate(8), ip[4].slice(8)),
    ipv4Start: join(ip, 0, 6),
    seq: join(tcp, 2, 2),
    ack: join(tcp, 4, 2),
    flags: tcp[6],
    window: tcp[7],
    checksum: tcp[8],
    urgent: tcp[9],
    hasTimestamp: All(
      Constant(plan.timestamps, 1),
      tcp[6].slice(12).eq(8),
      join(tcp, 10, 2).eq(TIMESTAMP_OPTION_START),
    ),
    tsval: stamp(12),
    tsecr: stamp(14),
  };
}

export function headerParser(
  m: Module,
  plan: Plan,
  { beat, frame }: { beat: AcceptedBeat; frame: AdmittedFrame },
): ParserOutputs {
  m.description = "Finds the Ethernet, IP and TCP headers, and sorts out rules C1 and C2.";
  const { stages } = plan;
  const captured = captureHeaders(m, plan, beat);
  const { framing, ip } = captured;
  const { bytes, user, id } = m.pipe("frame", { bytes: frame.bytes, user: frame.user, id: frame.id });

  const lengthFlags = new Map<number, Value>();
  const reaches = (length: number): Value => {
    if (!lengthFlags.has(length))
      lengthFlags.set(length, m.pipeWithReset(`reaches_${length}`, frame.valid.and(frame.bytes.ge(length))));
    return lengthFlags.get(length) as Value;
  };
  const [version, headerWords] = [ip[0].slice(12), ip[0].slice(8, 4)];
  const nextHeader = ip[3].slice(8);
  // Registered apart and combined in the next stage, to keep both shallow.
  const sees = {
    ...m.pipeWithReset("sees", {
      ipHeader: holdsFor(plan, framing, ({ tcp }) => reaches(tcp)),
      ports: holdsFor(plan, framing, ({ tcp }) => reaches(tcp + 4)),
    }),
    ...m.pipe("sees", {
      ipv4: All(captured.isIpv4, version.eq(4), headerWords.ge(5)),
      ipv6: framing.isIpv6.and(version.eq(6)),
      noOptions: headerWords.eq(5),
      fragment: ip[3].truncate(14).any(),
      tcpInIpv4: ip[4].truncate(8).eq(TCP_PROTOCOL),
      tcpInIpv6: nextHeader.eq(TCP_PROTOCOL),
      extension: Any(...IPV6_EXTENSIONS.map((protocol) => nextHeader.eq(protocol))),
    }),
  };
  const mayBeTcp = Any(sees.ipv4.and(sees.tcpInIpv4), sees.ipv6.and(sees.tcpInIpv6.or(sees.extension)));
  const isPlainTcp = Any(
    All(sees.ipv4, sees.tcpInIpv4, sees.noOptions, sees.fragment.not()),
    sees.ipv6.and(sees.tcpInIpv6),
  );
  const showsPorts = m.wire("shows_ports", sees.ports.and(isPlainTcp));
  const outline = {
    ...m.pipe("parsed", { bytes, user, id, framing, ipLength: If(framing.isIpv6, ip[2], ip[1]) }),
    hasIpChecksum: All(sees.ipHeader, sees.ipv4, sees.noOptions),
    hidesPorts: All(sees.ipHeader, mayBeTcp, showsPorts.not()),
    showsPorts,
  };

  const hasHeader = timed(m, "has_header", stages.captured, reaches(SHORTEST_IP_FRAME));
  const header = timed(m, "header", stages.captured, headerOf(plan, captured, id), {
    valid: hasHeader,
    spacing: plan.lookupSpacing,
  });
  return {
    outline,
    hasHeader: hasHeader.at(stages.parsed),
    header: header.at(stages.parsed),
    toRemember: header.at(stages.entry),
    toCompare: header.at(stages.entry + 1),
    toSummarize: header.at(stages.decided),
  };
}
