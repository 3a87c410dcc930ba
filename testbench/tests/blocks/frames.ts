// Frames, and what the blocks' ports say of them, worked out without the RTL or the golden model.
import type { Timeline } from "../../../formal/timeline.js";
import { range } from "../../../hdl/lang/index.js";
import type { Plan } from "../../../hdl/rsc/plan.js";
import {
  checksumsOf,
  concatenated,
  DEFAULT_SEGMENT,
  outerChecksumsOf,
  outside,
  TCP_FLAGS,
  tunnelOf,
  UDP,
  type Segment,
  type Tunnel,
} from "../../packets/index.js";
import type { Random } from "../../traffic/random.js";
import { beatsOf, bigEndian } from "./bits.js";
import { Script } from "./driver.js";
import type { Stimulus } from "./ports.js";

type Layout = Pick<Segment, "vlans" | "ipVersion"> & {
  isStamped?: boolean;
  isUdp?: boolean;
  outer?: { kind: "vxlan" | "geneve"; ipVersion: 4 | 6; optionWords: number };
};

const VERSIONS = [4, 6] as const;
const DATAGRAMS = [[], [0x81000064], [0x88a82007, 0x8100e0c8]].flatMap((vlans) =>
  VERSIONS.map((ipVersion) => ({ vlans, ipVersion })),
);
const TUNNELS = VERSIONS.flatMap((ipVersion) => [
  { kind: "vxlan" as const, ipVersion, optionWords: 0 },
  ...[0, 1, 2].map((optionWords) => ({ kind: "geneve" as const, ipVersion, optionWords })),
]);

/** Every place where the headers can lie, with and without a timestamp. */
export const LAYOUTS: Layout[] = DATAGRAMS.flatMap((layout) =>
  [false, true].map((isStamped) => ({ ...layout, isStamped })),
);

/** Those, and the places of UDP and of tunnelled TCP if the core has them. */
export const layoutsFor = ({ udp, tunnels }: Plan): Layout[] => [
  ...LAYOUTS,
  ...(udp ? DATAGRAMS.map((layout) => ({ ...layout, isUdp: true })) : []),
  ...(tunnels
    ? DATAGRAMS.flatMap((layout) =>
        TUNNELS.map((outer, index) => ({ ...layout, outer, isStamped: index % 3 > 0 })),
      )
    : []),
];

function randomTunnel(
  random: Random,
  { kind, ipVersion, optionWords }: NonNullable<Layout["outer"]>,
): Tunnel {
  const { destinationPort } = tunnelOf(kind).outer;
  const outer = {
    ...randomSegment(random, 0, { vlans: [], ipVersion, isUdp: true }),
    destinationPort,
    udp: { hasChecksum: random.chance(0.8) },
  };
  return tunnelOf(kind, outer, { vni: Number(random.bits(24)), options: random.bytes(4 * optionWords) });
}

/** A segment that may merge, with a random value in every free field. */
export function randomSegment(random: Random, payloadBytes: number, layout = random.pick(LAYOUTS)): Segment {
  const bits = (width: number) => Number(random.bits(width));
  return {
    ...DEFAULT_SEGMENT,
    ...{ vlans: layout.vlans, ipVersion: layout.ipVersion, destinationMac: bits(48), sourceMac: bits(48) },
    ...{ sourceIp: random.bytes(16), destinationIp: random.bytes(16), dscp: bits(6), ecn: bits(2) },
    ...{ ttl: bits(8), ipId: bits(16), ipFlags: 2 * bits(2), flowLabel: bits(20) },
    ...{ sourcePort: bits(16), destinationPort: bits(16), seq: bits(32), ack: bits(32) },
    ...{ window: bits(16), urgentPointer: bits(16) },
    flags: TCP_FLAGS.ack | (bits(8) & (TCP_FLAGS.psh | TCP_FLAGS.ece | TCP_FLAGS.cwr)),
    timestamp: layout.isStamped ? { value: bits(32), echo: bits(32) } : undefined,
    payload: random.bytes(payloadBytes),
    ...(layout.isUdp && UDP),
    ...(layout.outer && { tunnel: randomTunnel(random, layout.outer) }),
  };
}

