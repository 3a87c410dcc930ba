import {
  All,
  Any,
  Concat,
  Constant,
  If,
  range,
  stageOf,
  type Fields,
  type Module,
  type Value,
} from "../../lang/index.js";
import { holdsFor, TCP_PROTOCOL, TIMESTAMP_OPTION_START, type Framing } from "../framing.js";
import { SHORTEST_IP_FRAME } from "../geometry.js";
import { IPV4, IPV6, TCP, TIMESTAMP } from "../layouts.js";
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
  Record<
    "valid" | "bytes" | "user" | "id" | "ipLength" | "hasIpChecksum" | "hidesPorts" | "showsPorts",
    Value
  >
> & {
  readonly framing: Framing;
};

export type ParserInputs = { readonly beat: AcceptedBeat; readonly frame: AdmittedFrame };

export type ParserOutputs = { readonly outline: Outline; readonly header: Header; readonly hasHeader: Value };

type IpHeaders = { readonly v4: Fields<typeof IPV4>; readonly v6: Fields<typeof IPV6> };

const IPV6_EXTENSIONS = [0, 43, 44, 60];

function headerOf(
  m: Module,
  plan: Plan,
  captured: CapturedHeaders,
  { v4, v6 }: IpHeaders,
  streamId: Value,
): Header {
  const { isIpv6, tags } = captured.framing;
  const ethernet = (from: number, count: number): Value =>
    Concat(...captured.ethernet.slice(from, from + count));
  const { ports, ...tcp } = m.unpack("tcp", Concat(...captured.tcp.slice(0, 10)), TCP);
  const { start, ...stamps } = m.unpack("option", Concat(...captured.tcp.slice(10)), TIMESTAMP);
  const ipv6Only = (bits: Value): Value => If(isIpv6, bits, 0);
  return {
    key: {
      isIpv6,
      addresses: Concat(
        ipv6Only(v6.addresses.slice(224)),
        v4.addresses,
        ipv6Only(v6.addresses.truncate(160)),
      ),
      ports,
    },
    macs: ethernet(0, 6),
    vlanTags: Concat(
      ...range(plan.vlanTags).map((tag) => If(tags.slice(tag).any(), ethernet(6 + 2 * tag, 2), 0)),
    ),
    streamId,
    dscp: If(isIpv6, v6.dscp, v4.dscp),
    ecn: If(isIpv6, v6.ecn, v4.ecn),
    ipMarks: If(isIpv6, v6.flowLabel, v4.marks.extend(20)),
    ipId: v4.id,
    ttl: If(isIpv6, v6.ttl, v4.ttl),
    ipv4Start: Concat(...captured.ip.slice(0, 6)),
    ...tcp,
    hasTimestamp: All(
      Constant(plan.timestamps, 1),
      tcp.flags.slice(12).eq(8),
      start.eq(TIMESTAMP_OPTION_START),
    ),
    ...(plan.timestamps ? stamps : { tsval: Constant(0n, 32), tsecr: Constant(0n, 32) }),
  };
}

export function headerParser(m: Module, plan: Plan, { beat, frame }: ParserInputs): ParserOutputs {
  m.describe("Finds the Ethernet, IP and TCP headers, and sorts out rules C1 and C2.", {
    outline: "What is known of any frame, however short.",
    header: "The fields of the headers, if the frame has them.",
    hasHeader: "The frame is long enough for an IP header.",
  });
  m.head(
    stageOf(beat),
    "read the EtherTypes",
    "catch each header word as it passes",
    "split the headers into fields",
    "sort the frame",
  );
  const captured = captureHeaders(m, plan, beat);
  const { framing } = captured;
  const v4 = m.unpack("ipv4", Concat(...captured.ip.slice(0, 10)), IPV4);
  const v6 = m.unpack("ipv6", Concat(...captured.ip), IPV6);
  const { bytes, user, id } = m.pipe("frame", { bytes: frame.bytes, user: frame.user, id: frame.id });

  const lengthFlags = new Map<number, Value>();
  const reaches = (length: number): Value => {
    if (!lengthFlags.has(length))
      lengthFlags.set(length, m.pipeWithReset(`reaches_${length}`, frame.valid.and(frame.bytes.ge(length))));
    return lengthFlags.get(length) as Value;
  };
  // Registered apart and combined in the next stage, to keep both shallow.
  const sees = {
    ...m.pipeWithReset("sees", {
      ipHeader: holdsFor(plan, framing, ({ tcp }) => reaches(tcp)),
      ports: holdsFor(plan, framing, ({ tcp }) => reaches(tcp + 4)),
    }),
    ...m.pipe("sees", {
      ipv4: All(captured.isIpv4, v4.version.eq(4), v4.ihl.ge(5)).note("C1"),
      ipv6: framing.isIpv6.and(v6.version.eq(6)).note("C1"),
      noOptions: v4.ihl.eq(5).note("C2"),
      fragment: v4.fragment.any().note("C2: MF or an offset"),
      tcpInIpv4: v4.protocol.eq(TCP_PROTOCOL).note("TCP"),
      tcpInIpv6: v6.protocol.eq(TCP_PROTOCOL).note("TCP"),
      extension: Any(...IPV6_EXTENSIONS.map((protocol) => v6.protocol.eq(protocol))).note(
        "C2: hop-by-hop, routing, fragment or destination options",
      ),
    }),
  };
  const mayBeTcp = Any(sees.ipv4.and(sees.tcpInIpv4), sees.ipv6.and(sees.tcpInIpv6.or(sees.extension)));
  const isPlainTcp = Any(
    All(sees.ipv4, sees.tcpInIpv4, sees.noOptions, sees.fragment.not()),
    sees.ipv6.and(sees.tcpInIpv6),
  );
  const showsPorts = m.wire("shows_ports", sees.ports.and(isPlainTcp));
  const parsed = stageOf(showsPorts);
  const outline = {
    ...m.pipe("parsed", { bytes, user, id, framing, ipLength: If(framing.isIpv6, v6.length, v4.length) }),
    valid: m.atWithReset(frame.valid, parsed),
    hasIpChecksum: All(sees.ipHeader, sees.ipv4, sees.noOptions),
    hidesPorts: All(sees.ipHeader, mayBeTcp, showsPorts.not()).note("C2"),
    showsPorts,
  };

  const hasHeader = reaches(SHORTEST_IP_FRAME);
  const header = m.wire("field", headerOf(m, plan, captured, { v4, v6 }, id));
  return {
    outline,
    hasHeader: m.at(hasHeader, parsed),
    header: m.at(header, parsed, { valid: hasHeader, spacing: plan.lookupSpacing }),
  };
}
