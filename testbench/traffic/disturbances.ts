import {
  checksumsOf,
  ETHER_TYPE,
  frameOf,
  IPV4_FLAGS,
  PROTOCOL,
  SACK_OPTION,
  TCP_FLAGS,
  type Faults,
} from "../packets/index.js";
import { edgyValue, randomTag, type Connection } from "./connection.js";
import { flipped, once, oneBit, vary, type Change, type Disturbance } from "./disturb.js";
import type { Random } from "./random.js";

const HALF_RANGE = 2 ** 31;

/** Later, in arithmetic that wraps at 2³², and up to the very edge of that. */
function later(random: Random, value: number): number {
  return (value + random.pick([1, 1, random.int(1, 3000), oneBit(random, 31), HALF_RANGE - 1])) >>> 0;
}

function earlier(random: Random, value: number): number {
  return (value - random.pick([1, 1, random.int(1, 3000), oneBit(random, 31), HALF_RANGE])) >>> 0;
}

const fault = (change: Change<Faults>): Disturbance => once((...all) => ({ faults: change(...all) }));
const resize =
  (change: (connection: Connection, length: number) => number): Disturbance =>
  (connection, length) =>
    connection.send(change(connection, length));
const withoutData =
  (disturbance: Disturbance): Disturbance =>
  (connection) =>
    disturbance(connection, 0);

const restamp = (move: typeof later): Disturbance =>
  vary((random, { timestamp }) => ({
    timestamp: timestamp && { ...timestamp, value: move(random, timestamp.value) },
  }));
const newWindow = vary((random, { window }) => ({ window: flipped(random, window, 16) }));
const newAck = vary((random, { ack }) => ({ ack: later(random, ack) }));

/** What the rules say must or may join. */
const JOINING = {
  push: once((_, { flags }) => ({ flags: flags | TCP_FLAGS.psh })),
  newAck,
  newWindow,
  windowUpdate: withoutData(newWindow),
  duplicateAck: resize(() => 0),
  pureAck: withoutData(newAck),
  laterTimestamp: restamp(later),
  newEcho: vary((random, { timestamp }) => ({
    timestamp: timestamp && { ...timestamp, echo: flipped(random, timestamp.echo, 32) },
  })),
  ttl: vary((random, { ttl }) => ({ ttl: flipped(random, ttl, 8) })),
  ipId: vary((random, { ipId }) => ({
    ipId: random.pick([ipId - 1, ipId + 1, flipped(random, ipId, 16)]) & 0xffff,
  })),
  urgentPointer: once((random) => ({ urgentPointer: edgyValue(random, 16) })),
  shorter: resize(({ random }, length) => Math.max(1, length - random.pick([1, random.int(1, length)]))),
  longer: resize(({ random }, length) => length + random.pick([1, oneBit(random, 11)])),
  padding: (connection, length) =>
    connection.send(Math.min(length, connection.random.int(0, 5)), { padTo: 60 }),
  trailer: (connection, length) => {
    const { random, longestPayload } = connection;
    const bytes = Math.min(random.int(1, random.pick([4, 64, 400])), longestPayload - length);
    return connection.send(length, { trailer: random.bytes(Math.max(0, bytes)) });
  },
  carries: once((random, _, length) => ({
    payload: new Uint8Array(Math.min(length, 1400)).fill(random.pick([0xff, 0xff, 0])),
  })),
  /** 0xFFFF in the field, where a computation gives 0x0000. */
  negativeZero: (connection, length) => {
    const plain = connection.segment(length, { urgentPointer: 0, ipId: 0 });
    const { ip, tcp } = checksumsOf(plain);
    const faults = { ipChecksumXor: connection.random.pick([0, 0xffff]), tcpChecksumXor: 0xffff };
    return connection.carry(frameOf({ ...plain, ipId: ip, urgentPointer: tcp, faults }));
  },
} satisfies Record<string, Disturbance>;

