import { KINDS, type Reason } from "../../../hdl/rsc/reasons.js";
import {
  concatenated,
  ECN,
  ETHER_TYPE,
  hostAddress,
  IPV4_FLAGS,
  outerChecksumsOf,
  outside,
  Sender,
  TCP_FLAGS,
  tunnelOf,
  UDP,
  type Segment,
  type Tunnel,
} from "../../packets/index.js";
import { alone, data, gives, OVERLAY_ENGINES, testSituations, unit, type Situation } from "./situations.js";

const OPTION = Uint8Array.of(0x01, 0x02, 0x80, 0x01, 0, 1, 0, 2);
const VXLAN = tunnelOf("vxlan");
const GENEVE = tunnelOf("geneve", {}, { options: OPTION });
const NO_CHECKSUM = { udp: { hasChecksum: false } };

type Change = (next: Segment) => Partial<Segment>;
const outer =
  (fields: Partial<Segment>): Change =>
  (next) =>
    outside(next, fields);
const header =
  (fields: Partial<Tunnel>): Change =>
  ({ tunnel }) => ({ tunnel: tunnel && { ...tunnel, ...fields } });

/** Two segments, and two more after a change that stays. */
function restarts(
  name: string,
  change: Change,
  reason: Reason = "tunnelMismatch",
  tunnel = VXLAN,
): Situation {
  return {
    name: `2 data, 2 with ${name}`,
    send: (s) => [...data(s.set({ tunnel }), 2), ...data(s.set(change(s.next)), 2)],
    ndis: gives(1, unit(1, 2, reason), unit(3, 4, "flush")),
  };
}

/** A frame that must leave alone and in order, between two pairs that merge. */
function interrupts(name: string, change: Change, reason: Reason, tunnel = VXLAN, expected = {}): Situation {
  return {
    name: `2 data, ${name}, 2 data`,
    send: (s) => [...data(s.set({ tunnel }), 2), s.segment(100, change(s.next)), ...data(s, 2)],
    ndis: gives(1, unit(1, 2, reason), { ...alone(3, reason), ...expected }, unit(4, 5, "flush")),
  };
}

/** A frame that is no part of the connection, and passes its unit. */
function passes(name: string, fields: Partial<Segment>): Situation {
  return {
    name: `2 data, ${name}, 2 data`,
    send: (s) => [
      ...data(s.set({ tunnel: VXLAN }), 2),
      new Sender(s.next).segment(28, fields),
      ...data(s, 2),
    ],
    ndis: gives(0, { ...alone(3, "other"), kind: 0 }, unit(1, 4, "flush", { inputs: [1, 2, 4, 5] })),
  };
}

/** The first connection's last segment has PSH, so that the two units leave in a known order. */
function interleaved(name: string, second: Tunnel | undefined): Situation {
  const flags = TCP_FLAGS.ack | TCP_FLAGS.psh;
  const both = (reason: Reason) =>
    gives(
      0,
      unit(1, 3, reason, { inputs: [1, 3, 5], headers: { flags } }),
      unit(1, 3, "flush", { inputs: [2, 4, 6] }),
    );
  return {
    name: `the same inner connection in VNI 5 and ${name}`,
    settings: { closeOnPsh: true },
    send(s) {
      const [one, other] = [new Sender({ ...s.next, tunnel: VXLAN }), s.set({ tunnel: second })];
      return [{}, {}, { flags }].flatMap((last) => [one.segment(100, last), other.segment(100)]);
    },
    ndis: both("push"),
    gro: both("groPush"),
  };
}

const tunnels = ([4, 6] as const).flatMap((ipVersion) => [
  [`VXLAN over IPv${ipVersion}`, tunnelOf("vxlan", { ipVersion })] as const,
  [`VXLAN over IPv${ipVersion} with no checksum`, tunnelOf("vxlan", { ipVersion, ...NO_CHECKSUM })] as const,
  ...[0, 4, 8].map(
    (bytes) =>
      [
        `Geneve over IPv${ipVersion} with ${bytes} bytes of options`,
        tunnelOf("geneve", { ipVersion }, { options: OPTION.slice(0, bytes) }),
      ] as const,
  ),
]);

const outerIds = (ids: number[], ipFlags: number, gro?: Situation["gro"]): Situation => ({
  name: `outer IPv4 IDs ${ids.join(", ")}, DF ${ipFlags ? "set" : "clear"}`,
  send: (s) => ids.map((ipId) => s.segment(100, { tunnel: tunnelOf("vxlan", { ipId, ipFlags }) })),
  ndis: gives(0, unit(1, ids.length, "flush")),
  gro,
});

/** In VXLAN over IPv4, sixteen segments of 4,036 bytes leave room for 869 more in the outer datagram. */
const largest = (last: number, ndis: Situation["ndis"]): Situation => ({
  name: `${last} more bytes in a unit with room for 869`,
  ipVersion: 4,
  settings: { maxUnitBytes: 65557, rules: "ndis" },
  send: (s) => [...data(s.set({ tunnel: VXLAN }), 16, {}, 4036), s.segment(last)],
  ndis,
});

