// The situations that Linux's GRO selftest covers. docs/rules.md lists where the kernel decides otherwise.
import { ECN, IPV4_FLAGS, PROTOCOL, TCP_FLAGS, type Sender } from "../../packets/index.js";
import {
  alone,
  data,
  exception,
  gives,
  restart,
  testSituations,
  unit,
  type Situation,
} from "./situations.js";

const { ack: ACK, psh: PSH } = TCP_FLAGS;
const stamp = (value: number, echo = 0) => ({ timestamp: { value, echo } });
const TIMESTAMP = [8, 10, 0, 0, 0, 100, 0, 0, 0, 0];
const extension = (protocol: number, fill: number) => ({
  protocol,
  ipOptions: Uint8Array.of(PROTOCOL.tcp, 0, fill, fill, fill, fill, fill, fill),
});

/** The ndis rules ignore the ID. */
function ids(list: number[], gro?: Situation["gro"], withoutDf = gro): Situation[] {
  return [IPV4_FLAGS.dontFragment, 0].map((ipFlags) => ({
    name: `IPv4 IDs ${list.join(", ")}, DF ${ipFlags ? "set" : "clear"}`,
    ipVersion: 4,
    send: (s) => list.map((ipId) => s.segment(100, { ipId, ipFlags })),
    ndis: gives(0, unit(1, list.length, "flush")),
    gro: ipFlags ? gro : withoutDf,
  }));
}

/** Sixteen segments of 4,036 bytes leave room for `room` more in a 65,535-byte datagram. */
function largest(ipVersion: 4 | 6, room: number): Situation[] {
  const common = { ipVersion, settings: { maxUnitBytes: 65557 } };
  const send = (s: Sender, last: number) => [...data(s, 16, {}, 4036), ...data(s, 2, {}, last)];
  return [
    {
      ...common,
      name: `the largest IPv${ipVersion} unit`,
      send: (s) => send(s, room),
      ndis: gives(0, unit(1, 17, "lengthLimit", { segSize: 4036 }), alone(18, "flush")),
      gro: gives(0, unit(1, 17, "groShorter", { segSize: 4036 }), alone(18, "flush")),
    },
    {
      ...common,
      name: `one byte more than the largest IPv${ipVersion} unit`,
      send: (s) => send(s, room + 1),
      ndis: gives(
        0,
        unit(1, 16, "lengthLimit", { segSize: 4036 }),
        unit(17, 18, "flush", { segSize: room + 1 }),
      ),
    },
  ];
}

