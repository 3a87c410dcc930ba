import type { Hardware } from "../../hdl/rsc/params.js";
import { ETHER_TYPE, frameOf, headerBytes, Sender, wordSum, type Segment } from "../packets/index.js";
import type { FrameStep } from "../sim/frames.js";
import type { Random } from "./random.js";

/** Three tags, IPv6, an extension header, and TCP with all the options that it can have. */
const LONGEST_HEADERS = 26 + 40 + 40 + 60;

/** What decides where a segment's headers lie. */
export interface Layout {
  readonly ipVersion: 4 | 6;
  readonly tags: number;
  readonly stamped: boolean;
}

export const ALL_LAYOUTS: readonly Layout[] = ([4, 6] as const).flatMap((ipVersion) =>
  [0, 1, 2].flatMap((tags) => [false, true].map((stamped) => ({ ipVersion, tags, stamped }))),
);

/** The layouts that this core can merge, the plainest first. */
export function mergingLayouts({ ipv6, vlanTags, timestamps }: Hardware): Layout[] {
  return ALL_LAYOUTS.filter(
    ({ ipVersion, tags, stamped }) =>
      (ipv6 || ipVersion === 4) && tags <= vlanTags && (timestamps || !stamped),
  );
}

/** A value of `width` bits, often just short of where a carry or a comparison wraps. */
export function edgyValue(random: Random, width: number): number {
  const limit = 2 ** width;
  if (random.chance(0.4)) return random.int(0, limit - 1);
  const edge = random.chance(0.5) ? limit : 2 ** random.int(1, width - 1);
  return Math.max(0, edge - random.int(1, random.pick([2, 16, 4000])));
}

export function randomTag(random: Random): number {
  return random.pick([ETHER_TYPE.vlan, ETHER_TYPE.qinq]) * 0x10000 + random.int(0, 0xffff);
}

function randomFields(random: Random, { ipVersion, tags, stamped }: Layout): Partial<Segment> {
  const mac = (): number => random.uint32() * 0x10000 + random.int(0, 0xffff);
  return {
    ipVersion,
    destinationMac: mac(),
    sourceMac: mac(),
    vlans: Array.from({ length: tags }, () => randomTag(random)),
    sourceIp: random.bytes(16),
    destinationIp: random.bytes(16),
    dscp: random.int(0, 63),
    ecn: random.int(0, 3),
    ttl: random.int(0, 255),
    ipId: edgyValue(random, 16),
    ipFlags: random.pick([0, 2, 2, 2, 4, 6]),
    flowLabel: random.int(0, 0xfffff),
    sourcePort: random.int(0, 0xffff),
    destinationPort: random.int(0, 0xffff),
    seq: edgyValue(random, 32),
    ack: edgyValue(random, 32),
    window: edgyValue(random, 16),
    urgentPointer: random.chance(0.8) ? 0 : random.int(0, 0xffff),
    timestamp: stamped ? { value: edgyValue(random, 32), echo: edgyValue(random, 32) } : undefined,
  };
}

/** A sender with random addresses and field values, whose frames are steps for one core. */
export class Connection extends Sender {
  /** `s_axis_tid` */
  id: bigint;
  /** Whether the IPv4 ID stays, where it would otherwise count. */
  keepsIpId: boolean;

  constructor(
    readonly random: Random,
    readonly hardware: Hardware,
    layout: Layout = random.pick(mergingLayouts(hardware)),
  ) {
    super(randomFields(random, layout));
    this.id = random.bits(hardware.idWidth);
    this.keepsIpId = random.chance(0.3);
  }

  /** Both addresses and both ports, as on the wire. */
  get key(): Uint8Array {
    const { ipVersion, sourceIp, destinationIp, sourcePort, destinationPort } = this.next;
    const size = ipVersion === 4 ? 4 : 16;
    const ports = [sourcePort >> 8, sourcePort, destinationPort >> 8, destinationPort];
    return Uint8Array.of(...sourceIp.slice(-size), ...destinationIp.slice(-size), ...ports);
  }

  set key(key: Uint8Array) {
    const size = (key.length - 4) / 2;
    this.set({
      sourceIp: key.slice(0, size),
      destinationIp: key.slice(size, 2 * size),
      sourcePort: wordSum(key, 2 * size, 2 * size + 2),
      destinationPort: wordSum(key, 2 * size + 2),
    });
  }

  /** The longest payload that the core takes in one frame. */
  get longestPayload(): number {
    return this.hardware.maxFrame - this.headerBytes;
  }

  /** The next segment, cut down where need be so that the core takes its frame. */
  override segment(length: number, once?: Partial<Segment>): Segment {
    const { ipId } = this.next;
    const mayNotFit = length + LONGEST_HEADERS > this.hardware.maxFrame;
    const room = mayNotFit ? this.hardware.maxFrame - headerBytes({ ...this.next, ...once }) : length;
    const segment = super.segment(Math.min(length, room), once);
    if (this.keepsIpId) this.next.ipId = ipId;
    return segment;
  }

  send(length: number, once?: Partial<Segment>): FrameStep {
    return this.carry(frameOf(this.segment(length, once)));
  }

  /** Any bytes, with this connection's stream id and random user bits. */
  carry(bytes: Uint8Array, isBad = false): FrameStep {
    const { userWidth } = this.hardware;
    const upperBits = userWidth > 1 ? this.random.bits(userWidth - 1) << 1n : 0n;
    return { kind: "frame", bytes, id: this.id, user: isBad ? upperBits | 1n : upperBits };
  }
}

export function connections(random: Random, hardware: Hardware, count: number): Connection[] {
  return Array.from({ length: count }, () => new Connection(random, hardware));
}
