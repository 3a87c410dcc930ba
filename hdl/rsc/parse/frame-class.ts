import {
  All,
  Any,
  Constant,
  First,
  If,
  inStage,
  Probe,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import { MOST_OPTION_WORDS, numberFor, tunnelBytes, type Placement } from "../framing.js";
import { bytesOf, ETHERNET, ETHERTYPE } from "../layouts.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { FlowIdentity } from "../seam.js";
import type { CapturedHeaders } from "./header-capture.js";
import type { IpFacts } from "./ip-header.js";
import { tunnelKind } from "./tunnel-capture.js";

/** C1 if it neither shows nor hides its ports. */
export type FrameClass = Readonly<Record<"showsPorts" | "hidesPorts" | "disabled", Value>> & {
  /** It can belong to no TCP connection, so the Aborts counter leaves it out. */
  readonly isOnlyUdp: Value;
  /** The frame's first IP header, and a tunnel's inner one, is a whole IPv4 header without options. */
  readonly hasIpChecksum: Value;
  readonly hasInnerIpChecksum: Value;
  /** Of that first IP header, whether or not the core merges them. */
  readonly layers: FlowIdentity["layers"];
};

export interface ClassInputs {
  readonly headers: CapturedHeaders;
  /** The frame is long enough for an IP header. */
  readonly hasHeader: Value;
  readonly bytes: Value;
  readonly settings: SettingValues;
}

/** Whether the frame reaches an offset, a stage later. */
type Reaches = (name: string, offsetOf: (place: Placement) => number) => Value;
type Datagram = Readonly<
  Record<"isWhole" | "isReadable" | "showsPorts" | "showsTcp" | "hidesTcp" | "hasChecksum", Value>
>;

const NO = Constant(0n, 1);
const PORT_BYTES = 4;

/** Every offset that matters is even, and less than 128 bytes past the first IP header. */
function reachOf(m: Module, plan: Plan, { headers, bytes, hasHeader }: ClassInputs): Reaches {
  const { steering, framing } = headers;
  const words = m
    .at(bytes, stageOf(framing) - 1)
    .slice(1)
    .extend(bytes.width);
  const beyond = m.pipe(
    "words_beyond_ip",
    words.sub(numberFor(plan, steering, words.width, ({ outer }) => outer.transport / 2)),
  );
  const [near, far] = [beyond.truncate(6), beyond.slice(6).any()];
  return (name, offsetOf) => {
    const needed = numberFor(
      plan,
      framing,
      near.width,
      (place) => Math.max(0, offsetOf(place) - place.outer.transport) / 2,
    );
    return m.pipeWithReset(`reaches_${name}`, All(hasHeader, beyond.msb.not(), far.or(near.ge(needed))));
  };
}

/** C1 and C2 for one IP header, which ends at `endOf`. */
function datagramOf(
  m: Module,
  name: string,
  facts: IpFacts,
  reaches: Reaches,
  endOf: (place: Placement) => number,
): Datagram {
  const isWhole = m.wire(
    `${name}_is_whole`,
    reaches(`${name}_end`, endOf).and(facts.isIpv4.or(facts.isIpv6)).note("C1"),
  );
  const isReadable = facts.hasOptions.or(facts.isFragment).not();
  const hasPorts = reaches(`${name}_ports`, (place) => endOf(place) + PORT_BYTES);
  const showsPorts = m.wire(`${name}_shows_ports`, All(isWhole, isReadable, hasPorts));
  return {
    ...{ isWhole, isReadable, showsPorts, showsTcp: showsPorts.and(facts.isTcp) },
    hidesTcp: isWhole.and(facts.isExtension.or(facts.isTcp.andNot(showsPorts))),
    hasChecksum: All(isWhole, facts.isIpv4, facts.hasOptions.not()),
  };
}

/** V1 and V2, for a frame that shows UDP ports. */
function tunnelOf(
  m: Module,
  { headers, settings }: ClassInputs,
  tunnel: NonNullable<CapturedHeaders["tunnel"]>,
  reaches: Reaches,
): Readonly<Record<"isTunnel" | "isReadable", Value>> & { readonly inner: Datagram } {
  const { framing } = headers;
  const { vxlan, geneve } = tunnel;
  const isKnown = m.pipe("tunnel_is_known", {
    vxlan: vxlan.hasVni,
    geneve: All(
      geneve.version.eq(0),
      geneve.type.eq(ETHERTYPE.ethernet),
      geneve.optionWords.le(MOST_OPTION_WORDS),
    ).note("V1"),
  });
  const innerIsTagged = m.pipe("inner_is_tagged", tunnel.innerIsTagged);
  const stage = stageOf(innerIsTagged);
  const [known, { isTunnel, isGeneve }] = [m.atWithReset(isKnown, stage), m.at(framing, stage)];
  // A frame that a register write has changed the kind of, since its port passed, was parsed as the wrong thing.
  const port = m.at(headers.udp.destinationPort, stage);
  const isNonZero = m.pipe("port_is_non_zero", m.at(headers.udp.destinationPort, stage - 1).any());
  const now = m.wire("kind_now", tunnelKind(port, settings, isNonZero));
  const hasInnerType = reaches("inner_type", ({ ip }) => ip);
  const isReadable = All(
    isTunnel.and(now.isTunnel).and(isGeneve.eq(now.isGeneve)),
    reaches("tunnel_header", ({ outer }) => outer.transport + tunnelBytes(0)),
    If(isGeneve, known.geneve, known.vxlan),
    reaches("inner_frame", ({ ip }) => ip - bytesOf(ETHERNET)),
    hasInnerType.and(innerIsTagged).not(),
  );
  const reachesInside: Reaches = (name, offsetOf) => hasInnerType.and(reaches(name, offsetOf));
  return {
    isTunnel: isTunnel.or(now.isTunnel),
    isReadable: m.wire("tunnel_is_readable", isReadable.note("V1")),
    inner: datagramOf(m, "inner", tunnel.innerFacts, reachesInside, ({ transport }) => transport),
  };
}

export const frameClassProbe = new Probe<{ readonly isTunnel: Value }>("the frame's class");

/** Sorts a frame by C1, C2, V2 and D1, and samples the enable bits for it. */
export function frameClass(m: Module, plan: Plan, inputs: ClassInputs): FrameClass {
  const { framing, facts, tunnel } = inputs.headers;
  const reaches = reachOf(m, plan, inputs);
  const settings = inStage(inputs.settings, stageOf(facts));
  const { enableUdp = NO, enableTunnels = NO } = settings;
  const [mergesUdp, mergesTunnels] = [plan.udp, plan.tunnels].map((has) => Constant(Boolean(has), 1));

  const first = datagramOf(m, "first", facts, reaches, ({ outer }) => outer.transport);
  const isUdp = All(mergesUdp.or(mergesTunnels), first.isWhole, facts.isUdp);
  const wrapped = tunnel && tunnelOf(m, { ...inputs, settings }, tunnel, reaches);
  const isTunnel = m.wire("is_tunnel", All(isUdp, first.showsPorts, wrapped?.isTunnel ?? NO));
  const isRead = isTunnel.and(wrapped?.isReadable ?? NO);
  const inside = (fact: keyof Datagram): Value => isRead.and(wrapped?.inner[fact] ?? NO);
  const isPlainUdp = m.wire("is_plain_udp", All(mergesUdp, isUdp, first.isReadable, isTunnel.not()));
  const hidesUdp = isUdp.andNot(first.isReadable);

  const versionIsOn = If(m.at(framing.isIpv6, stageOf(facts)), settings.enableIpv6, settings.enableIpv4);
  const anyUdpIsOn = enableUdp.or(enableTunnels);
  const isEnabled = First(
    [
      [isTunnel, enableTunnels.and(versionIsOn.or(isRead.not()))],
      [isPlainUdp, enableUdp],
      [hidesUdp, anyUdpIsOn],
    ],
    versionIsOn.or(facts.isExtension.and(anyUdpIsOn)),
  );
  frameClassProbe.offer(m, { isTunnel });
  return m.wire("class", {
    showsPorts: Any(first.showsTcp, isPlainUdp.and(first.showsPorts), inside("showsTcp")),
    hidesPorts: Any(
      first.hidesTcp,
      hidesUdp,
      isPlainUdp.andNot(first.showsPorts),
      isTunnel.andNot(isRead),
      inside("hidesTcp"),
    ).note("C2, V2, D1"),
    disabled: isEnabled.not().note("T5"),
    isOnlyUdp: isPlainUdp.or(hidesUdp.andNot(mergesTunnels)),
    hasIpChecksum: first.hasChecksum,
    hasInnerIpChecksum: inside("hasChecksum"),
    layers: {
      isIp: first.isWhole,
      hasTcpPorts: first.showsTcp,
      hasUdpPorts: first.showsPorts.and(facts.isUdp),
    },
  });
}