export const addressesOf = ({ ipVersion, sourceIp, destinationIp }: Segment) =>
  Buffer.concat([sourceIp, destinationIp].map((address) => address.subarray(ipVersion === 4 ? -4 : 0)));

/** The flags of the connection's kind, as far as the core has them. */
const kindOf = ({ udp, tunnel }: Segment, plan?: Plan) => ({
  ...(plan?.udp && { isUdp: udp !== undefined }),
  ...(plan?.tunnels && { isTunnel: tunnel !== undefined, isGeneve: tunnel?.kind === "geneve" }),
});

export const framingOf = (segment: Segment, plan?: Plan) => ({
  tags: segment.vlans.length,
  isIpv6: segment.ipVersion === 6,
  ...kindOf(segment, plan),
  ...(plan?.tunnels && {
    outerIsIpv6: (segment.tunnel?.outer ?? segment).ipVersion === 6,
    optionWords: (segment.tunnel?.options.length ?? 0) / 4,
  }),
});

/** The pieces of 32 bits in a value, by their place from the top. */
export const piecesOf = (value: bigint, count: number) =>
  Object.fromEntries(
    range(count).map((piece) => [piece, BigInt.asUintN(32, value >> BigInt(32 * (count - 1 - piece)))]),
  );

const addressPieces = (segment: Segment) =>
  piecesOf(bigEndian(addressesOf(segment)) << (segment.ipVersion === 4 ? 160n : 0n), 8);

export const keyOf = (segment: Segment, plan?: Plan) => ({
  ...kindOf(segment, plan),
  ...(plan?.tunnels && { vni: segment.tunnel?.vni ?? 0 }),
  isIpv6: segment.ipVersion === 6,
  addresses: addressPieces(segment),
  ports: segment.sourcePort * 2 ** 16 + segment.destinationPort,
});

const macsOf = ({ destinationMac, sourceMac }: Segment) =>
  (BigInt(destinationMac) << 48n) | BigInt(sourceMac);

const ipFieldsOf = ({ dscp, ecn, ttl, ipVersion, ipFlags, ipId, flowLabel }: Segment) => ({
  ...{ dscp, ecn, ttl },
  ...(ipVersion === 4
    ? { marks: ipFlags >> 1, dontFragment: (ipFlags >> 1) & 1, id: ipId }
    : { marks: flowLabel }),
});

/** The parser's record, without the fields that mean nothing in this segment. */
export function headerOf(segment: Segment, plan?: Plan) {
  const { seq, ack, window, timestamp, vlans, flags } = segment;
  const has = (flag: keyof typeof TCP_FLAGS) => (flags & TCP_FLAGS[flag]) !== 0;
  return {
    key: keyOf(segment, plan),
    link: {
      macs: macsOf(segment.tunnel?.outer ?? segment),
      vlanTags: { 0: vlans[0] ?? 0, 1: vlans[1] ?? 0 },
    },
    ip: ipFieldsOf(segment),
    tcp: {
      hasTimestamp: timestamp !== undefined,
      ...(!segment.udp && { seq, ack, window, cwr: has("cwr"), ece: has("ece"), psh: has("psh") }),
      ...(timestamp && { tsval: timestamp.value, tsecr: timestamp.echo }),
    },
  };
}

/** Likewise the parser's record of a tunnel. */
export function wrappingOf(segment: Segment, { kind, outer, options }: Tunnel) {
  return {
    ip: { ...ipFieldsOf(outer), addresses: addressPieces(outer) },
    ...{
      sourcePort: outer.sourcePort,
      udpChecksum: outerChecksumsOf(segment).tcp,
      innerMacs: macsOf(segment),
    },
    header: { start: kind === "vxlan" ? 0x08000000 : 0x6558 + (options.length << 22), end: 0 },
    options: piecesOf(bigEndian(options), options.length / 4),
  };
}

