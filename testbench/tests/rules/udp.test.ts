import { KINDS, type Reason } from "../../../hdl/rsc/reasons.js";
import {
  checksumsOf,
  concatenated,
  ECN,
  IPV4_FLAGS,
  Sender,
  UDP,
  type Segment,
} from "../../packets/index.js";
import {
  alone,
  data,
  exception,
  gives,
  OVERLAY_ENGINES,
  restart,
  testSituations,
  unit,
  type Situation,
} from "./situations.js";

const NO_CHECKSUM = { udp: { hasChecksum: false } };
const sized = (sender: Sender, sizes: number[]) => sizes.map((size) => sender.segment(size));

/** That counter is for TCP. */
const withoutAborts = (situation: Situation): Situation => ({
  ...situation,
  ndis: { ...situation.ndis, aborts: 0 },
});

const cutOrWrong = (name: string, change: Partial<Segment>, reason: Reason, ipVersion?: 4 | 6) =>
  exception(`2 good, ${name}, 2 good`, change, reason, ipVersion);

const situations: Situation[] = [
  {
    name: "10 of 1,200",
    send: (s) => data(s, 10, {}, 1200),
    ndis: gives(0, unit(1, 10, "flush", { segSize: 1200 })),
  },
  {
    name: "1,200, 1,200, 500, 1,200",
    send: (s) => sized(s, [1200, 1200, 500, 1200]),
    ndis: gives(0, unit(1, 3, "udpShorter", { segSize: 1200 }), { ...alone(4, "flush"), kind: KINDS.udp }),
  },
  {
    name: "500, 1,200",
    send: (s) => sized(s, [500, 1200]),
    ndis: gives(0, alone(1, "udpLonger"), alone(2, "flush")),
  },
  cutOrWrong("wrong checksum", { faults: { tcpChecksumXor: 1 } }, "badChecksum"),
  {
    name: "100 of 100",
    send: (s) => data(s, 100),
    ndis: gives(0, unit(1, 100, "flush")),
    gro: gives(0, unit(1, 64, "udpCount"), unit(65, 100, "flush")),
  },
  {
    name: "3 of 1, padded to 60",
    send: (s) => data(s, 3, { padTo: 60 }, 1),
    ndis: gives(0, unit(1, 3, "flush", { segSize: 1 })),
  },
  {
    name: "TCP and UDP with the same addresses and ports, interleaved",
    send(s) {
      const tcp = new Sender({ ipVersion: s.next.ipVersion });
      return [100, 100, 50].flatMap((size) => [s.segment(size), tcp.segment(100)]);
    },
    ndis: gives(
      0,
      unit(1, 3, "udpShorter", { inputs: [1, 3, 5] }),
      unit(1, 3, "flush", { inputs: [2, 4, 6] }),
    ),
  },
  cutOrWrong("wrong IPv4 checksum", { faults: { ipChecksumXor: 1 } }, "badChecksum", 4),
  cutOrWrong("no checksum over IPv6", NO_CHECKSUM, "badChecksum", 6),
  cutOrWrong("a short UDP length", { faults: { udpLength: 107 } }, "badLength"),
  cutOrWrong("a long UDP length", { faults: { udpLength: 109 }, padTo: 200 }, "badLength"),
  cutOrWrong("cut in the payload", { faults: { cutTo: 100 } }, "badLength"),
  cutOrWrong("cut after the ports", { faults: { cutTo: 38 } }, "badLength", 4),
  cutOrWrong("cut before the ports", { faults: { cutTo: 37 } }, "hiddenPorts", 4),
  cutOrWrong("no payload", { payload: new Uint8Array(0) }, "udpEmpty"),
  restart("another MAC address", { sourceMac: 2 }, "ethernetMismatch"),
  restart("another DSCP", { dscp: 1 }, "ipMismatch"),
  restart("another ECN field", { ecn: ECN.ce }, "ecnMismatch"),
  restart("another TTL", { ttl: 65 }, "udpTtl"),
  {
    name: "no checksum over IPv4",
    ipVersion: 4,
    send: (s) => [s.segment(100, NO_CHECKSUM), s.segment(100)],
    ndis: gives(0, unit(1, 2, "flush", { statuses: [1, 1] })),
    gro: gives(0, { ...alone(1, "udpNoChecksum"), statuses: [1, 0] }, alone(2, "flush")),
  },
  {
    name: "equal IPv4 IDs without DF",
    ipVersion: 4,
    send: (s) => data(s, 2, { ipId: 7, ipFlags: 0 }),
    ndis: gives(0, unit(1, 2, "flush")),
    gro: gives(0, alone(1, "groId"), alone(2, "flush")),
  },
  {
    name: "a unit at max-unit-bytes",
    ipVersion: 4,
    settings: { maxUnitBytes: 342 },
    send: (s) => sized(s, [100, 100, 100, 1]),
    ndis: gives(0, unit(1, 3, "lengthLimit"), alone(4, "flush")),
  },
  {
    name: "a checksum that comes out as zero",
    send(s) {
      const datagrams = data(s, 2, { sourcePort: 0 });
      return datagrams.map((datagram) => ({
        ...datagram,
        sourcePort: checksumsOf(concatenated(datagrams)).tcp,
      }));
    },
    ndis: gives(0, unit(1, 2, "flush")),
  },
  {
    name: "with TCP switched off",
    settings: { enableIpv4: false, enableIpv6: false },
    send: (s) => data(s, 2),
    ndis: gives(0, unit(1, 2, "flush")),
  },
  {
    name: "with UDP switched off",
    settings: { enableUdp: false },
    send: (s) => data(s, 2),
    ndis: gives(0, alone(1, "disabled"), alone(2, "disabled")),
  },
  {
    name: "to VXLAN's port, when that is off",
    settings: { vxlanPort: 0 },
    send: (s) => data(s, 2, { destinationPort: 4789 }),
    ndis: gives(0, unit(1, 2, "flush")),
  },
];

testSituations(
  [
    ...situations.map(withoutAborts),
    // These cores merge tunnels too, so the fragment may be TCP, and is an abort.
    exception("2 good, a fragment, 2 good", { ipFlags: IPV4_FLAGS.moreFragments }, "hiddenPorts", 4),
  ].map((situation) => ({ ...situation, send: (s: Sender) => situation.send(s.set(UDP)) })),
  OVERLAY_ENGINES,
);
