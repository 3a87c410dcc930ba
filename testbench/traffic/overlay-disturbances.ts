import {
  DEFAULT_SEGMENT,
  frameOf,
  IPV4_FLAGS,
  outerChecksumsOf,
  outside,
  tunnelOf,
  UDP,
  type Segment,
  type Tunnel,
} from "../packets/index.js";
import { edgyValue, portOf, randomTag } from "./connection.js";
import { flipped, once, oneBit, vary, type Change, type Disturbance } from "./disturb.js";
import type { Random } from "./random.js";

/** A change to the headers that hold the UDP header: a tunnel's outer ones, or a plain datagram's own. */
const around =
  (change: Change<Partial<Segment>>): Change<Partial<Segment>> =>
  (random, next, length) =>
    outside(next, change(random, next.tunnel?.outer ?? next, length));

const ofTunnel =
  (change: (random: Random, tunnel: Tunnel) => Partial<Tunnel>): Change<Partial<Segment>> =>
  (random, { tunnel }) => ({ tunnel: tunnel && { ...tunnel, ...change(random, tunnel) } });

function withFlippedBit(random: Random, bytes: Uint8Array): Uint8Array {
  const at = random.int(0, bytes.length - 1);
  return bytes.map((byte, index) => (index === at ? flipped(random, byte, 8) : byte));
}

/** The outer IP length or the UDP length gets a value that is a little or far off. */
const wrongLength =
  (field: "ipLength" | "udpLength"): Disturbance =>
  (connection, length) => {
    const { random } = connection;
    const segment = connection.segment(length);
    const { ipVersion } = segment.tunnel?.outer ?? segment;
    const uncounted = 14 + 4 * segment.vlans.length + (ipVersion === 6 ? 40 : field === "udpLength" ? 20 : 0);
    const right = frameOf(segment).length - uncounted;
    const wrong = random.pick([0, right - 1, right + 1, flipped(random, right, 16), edgyValue(random, 16)]);
    // With a trailer, a length that is a little too long still fits the frame.
    const trailer = random.bytes(random.int(0, 1));
    return connection.carry(
      frameOf({ ...segment, trailer, ...outside(segment, { faults: { [field]: wrong } }) }),
    );
  };

/** D1, D2, V2 and V3, as far as they concern a UDP header and what is ahead of it. */
const DATAGRAM = {
  checksumComesOrGoes: vary(around((_, { udp }) => ({ udp: udp && { hasChecksum: !udp.hasChecksum } }))),
  udpChecksum: once(around((random) => ({ faults: { tcpChecksumXor: oneBit(random, 16) } }))),
  outerIpChecksum: once(around((random) => ({ faults: { ipChecksumXor: oneBit(random, 16) } }))),
  udpLength: wrongLength("udpLength"),
  outerIpLength: wrongLength("ipLength"),
  firstFragment: once(around(() => ({ ipFlags: IPV4_FLAGS.moreFragments }))),
  laterFragment: once(around((random) => ({ fragmentOffset: oneBit(random, 13) }))),
  outerOptions: once(
    around((random, { ipVersion, protocol }) => ({
      ipOptions: random.bytes(8 * random.int(1, 5)),
      protocol: ipVersion === 4 ? protocol : random.pick([0, 43, 44, 60]),
    })),
  ),
  otherPort: (connection, length) => {
    const { random, hardware, next } = connection;
    const port = portOf(random.pick(["vxlan", "geneve"]), hardware);
    const destinationPort = random.pick([0, port, port, flipped(random, port, 16)]);
    return connection.send(length, outside(next, { destinationPort }));
  },
  /** 0xFFFF in the outer IPv4 checksum, where a computation gives 0x0000. */
  outerNegativeZero: (connection, length) => {
    const plain = connection.segment(length, outside(connection.next, { ipId: 0 }));
    const fields = { ipId: outerChecksumsOf(plain).ip, faults: { ipChecksumXor: 0xffff } };
    return connection.carry(frameOf({ ...plain, ...outside(plain, fields) }));
  },
} satisfies Record<string, Disturbance>;