/** M1 to M5, and J1's ACK. */
const MISMATCHING = {
  destinationMac: vary((random, next) => ({ destinationMac: flipped(random, next.destinationMac, 48) })),
  sourceMac: vary((random, next) => ({ sourceMac: flipped(random, next.sourceMac, 48) })),
  tagValue: vary((random, { vlans }) => ({
    vlans: vlans.map((tag) => (random.chance(0.5) ? flipped(random, tag, 16) : tag)),
  })),
  tagCount: once((random, { vlans }) => ({
    vlans: vlans.length === 2 ? vlans.slice(1) : [...vlans, randomTag(random)],
  })),
  streamId: (connection, length) => {
    const { random, hardware } = connection;
    if (hardware.idWidth > 0) connection.id ^= 1n << BigInt(random.int(0, hardware.idWidth - 1));
    return connection.send(length);
  },
  dscp: vary((random, { dscp }) => ({ dscp: flipped(random, dscp, 6) })),
  ipFlagsOrLabel: vary((random, { ipFlags, flowLabel }) => ({
    ipFlags: ipFlags ^ random.pick([IPV4_FLAGS.dontFragment, IPV4_FLAGS.reserved]),
    flowLabel: flipped(random, flowLabel, 20),
  })),
  ecn: vary((random, { ecn }) => ({ ecn: ecn ^ random.int(1, 3) })),
  eceOrCwr: vary((random, { flags }) => ({ flags: flags ^ random.pick([TCP_FLAGS.ece, TCP_FLAGS.cwr]) })),
  lastingCwr: (connection, length) =>
    connection.set({ flags: connection.next.flags ^ TCP_FLAGS.cwr }).send(length),
  timestampOption: once((_, { timestamp }) => ({ timestamp: timestamp ? undefined : { value: 0, echo: 0 } })),
  earlierTimestamp: restamp(earlier),
  loss: vary((random, { seq }) => ({ seq: later(random, seq) })),
  retransmission: once((random, { seq }) => ({ seq: earlier(random, seq) })),
  earlierAck: vary((random, { ack }) => ({ ack: earlier(random, ack) })),
} satisfies Record<string, Disturbance>;

/** C1 to C3. */
const LEAVING_ALONE = {
  etherType: fault((random) => ({
    etherType: random.pick([ETHER_TYPE.arp, ETHER_TYPE.ipv4, ETHER_TYPE.ipv6, random.int(0, 0xffff)]),
  })),
  thirdTag: once((random) => ({ vlans: [randomTag(random), randomTag(random), randomTag(random)] })),
  version: fault((random) => ({ versionField: random.int(0, 15) })),
  ihl: fault((random) => ({ ihl: random.int(0, 15) })),
  protocol: once((random) => ({ protocol: random.pick([...Object.values(PROTOCOL), random.int(0, 255)]) })),
  ipOptions: once((random, { ipVersion, protocol }) => ({
    ipOptions: random.bytes(8 * random.int(1, 5)),
    protocol: ipVersion === 4 ? protocol : random.pick([0, 43, 44, 60]),
  })),
  fragment: once((random) =>
    random.chance(0.5) ? { ipFlags: IPV4_FLAGS.moreFragments } : { fragmentOffset: oneBit(random, 13) },
  ),
  cut: (connection, length) => {
    const bytes = connection.data(length);
    const { random, headerBytes } = connection;
    return connection.carry(bytes.slice(0, random.pick([random.int(1, headerBytes), bytes.length - 1])));
  },
  flaggedBad: (connection, length) => connection.carry(connection.data(length), true),
  ipLength: fault((random, _, length) => ({
    ipLength: random.pick([0, random.int(1, 60), length + random.int(19, 54), edgyValue(random, 16)]),
  })),
  dataOffset: fault((random) => ({ dataOffset: random.int(0, 15) })),
  ipChecksum: fault((random) => ({ ipChecksumXor: oneBit(random, 16) })),
  tcpChecksum: fault((random) => ({ tcpChecksumXor: oneBit(random, 16) })),
  corruption: (connection, length) => {
    const bytes = connection.data(length);
    bytes[connection.random.int(0, bytes.length - 1)] ^= oneBit(connection.random, 8);
    return connection.carry(bytes);
  },
  fin: once((_, { flags }) => ({ flags: flags | TCP_FLAGS.fin })),
  flags: once((random, { flags }) => ({ flags: flipped(random, flags, 12) })),
  sack: withoutData(once(() => ({ tcpOptions: SACK_OPTION }))),
  tcpOptions: once((random) => ({ timestamp: undefined, tcpOptions: random.bytes(4 * random.int(1, 10)) })),
  anyBytes: (connection) => connection.carry(connection.random.bytes(connection.random.int(1, 130))),
} satisfies Record<string, Disturbance>;

export const DISTURBANCES = { ...JOINING, ...MISMATCHING, ...LEAVING_ALONE };
export const JOINING_DISTURBANCES: readonly Disturbance[] = Object.values(JOINING);
export const ALL_DISTURBANCES: readonly Disturbance[] = Object.values(DISTURBANCES);
