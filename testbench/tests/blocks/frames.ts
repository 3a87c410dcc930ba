// Frames, and what the blocks' ports say of them, worked out without the RTL or the golden model.
import type { Timeline } from "../../../formal/timeline.js";
import type { Plan } from "../../../hdl/rsc/plan.js";
import { checksumsOf, concatenated, DEFAULT_SEGMENT, TCP_FLAGS, type Segment } from "../../packets/index.js";
import type { Random } from "../../traffic/random.js";
import type { Script } from "./driver.js";

export const bigEndian = (bytes: Uint8Array) => BigInt(`0x0${Buffer.from(bytes).toString("hex")}`);

export const lanesOf = (word: unknown, count: number) =>
  Array.from({ length: count }, (_, lane) => Number(((word as bigint) >> BigInt(8 * lane)) & 0xffn));

export const beatsOf = (bytes: Uint8Array, size: number) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bigEndian(bytes.slice(index * size, (index + 1) * size).reverse()),
  );

/** Every place where the headers can lie, with and without a timestamp. */
export const LAYOUTS = [[], [0x81000064], [0x88a82007, 0x8100e0c8]].flatMap((vlans) =>
  ([4, 6] as const).flatMap((ipVersion) =>
    [false, true].map((isStamped) => ({ vlans, ipVersion, isStamped })),
  ),
);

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
  };
}

export const addressesOf = ({ ipVersion, sourceIp, destinationIp }: Segment) =>
  Buffer.concat([sourceIp, destinationIp].map((address) => address.subarray(ipVersion === 4 ? -4 : 0)));

export const framingOf = (segment: Segment) => ({
  tags: segment.vlans.length,
  isIpv6: segment.ipVersion === 6,
});

export const keyOf = (segment: Segment) => ({
  isIpv6: segment.ipVersion === 6,
  addresses: bigEndian(addressesOf(segment)) << (segment.ipVersion === 4 ? 160n : 0n),
  ports: segment.sourcePort * 2 ** 16 + segment.destinationPort,
});

/** The parser's record, without the fields that mean nothing in this segment. */
export function headerOf(segment: Segment) {
  const { dscp, ecn, ttl, seq, ack, window, timestamp, vlans } = segment;
  return {
    ...{ key: keyOf(segment), dscp, ecn, ttl, seq, ack, window, urgent: segment.urgentPointer },
    macs: (BigInt(segment.destinationMac) << 48n) | BigInt(segment.sourceMac),
    vlanTags: (BigInt(vlans[0] ?? 0) << 32n) | BigInt(vlans[1] ?? 0),
    ...(segment.ipVersion === 4
      ? { ipMarks: segment.ipFlags >> 1, ipId: segment.ipId }
      : { ipMarks: segment.flowLabel }),
    flags: (timestamp ? 0x8000 : 0x5000) | segment.flags,
    hasTimestamp: timestamp !== undefined,
    ...(timestamp && { tsval: timestamp.value, tsecr: timestamp.echo }),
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
  const at = (cycle: number, values: Parameters<Script["at"]>[1]) =>
    script.at(cycle, port ? { [port]: values } : values);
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

/** A segment for the same unit as `first`, with new values in the fields that may change. */
export function successor(random: Random, first: Segment, payloadBytes: number): Segment {
  const { ack, window, ttl, ipId, urgentPointer, payload } = randomSegment(random, payloadBytes);
  return {
    ...first,
    ...{ ack, window, ttl, ipId, urgentPointer, payload },
    flags: (first.flags & ~TCP_FLAGS.psh) | (random.chance(0.2) ? TCP_FLAGS.psh : 0),
    timestamp: first.timestamp && { value: random.uint32(), echo: random.uint32() },
  };
}

/** What the output side is told of a unit of these segments. */
export function summaryOf(segments: Segment[]) {
  const unit = merged(segments);
  const { ack, window, ttl, timestamp } = unit;
  const checksums = checksumsOf(unit);
  const sizes = segments.map(({ payload }) => payload.length);
  return {
    ...{ ack, window, ttl, psh: (unit.flags & TCP_FLAGS.psh) !== 0, tcpChecksum: checksums.tcp },
    ...(unit.ipVersion === 4 && { ipChecksum: checksums.ip }),
    ...(timestamp && { tsval: timestamp.value, tsecr: timestamp.echo }),
    tsDelta: ((timestamp?.value ?? 0) - (segments[0].timestamp?.value ?? 0)) >>> 0,
    segSize: Math.max(...sizes),
    count: sizes.filter((size) => size > 0).length,
    hasData: sizes[0] > 0,
  };
}