/**
 * Scripts the frames as the ingress hands them on, mostly with no gap, and with junk data in the gaps.
 * Returns the cycle from which each frame's stages count.
 */
export function feed(
  script: Script,
  plan: Plan & { stages: Timeline },
  frames: Uint8Array[],
  random: Random,
  port?: string,
) {
  const at = (cycle: number, values: Stimulus) => script.at(cycle, port ? { [port]: values } : values);
  let cycle = 0;
  return frames.map((bytes) => {
    const beats = beatsOf(bytes, plan.beatBytes);
    beats.forEach((data, index) => {
      const beat = { first: index === 0, index, last: index === beats.length - 1 };
      while (random.chance(0.1))
        at(++cycle + plan.stages.accepted, {
          beat: { ...beat, last: random.chance(0.5), data: random.bits(plan.dataWidth) },
        });
      at(++cycle + plan.stages.accepted, { beat: { ...beat, valid: 1, data } });
    });
    at(cycle + plan.stages.admitted, { frame: { valid: 1, bytes: bytes.length } });
    return cycle;
  });
}

/** The one segment that these merge into, by U1 to U6. */
export function merged(segments: Segment[]): Segment {
  const { ack, window, timestamp } = segments[segments.length - 1];
  return {
    ...concatenated(segments),
    ...{ ack, window, timestamp },
    flags: segments.reduce((flags, segment) => flags | (segment.flags & TCP_FLAGS.psh), segments[0].flags),
    ttl: Math.min(...segments.map(({ ttl }) => ttl)),
  };
}

/** The segment after `last` in its unit, with new values in the fields that may change. */
export function successor(random: Random, last: Segment, payloadBytes: number): Segment {
  const seq = (last.seq + last.payload.length) >>> 0;
  const { ack, window, ttl, ipId, urgentPointer, payload } = randomSegment(random, payloadBytes);
  return {
    ...last,
    ...{ seq, ack, window, ipId, urgentPointer, payload, ttl: last.udp ? last.ttl : ttl },
    ...(last.tunnel && outside(last, { ipId: ipId ^ 1 })),
    flags: (last.flags & ~TCP_FLAGS.psh) | (random.chance(0.2) ? TCP_FLAGS.psh : 0),
    timestamp: last.timestamp && { value: random.uint32(), echo: random.uint32() },
  };
}

/** What the output side is told of a unit of these segments; of one of UDP, under the gro rules. */
export function summaryOf(segments: Segment[]) {
  const unit = merged(segments);
  const { ack, window, ttl, timestamp } = unit;
  const checksums = checksumsOf(unit);
  const sizes = segments.map(({ payload }) => payload.length);
  return {
    ttl,
    ...(unit.udp
      ? { udpChecksum: checksums.tcp }
      : { ack, window, flags: unit.flags, tcpChecksum: checksums.tcp }),
    ...(unit.tunnel && { udpChecksum: outerChecksumsOf(unit).tcp }),
    ...(unit.tunnel?.outer.ipVersion === 4 && { outerIpChecksum: outerChecksumsOf(unit).ip }),
    ...(unit.ipVersion === 4 && { ipChecksum: checksums.ip }),
    ...(timestamp && { tsval: timestamp.value, tsecr: timestamp.echo }),
    tsDelta: ((timestamp?.value ?? 0) - (segments[0].timestamp?.value ?? 0)) >>> 0,
    segSize: Math.max(...sizes),
    count: sizes.filter((size) => size > 0).length,
    hasData: sizes[0] > 0,
  };
}

/** A segment of this layout and those that follow it, with payloads of these lengths. */
export function unitOf(random: Random, layout: Layout, [first, ...rest]: number[]): Segment[] {
  return rest.reduce(
    (unit, bytes) => [...unit, successor(random, unit[unit.length - 1], bytes)],
    [randomSegment(random, first, layout)],
  );
}