testSituations([
  { name: "data of one size", send: (s) => data(s, 2), ndis: gives(0, unit(1, 2, "flush")) },
  {
    name: "long, short, short",
    send: (s) => [100, 50, 50].map((length) => s.segment(length)),
    ndis: gives(0, unit(1, 3, "flush")),
    gro: gives(0, unit(1, 2, "groShorter"), alone(3, "flush")),
  },
  {
    name: "short, long, long",
    send: (s) => [99, 100, 100].map((length) => s.segment(length)),
    ndis: gives(0, unit(1, 3, "flush")),
    gro: gives(1, alone(1, "groLonger"), unit(2, 3, "flush")),
  },
  {
    name: "an ACK, its duplicate, a new ACK",
    send: (s) => [5000, 5000, 5001].map((ack) => s.segment(0, { ack })),
    ndis: gives(0, alone(1, "pureAck"), alone(2, "pureAck"), alone(3, "pureAck")),
    count: gives(1, unit(1, 2, "pureAck", { segCount: 1, segSize: 0, dupAckCount: 1 }), alone(3, "flush")),
    gro: gives(0, alone(1, "groAck"), alone(2, "groAck"), alone(3, "groAck")),
  },
  {
    name: "data whose ACK runs backwards",
    send: (s) => [s.segment(100), s.segment(100, { ack: 4999 })],
    ndis: gives(1, alone(1, "ackBackwards"), alone(2, "flush")),
    gro: gives(1, alone(1, "groHeader"), alone(2, "flush")),
  },
  {
    name: "PSH on the first and the third",
    send: (s) => [ACK | PSH, ACK, ACK | PSH, ACK].map((flags) => s.segment(100, { flags })),
    ndis: gives(0, unit(1, 4, "flush")),
    gro: gives(
      0,
      alone(1, "groPush"),
      unit(2, 3, "groPush", { headers: { flags: ACK | PSH } }),
      alone(4, "flush"),
    ),
  },
  ...(["syn", "rst", "urg", "fin", "ae"] as const).map((flag) =>
    exception(`data with ${flag.toUpperCase()}`, { flags: ACK | TCP_FLAGS[flag] }, "tcpFlags"),
  ),
  restart("CWR comes", { flags: ACK | TCP_FLAGS.cwr }, "ecnMismatch"),
  restart("ECE comes", { flags: ACK | TCP_FLAGS.ece }, "ecnMismatch"),
  {
    name: "CWR on every segment",
    send: (s) => data(s, 3, { flags: ACK | TCP_FLAGS.cwr }),
    ndis: gives(0, unit(1, 3, "flush")),
    gro: gives(2, alone(1, "groCwr"), alone(2, "groCwr"), alone(3, "flush")),
  },
  exception("a wrong TCP checksum", { faults: { tcpChecksumXor: 1 } }, "badChecksum"),
  exception("a wrong IPv4 checksum", { faults: { ipChecksumXor: 1 } }, "badChecksum", 4),
  restart("a sequence number one too high", { seq: 1101 }, "sequenceGap"),
  restart("a sequence number one too low", { seq: 1099 }, "sequenceGap"),
  {
    name: "a timestamp that stays, then grows",
    send: (s) => [0, 0, 100].map((value) => s.segment(100, stamp(value))),
    ndis: gives(0, unit(1, 3, "flush", { tsDelta: 100, headers: stamp(100) })),
    gro: gives(1, unit(1, 2, "groHeader"), alone(3, "flush")),
  },
  {
    name: "another echoed timestamp",
    send: (s) => [7, 8].map((echo) => s.segment(100, stamp(1, echo))),
    ndis: gives(0, unit(1, 2, "flush", { headers: stamp(1, 8) })),
    gro: gives(1, alone(1, "groHeader"), alone(2, "flush")),
  },
  restart("a timestamp comes", stamp(1), "timestampMismatch"),
  exception("NOP, timestamp, NOP", { tcpOptions: Uint8Array.of(1, ...TIMESTAMP, 1) }, "tcpOptions"),
  exception("timestamp, NOP, NOP", { tcpOptions: Uint8Array.of(...TIMESTAMP, 1, 1) }, "tcpOptions"),
  exception("a window scale option", { tcpOptions: Uint8Array.of(1, 3, 3, 0) }, "tcpOptions"),
  restart("another ECN field", { ecn: ECN.ect0 }, "ecnMismatch"),
  restart("another DSCP", { dscp: 60 }, "ipMismatch"),
  restart("DF goes", { ipFlags: 0 }, "ipMismatch", 4),
  restart("another flow label", { flowLabel: 1 }, "ipMismatch", 6),
  {
    name: "a lower TTL",
    send: (s) => [8, 7].map((ttl) => s.segment(100, { ttl })),
    ndis: gives(0, unit(1, 2, "flush", { headers: { ttl: 7 } })),
    gro: gives(1, alone(1, "groHeader"), alone(2, "flush")),
  },
  exception("an IPv4 option", { ipOptions: Uint8Array.of(68, 8, 5, 0, 0, 0, 0, 0) }, "hiddenPorts", 4),
  exception("a first IPv4 fragment", { ipFlags: IPV4_FLAGS.moreFragments }, "hiddenPorts", 4),
  exception("a last IPv4 fragment", { ipFlags: 0, fragmentOffset: 15 }, "hiddenPorts", 4),
  exception("an IPv6 fragment", extension(44, 0), "hiddenPorts", 6),
  {
    name: "equal hop-by-hop headers, then another",
    ipVersion: 6,
    send: (s) => [0, 0, 0x11].map((fill) => s.segment(100, extension(0, fill))),
    ndis: gives(3, alone(1, "hiddenPorts"), alone(2, "hiddenPorts"), alone(3, "hiddenPorts")),
  },
  {
    name: "IP in IP",
    send: (s) => data(s, 2, { protocol: 4 }),
    ndis: gives(0, alone(1, "other"), alone(2, "other")),
  },
  ...ids([8, 9, 10]),
  ...ids([8, 8, 8], undefined, gives(2, alone(1, "groId"), alone(2, "groId"), alone(3, "flush"))),
  ...ids([65535, 0, 1]),
  ...ids([8, 9, 9], gives(1, unit(1, 2, "groId"), alone(3, "flush"))),
  ...ids(
    [8, 8, 9],
    gives(1, unit(1, 2, "groId"), alone(3, "flush")),
    gives(1, alone(1, "groId"), unit(2, 3, "flush")),
  ),
  ...ids([8, 10], gives(1, alone(1, "groId"), alone(2, "flush"))),
  ...largest(4, 919),
  ...largest(6, 899),
]);