testSituations(
  [
    ...tunnels.map(([name, tunnel]): Situation => ({
      name: `10 data in ${name}`,
      send: (s) => data(s.set({ tunnel }), 10),
      ndis: gives(0, unit(1, 10, "flush")),
    })),
    interleaved("VNI 6", { ...VXLAN, vni: 6 }),
    interleaved("Geneve's VNI 5", GENEVE),
    interleaved("plain", undefined),
    restarts("another outer source port", outer({ sourcePort: 50001 })),
    restarts("another outer ECN field", outer({ ecn: ECN.ce })),
    restarts("another Geneve option value", header({ options: OPTION.with(7, 3) }), "tunnelMismatch", GENEVE),
    restarts("no Geneve option", header({ options: OPTION.slice(8) }), "tunnelMismatch", GENEVE),
    restarts("another outer source address", outer({ sourceIp: hostAddress(103) })),
    restarts("another outer IP version", outer({ ipVersion: 6 })),
    restarts("another outer TTL", outer({ ttl: 9 })),
    restarts("no outer checksum", outer(NO_CHECKSUM)),
    restarts("another outer MAC address", outer({ sourceMac: 2 }), "ethernetMismatch"),
    restarts("another inner MAC address", () => ({ sourceMac: 2 }), "ethernetMismatch"),
    restarts("an outer VLAN tag", () => ({ vlans: [0x81000001] }), "ethernetMismatch"),
    restarts("another inner DSCP", () => ({ dscp: 46 }), "ipMismatch"),
    {
      name: "good, wrong outer UDP checksum, good",
      send: (s) => [
        s.set({ tunnel: VXLAN }).segment(100),
        s.segment(100, outside(s.next, { faults: { tcpChecksumXor: 1 } })),
        s.segment(100),
      ],
      ndis: gives(
        1,
        alone(1, "badChecksum"),
        { ...alone(2, "badChecksum"), kind: KINDS.vxlan, statuses: [1, 1] },
        alone(3, "flush"),
      ),
    },
    passes("inner ARP", { faults: { etherType: ETHER_TYPE.arp } }),
    passes("inner UDP", UDP),
    passes("a tunnel in the tunnel", {
      ...UDP,
      destinationPort: 4789,
      payload: Uint8Array.of(8, 0, 0, 0, 0, 0, 5, 0),
    }),
    interrupts("an outer fragment", outer({ ipFlags: IPV4_FLAGS.moreFragments }), "hiddenPorts", VXLAN, {
      kind: 0,
    }),
    interrupts("outer IPv4 options", outer({ ipOptions: new Uint8Array(4).fill(1) }), "hiddenPorts"),
    interrupts("no I flag", header({ headerXor: 0x08000000 }), "hiddenPorts"),
    interrupts("Geneve version 1", header({ headerXor: 0x40000000 }), "hiddenPorts", GENEVE),
    interrupts("another Geneve protocol type", header({ headerXor: 1 }), "hiddenPorts", GENEVE),
    interrupts("12 bytes of Geneve options", header({ options: new Uint8Array(12) }), "hiddenPorts", GENEVE),
    interrupts("an inner VLAN tag", header({ inner: { vlans: [0x81000001] } }), "hiddenPorts"),
    interrupts("an inner fragment", () => ({ ipVersion: 4, fragmentOffset: 1 }), "hiddenPorts"),
    interrupts("a frame that ends in the VXLAN header", () => ({ faults: { cutTo: 49 } }), "hiddenPorts"),
    interrupts("Geneve's O bit", header({ headerXor: 0x800000 }), "geneveFlags", GENEVE),
    interrupts("Geneve's C bit", header({ headerXor: 0x400000 }), "geneveFlags", GENEVE),
    interrupts("a wrong outer IPv4 checksum", outer({ faults: { ipChecksumXor: 1 } }), "badChecksum", VXLAN, {
      statuses: [2, 1],
    }),
    interrupts("a wrong inner checksum", () => ({ faults: { tcpChecksumXor: 1 } }), "badChecksum", VXLAN, {
      statuses: [1, 2],
    }),
    interrupts("a short UDP length", outer({ faults: { udpLength: 169 } }), "badLength", VXLAN, {
      statuses: [1, 0],
    }),
    interrupts("a short outer IP length", outer({ faults: { ipLength: 189 } }), "badLength"),
    interrupts("a padded inner frame", header({ inner: { trailer: new Uint8Array(1) } }), "badLength"),
    outerIds([65535, 0, 1], 0),
    outerIds([7, 7, 3], IPV4_FLAGS.dontFragment),
    outerIds([7, 8, 8], 0, gives(1, unit(1, 2, "groId"), alone(3, "flush"))),
    largest(869, gives(0, unit(1, 17, "flush", { segSize: 4036 }))),
    largest(870, gives(0, unit(1, 16, "lengthLimit", { segSize: 4036 }), alone(17, "flush"))),
    {
      name: "an outer UDP checksum that comes out as zero",
      send(s) {
        const segments = data(s.set({ tunnel: tunnelOf("vxlan", { sourcePort: 0 }) }), 2);
        const sourcePort = outerChecksumsOf(concatenated(segments)).tcp;
        return segments.map((segment) => ({ ...segment, ...outside(segment, { sourcePort }) }));
      },
      ndis: gives(0, unit(1, 2, "flush")),
    },
    {
      name: "VXLAN on another port",
      settings: { vxlanPort: 8472 },
      send: (s) => data(s.set({ tunnel: tunnelOf("vxlan", { destinationPort: 8472 }) }), 3),
      ndis: gives(0, unit(1, 3, "flush")),
    },
    {
      name: "with tunnels switched off, a tunnel frame is still no plain UDP",
      settings: { enableTunnels: false },
      send: (s) => data(s.set({ tunnel: VXLAN }), 2),
      ndis: gives(0, alone(1, "disabled"), alone(2, "disabled")),
    },
  ],
  OVERLAY_ENGINES,
);
