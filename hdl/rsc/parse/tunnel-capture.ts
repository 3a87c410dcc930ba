import {
  All,
  Concat,
  Constant,
  If,
  range,
  stageOf,
  Switch,
  type Fields,
  type Module,
  type Value,
} from "../../lang/index.js";
import { ipHeaderBytes, MOST_OPTION_WORDS, tunnelBytes, type Framing } from "../framing.js";
import {
  bytesOf,
  ETHERNET,
  ETHERTYPE,
  GENEVE,
  GENEVE_OPTIONS,
  offsetOf,
  PROTOCOL,
  UDP,
  UDP_HEADER_BYTES,
  VXLAN,
} from "../layouts.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { AcceptedBeat } from "./ingress.js";
import { captureIp, type IpHeader } from "./ip-header.js";
import { Passing, type Captured } from "./passing.js";

export type TunnelKind = Pick<Framing, "isTunnel" | "isGeneve">;

/** What would lie before the inner frame. It is caught for every frame, two stages before the connection's headers. */
export interface TunnelHeaders {
  readonly ip: IpHeader;
  readonly udp: Fields<typeof UDP>;
  readonly vxlan: Fields<typeof VXLAN>;
  readonly geneve: Fields<typeof GENEVE>;
  readonly options: readonly Value[];
  /** From the UDP header to the inner IP header, if there were the most options. */
  readonly wrapping: Captured;
  readonly route: TunnelKind & Pick<Framing, "outerIsIpv6" | "optionWords">;
  /** The frame that holds the connection's headers, without tags, and the IP version that its EtherType suggests. */
  readonly onward: { readonly ethernet: Passing; readonly isIpv6: Value };
}

export interface TunnelInputs {
  readonly beat: AcceptedBeat;
  readonly untagged: Passing;
  readonly isIpv6: Value;
  readonly settings: SettingValues;
}

/** What a UDP datagram to this port is. Port 0 is off, and VXLAN wins if the two are equal. */
export function tunnelKind(
  port: Value,
  { vxlanPort, genevePort }: SettingValues,
  isNonZero = port.any(),
): TunnelKind {
  const [isVxlan, isGeneve] = [vxlanPort, genevePort].map((setting) => port.eq(setting ?? 0).and(isNonZero));
  return { isTunnel: isVxlan.or(isGeneve), isGeneve: isGeneve.andNot(isVxlan) };
}

/** Until a tunnel's port has passed, the frame goes on as it is. From that beat on, its inner frame does. */
export function captureTunnel(
  m: Module,
  plan: Plan,
  { beat, untagged, isIpv6, settings }: TunnelInputs,
): TunnelHeaders {
  const datagram = untagged.after(bytesOf(ETHERNET));
  const ip = captureIp(m, "outer_ip", datagram, isIpv6);
  const payload = datagram.skip("outer_payload", isIpv6, [false, true].map(ipHeaderBytes));
  const innerOffsets = range(MOST_OPTION_WORDS + 1).map(tunnelBytes);
  const wrapping = payload.capture("wrapping", innerOffsets[MOST_OPTION_WORDS] + bytesOf(ETHERNET));
  const wordsFrom = (offset: number): Value[] => wrapping.words.slice(offset / 2);
  const udp = payload.fields("udp", UDP, wrapping.words);
  const vxlan = payload.after(UDP_HEADER_BYTES).fields("vxlan", VXLAN, wordsFrom(UDP_HEADER_BYTES));
  const geneve = payload.after(UDP_HEADER_BYTES).fields("geneve", GENEVE, wordsFrom(UDP_HEADER_BYTES));
  const options = payload
    .after(innerOffsets[0])
    .fields("geneve_option", GENEVE_OPTIONS, wordsFrom(innerOffsets[0]));

  // The port is looked up once, so that a register write cannot turn the parser away in the middle of a header.
  const [plainLater, payloadLater] = [untagged.piped("plain1"), payload.piped("wrapped1")];
  const hasPort = payloadLater.arrives(offsetOf(UDP, "destinationPort"));
  const byPort = tunnelKind(udp.destinationPort, settings);
  const known = m.register("known", { isTunnel: 1, isGeneve: 1 });
  const kindBit = (bit: keyof TunnelKind): Value =>
    If(
      hasPort,
      byPort[bit].and(ip.protocol.eq(PROTOCOL.udp)),
      known[bit].andNot(m.at(beat.first, stageOf(hasPort))),
    );
  const kind = m.wire("kind", { isTunnel: kindBit("isTunnel"), isGeneve: kindBit("isGeneve") });

  const claimedWords = geneve.optionWords.truncate(2);
  const optionWords = If(kind.isGeneve, claimedWords, 0);
  // One bit tells the two EtherTypes apart. The whole type is checked later.
  const typeBit = Math.floor(Math.log2(ETHERTYPE.ipv6));
  const suggestsIpv6 = innerOffsets.map((offset) =>
    All(Constant(plan.ipv6, 1), wordsFrom(offset + offsetOf(ETHERNET, "type"))[0].bit(typeBit)),
  );
  const innerIsIpv6 = If(kind.isGeneve, Switch(claimedWords, suggestsIpv6), suggestsIpv6[0]);
  const steer = m.pipe("steer", {
    path: Concat(optionWords.any(), kind.isTunnel.andNot(optionWords.bit(0))).note(
      "0 plain, or 1 more than the option words",
    ),
    isIpv6: If(kind.isTunnel, innerIsIpv6, ip.isIpv6),
    optionWords,
  });
  const [plain, wrapped] = [plainLater.piped("plain2"), payloadLater.piped("wrapped2")];
  const ethernet = Passing.choose("ethernet", steer.path, [
    plain,
    ...innerOffsets.map((offset) => wrapped.after(offset)),
  ]);
  return {
    ...{ ip, udp, vxlan, geneve, options: Object.values(options), wrapping },
    route: { ...m.update(known, kind), optionWords: steer.optionWords, outerIsIpv6: ip.isIpv6 },
    onward: { ethernet, isIpv6: steer.isIpv6 },
  };
}