/** V4. */
const MISMATCHING = {
  outerDestinationMac: vary(
    around((random, outer) => ({ destinationMac: flipped(random, outer.destinationMac, 48) })),
  ),
  outerSourceMac: vary(around((random, outer) => ({ sourceMac: flipped(random, outer.sourceMac, 48) }))),
  outerVersion: vary(around((_, { ipVersion }) => ({ ipVersion: ipVersion === 4 ? 6 : 4 }))),
  outerSource: vary(around((random, outer) => ({ sourceIp: withFlippedBit(random, outer.sourceIp) }))),
  outerDestination: vary(
    around((random, outer) => ({ destinationIp: withFlippedBit(random, outer.destinationIp) })),
  ),
  outerSourcePort: vary(around((random, outer) => ({ sourcePort: flipped(random, outer.sourcePort, 16) }))),
  outerDscp: vary(around((random, { dscp }) => ({ dscp: flipped(random, dscp, 6) }))),
  outerEcn: vary(around((random, { ecn }) => ({ ecn: ecn ^ random.int(1, 3) }))),
  outerTtl: vary(around((random, { ttl }) => ({ ttl: flipped(random, ttl, 8) }))),
  outerFlagsOrLabel: vary(
    around((random, { ipFlags, flowLabel }) => ({
      ipFlags: ipFlags ^ random.pick([IPV4_FLAGS.dontFragment, IPV4_FLAGS.reserved]),
      flowLabel: flipped(random, flowLabel, 20),
    })),
  ),
  outerId: vary(
    around((random, { ipId }) => ({ ipId: random.pick([ipId - 1, flipped(random, ipId, 16)]) & 0xffff })),
  ),
  optionValue: vary(ofTunnel((random, { options }) => ({ options: withFlippedBit(random, options) }))),
  optionLength: vary(
    ofTunnel((random, { kind }) => ({
      options: new Uint8Array(kind === "geneve" ? 4 * random.int(0, 2) : 0),
    })),
  ),
} satisfies Record<string, Disturbance>;

/** V1 to V3, and frames of other connections. */
const TUNNELLED = {
  headerBit: once(ofTunnel((random) => ({ headerXor: oneBit(random, 32) }))),
  iFlagOrVersion: once(
    ofTunnel((_, { kind }) => ({ headerXor: kind === "vxlan" ? 0x08000000 : 0x40000000 })),
  ),
  oOrCBit: once(ofTunnel((random) => ({ headerXor: random.pick([0x800000, 0x400000]) }))),
  longOptions: once(
    ofTunnel((random) => ({ options: random.bytes(4 * random.pick([3, 4, random.int(3, 63)])) })),
  ),
  innerTag: once(ofTunnel((random) => ({ inner: { vlans: [randomTag(random)] } }))),
  innerPadding: once(ofTunnel((random) => ({ inner: { trailer: random.bytes(random.int(1, 6)) } }))),
  innerCut: once(ofTunnel((random) => ({ inner: { cutTo: random.int(0, 90) } }))),
  innerUdp: once(() => UDP),
  innerTunnel: (connection, length) => {
    const destinationPort = portOf("vxlan", connection.hardware);
    const nested = { ...DEFAULT_SEGMENT, payload: new Uint8Array(length % 100), tunnel: tunnelOf("vxlan") };
    return connection.send(0, { ...UDP, destinationPort, payload: frameOf(nested).subarray(42) });
  },
  otherVni: once(ofTunnel((random, { vni }) => ({ vni: flipped(random, vni, 24) }))),
  noTunnel: once(() => ({ tunnel: undefined })),
} satisfies Record<string, Disturbance>;

export const DATAGRAM_DISTURBANCES: readonly Disturbance[] = Object.values(DATAGRAM);
/** On a connection outside a tunnel they change its own headers, or nothing. */
export const TUNNEL_DISTURBANCES: readonly Disturbance[] = Object.values({
  ...DATAGRAM,
  ...MISMATCHING,
  ...TUNNELLED,
});
