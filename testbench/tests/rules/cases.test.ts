import { ECN, IPV4_FLAGS, SACK_OPTION, TCP_FLAGS, type Sender } from "../../packets/index.js";
import { alone, data, gives, testSituations, unit } from "./situations.js";

const { ack: ACK, psh: PSH, fin: FIN } = TCP_FLAGS;
const acks = (sender: Sender, count: number) => data(sender, count, {}, 0);
const payloads = (sender: Sender, lists: number[][], padTo = 0) =>
  lists.map((list) => sender.segment(0, { payload: Uint8Array.from(list), padTo }));
const stamped = (sender: Sender, values: number[]) =>
  values.map((value) => sender.segment(100, { timestamp: { value, echo: 9 } }));
const ones = Array<number>(1400).fill(0xff);

testSituations([
  {
    name: "10 data",
    send: (s) => data(s, 10),
    ndis: gives(0, unit(1, 10, "flush", { segCount: 10 })),
  },
  {
    name: "5 data, duplicate ACK with SACK, 2 data",
    send: (s) => [...data(s, 5), s.segment(0, { tcpOptions: SACK_OPTION }), ...data(s, 2)],
    ndis: gives(1, unit(1, 5, "tcpOptions"), alone(6, "tcpOptions"), unit(7, 8, "flush")),
  },
  {
    name: "5 data, 2 window updates",
    send: (s) => [...data(s, 5), s.segment(0, { window: 600 }), s.segment(0, { window: 700 })],
    ndis: gives(0, unit(1, 7, "flush", { segCount: 5, headers: { window: 700 } })),
    gro: gives(1, unit(1, 5, "groAck"), alone(6, "groAck"), alone(7, "groAck")),
  },
  {
    name: "3 data, 2 data with rising ACK",
    send: (s) => [...data(s, 3), s.segment(100, { ack: 5100 }), s.segment(100, { ack: 5200 })],
    ndis: gives(0, unit(1, 5, "flush", { headers: { ack: 5200 } })),
    gro: gives(2, unit(1, 3, "groHeader"), alone(4, "groHeader"), alone(5, "flush")),
  },
  {
    name: "data, window update",
    send: (s) => [s.segment(100), s.segment(0, { window: 600 })],
    ndis: gives(0, unit(1, 2, "flush", { segCount: 1, headers: { window: 600 } })),
    gro: gives(1, alone(1, "groAck"), alone(2, "groAck")),
  },
  {
    name: "2 data, 3 duplicate ACKs",
    send: (s) => [...data(s, 2), ...acks(s, 3)],
    ndis: gives(1, unit(1, 2, "pureAck"), ...[3, 4, 5].map((input) => alone(input, "pureAck"))),
    count: gives(1, unit(1, 2, "pureAck"), unit(3, 5, "flush", { segCount: 1, segSize: 0, dupAckCount: 2 })),
    gro: gives(1, unit(1, 2, "groAck"), ...[3, 4, 5].map((input) => alone(input, "groAck"))),
  },
  {
    name: "new pure ACK, 3 duplicates",
    send: (s) => acks(s, 4),
    ndis: gives(0, ...[1, 2, 3, 4].map((input) => alone(input, "pureAck"))),
    count: gives(0, unit(1, 4, "flush", { segCount: 1, segSize: 0, dupAckCount: 3 })),
    gro: gives(0, ...[1, 2, 3, 4].map((input) => alone(input, "groAck"))),
  },
  {
    name: "pure ACK, data",
    send: (s) => [s.segment(0), s.segment(100)],
    ndis: gives(0, alone(1, "pureAck"), alone(2, "flush")),
    count: gives(1, alone(1, "dataAfterAck"), alone(2, "flush")),
    gro: gives(0, alone(1, "groAck"), alone(2, "flush")),
  },
  {
    name: "payloads of 1, 2, 3 bytes, padded to 60 with non-zero bytes",
    ipVersion: 4,
    send: (s) => payloads(s, [[1], [2, 3], [4, 5, 6]], 60),
    ndis: gives(0, unit(1, 3, "flush", { segSize: 3, tcpChecksum: 0x5985 })),
    gro: gives(2, alone(1, "groLonger"), alone(2, "groLonger"), alone(3, "flush")),
  },
  {
    name: "padded pure ACK after data, same ACK and window",
    ipVersion: 4,
    send: (s) => [s.segment(100), s.segment(0, { padTo: 60 })],
    ndis: gives(1, alone(1, "pureAck"), alone(2, "pureAck")),
    count: gives(1, alone(1, "pureAck"), alone(2, "flush")),
    gro: gives(1, alone(1, "groAck"), alone(2, "groAck")),
  },
  {
    name: "data with a 100-byte trailer, data",
    send: (s) => [s.segment(100, { trailer: new Uint8Array(100).fill(0x5a) }), s.segment(100)],
    ndis: gives(0, unit(1, 2, "flush")),
  },
  {
    name: "good, wrong checksum, good",
    send: (s) => [s.segment(100), s.segment(100, { faults: { tcpChecksumXor: 0x100 } }), s.segment(100)],
    ndis: gives(1, alone(1, "badChecksum"), alone(2, "badChecksum"), alone(3, "flush")),
  },
  {
    name: "2 data, FIN",
    send: (s) => [...data(s, 2), s.segment(0, { flags: ACK | FIN })],
    ndis: gives(1, unit(1, 2, "tcpFlags"), alone(3, "tcpFlags")),
  },
  {
    name: "2 ECT, 2 CE, 2 ECT",
    send: (s) => [ECN.ect0, ECN.ce, ECN.ect0].flatMap((ecn) => data(s, 2, { ecn })),
    ndis: gives(2, unit(1, 2, "ecnMismatch"), unit(3, 4, "ecnMismatch"), unit(5, 6, "flush")),
  },
  ...[
    [0xff, 0x100],
    [0xffffffff, 0],
  ].flatMap(([earlier, later]) => [
    {
      name: `TSval 0x${earlier.toString(16)} then 0x${later.toString(16)}`,
      send: (s: Sender) => stamped(s, [earlier, later]),
      ndis: gives(0, unit(1, 2, "flush", { tsDelta: 1, headers: { timestamp: { value: later, echo: 9 } } })),
      gro: gives(1, alone(1, "groHeader"), alone(2, "flush")),
    },
    {
      name: `TSval 0x${later.toString(16)} then 0x${earlier.toString(16)}`,
      send: (s: Sender) => stamped(s, [later, earlier]),
      ndis: gives(1, alone(1, "timestampMismatch"), alone(2, "flush")),
    },
  ]),
  {
    name: "SEQ crossing 2^32",
    send: (s) => data(s.set({ seq: 0xffffff6a }), 3),
    ndis: gives(0, unit(1, 3, "flush")),
  },
  {
    name: "SEQ and ACK crossing 2^32",
    send: (s) => [...data(s.set({ seq: 0xffffff6a, ack: 0xfffffff0 }), 2), s.segment(100, { ack: 0x10 })],
    ndis: gives(0, unit(1, 3, "flush", { headers: { ack: 0x10 } })),
    gro: gives(1, unit(1, 2, "groHeader"), alone(3, "flush")),
  },
  {
    name: "TTL 64, 7, 64",
    send: (s) => [64, 7, 64].map((ttl) => s.segment(100, { ttl })),
    ndis: gives(0, unit(1, 3, "flush", { headers: { ttl: 7 } })),
    gro: gives(2, alone(1, "groHeader"), alone(2, "groHeader"), alone(3, "flush")),
  },
  {
    name: "2 data, first fragment of a third",
    ipVersion: 4,
    send: (s) => [...data(s, 2), s.segment(100, { ipFlags: IPV4_FLAGS.moreFragments })],
    ndis: gives(1, unit(1, 2, "hiddenPorts"), alone(3, "hiddenPorts")),
  },
  {
    name: "50 data of 1,460 bytes, IPv4, no timestamps",
    ipVersion: 4,
    send: (s) => data(s, 50, {}, 1460),
    ndis: gives(
      0,
      unit(1, 44, "lengthLimit", { segCount: 44, segSize: 1460 }),
      unit(45, 50, "flush", { segCount: 6, segSize: 1460 }),
    ),
  },
  {
    name: "payloads whose merged checksum is 0x0000",
    ipVersion: 4,
    // prettier-ignore
    send: (s) => payloads(s, [[0x12, 0x34, 0x56], [0x78, 0xf9, 0xe4]]),
    ndis: gives(0, unit(1, 2, "flush", { segSize: 3, tcpChecksum: 0x0000 })),
  },
  {
    name: "partial sums that need a second carry fold",
    ipVersion: 4,
    // prettier-ignore
    send: (s) => payloads(s, [[0xff, 0xff], [0xff, 0xff], [0x00, 0x01]]),
    ndis: gives(0, unit(1, 3, "flush", { segSize: 2, tcpChecksum: 0x6290 })),
  },
  {
    name: "long partial sums that need a second carry fold",
    ipVersion: 4,
    send: (s) => payloads(s, [ones, ones, [0xff, 0xff, 0x00, 0x01]]),
    ndis: gives(0, unit(1, 3, "flush", { segSize: 1400, tcpChecksum: 0x57a2 })),
    gro: gives(0, unit(1, 3, "groShorter", { segSize: 1400, tcpChecksum: 0x57a2 })),
  },
  {
    name: "payloads 50, 100",
    send: (s) => [s.segment(50), s.segment(100)],
    ndis: gives(0, unit(1, 2, "flush")),
    gro: gives(1, alone(1, "groLonger"), alone(2, "flush")),
  },
  {
    name: "5 data, PSH on the third",
    send: (s) => [...data(s, 2), s.segment(100, { flags: ACK | PSH }), ...data(s, 2)],
    ndis: gives(0, unit(1, 5, "flush", { headers: { flags: ACK | PSH } })),
    gro: gives(0, unit(1, 3, "groPush", { headers: { flags: ACK | PSH } }), unit(4, 5, "flush")),
  },
  {
    name: "5 data, PSH on the third, close-on-psh",
    settings: { closeOnPsh: true },
    send: (s) => [...data(s, 2), s.segment(100, { flags: ACK | PSH }), ...data(s, 2)],
    ndis: gives(0, unit(1, 3, "push", { headers: { flags: ACK | PSH } }), unit(4, 5, "flush")),
    gro: gives(0, unit(1, 3, "groPush", { headers: { flags: ACK | PSH } }), unit(4, 5, "flush")),
  },
]);
