import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { IPV4_FLAGS, PROTOCOL, SACK_OPTION, TCP_FLAGS, type Segment, type Sender } from "../packets/index.js";
import type { Step } from "../sim/index.js";
import { Random } from "../traffic/random.js";
import {
  connection,
  connections,
  data,
  FLUSH,
  frame,
  FULL_FRAME,
  restart,
  SHORTEST_FRAME,
  times,
  TIMERS_OFF,
  type Workload,
} from "./workload.js";

const FRAMES = 3000;
const FRAGMENT = { ipFlags: IPV4_FLAGS.moreFragments };
const UDP = { protocol: PROTOCOL.udp };
const PUSH = { flags: TCP_FLAGS.ack | TCP_FLAGS.psh };
const BAD_IP_CHECKSUM = { faults: { ipChecksumXor: 1 } };
const LONGEST_HEADERS: Partial<Segment> = {
  ipVersion: 6,
  vlans: [0x88a80001, 0x81000002],
  timestamp: { value: 1, echo: 1 },
};
const EXCEPTIONS: readonly Partial<Segment>[] = [
  { faults: { tcpChecksumXor: 1 } },
  BAD_IP_CHECKSUM,
  { faults: { ipLength: 20000 } },
  { flags: TCP_FLAGS.ack | TCP_FLAGS.fin },
  { flags: TCP_FLAGS.syn },
  { tcpOptions: SACK_OPTION },
];

type Make = (sender: Sender, index: number) => Step | Iterable<Step>;

const short = (sender: Sender, once?: Partial<Segment>): Step => data(sender, SHORTEST_FRAME, once);

/** Gives `make` each of `senders` connections in turn. */
function inTurn(senders: number, turns: number, make: Make): Workload["steps"] {
  return () => {
    const all = connections(senders);
    return times(turns, (index) => make(all[index % senders], index));
  };
}

/** Every decision does as much as a decision can, at the highest rate of decisions. */
function busyDecisions({ flows }: Hardware): Workload[] {
  const onAll = (make: Make, turns: number = FRAMES): Workload["steps"] => inTurn(flows, turns, make);
  const exception = (sender: Sender, index: number): Step =>
    short(sender, EXCEPTIONS[index % EXCEPTIONS.length]);
  const pair = (sender: Sender): Step[] => [restart(sender, SHORTEST_FRAME), short(sender)];
  const toggle = (index: number): Step => ({
    kind: "configure",
    settings: { closeOnPsh: index % 2 === 0 },
    inFlight: true,
  });
  return [
    { name: "all exceptions", steps: onAll(exception) },
    { name: "an exception closes every unit", steps: onAll((s, i) => [...pair(s), exception(s, i)], 1000) },
    { name: "pure ACKs", steps: onAll((s) => frame(s.ack())) },
    {
      name: "pure ACKs, counted",
      settings: { rules: "ndis", dupAcks: "count" },
      steps: onAll((s) => frame(s.ack())),
    },
    { name: "a pure ACK after every segment", steps: onAll((s) => [short(s), frame(s.ack())], 1500) },
    {
      name: "a restart on every frame, 1 connection",
      steps: inTurn(1, FRAMES, (s) => restart(s, SHORTEST_FRAME)),
    },
    { name: "a restart on every frame, all entries", steps: onAll((s) => restart(s, SHORTEST_FRAME)) },
    { name: "units of two segments", steps: inTurn(1, 1500, pair) },
    {
      name: "units of two segments, gro",
      settings: { rules: "gro" },
      steps: onAll((s) => [short(s), short(s, PUSH)], 1500),
    },
    { name: "a new connection on every frame", steps: inTurn(FRAMES, FRAMES, (s) => short(s)) },
    {
      name: "fragments between new connections",
      steps: inTurn(1500, 1500, (s) => [short(s), short(s, FRAGMENT)]),
    },
    {
      name: "a fragment whenever the table fills",
      steps: onAll((s, i) => (i % flows > 0 ? short(s) : [short(s), short(s, FRAGMENT)])),
    },
    { name: "a flush on every frame", steps: onAll((s) => [short(s), FLUSH]) },
    {
      name: "a flush whenever the table fills",
      steps: onAll((s, i) => (i % flows > 0 ? short(s) : [short(s), FLUSH])),
    },
    {
      name: "timers of 1 us",
      settings: { idleTimeoutUs: 1, maxAgeUs: 1 },
      steps: inTurn(2 * flows, FRAMES, (s) => short(s)),
    },
    {
      name: "settings change in flight",
      steps: onAll((s, i) => (i % 100 > 0 ? short(s) : [toggle(i / 100), short(s)])),
    },
  ];
}

/** Open units fill the buffer and close at once; then, for as long as they take to leave, `flood` comes. */
function draining(hardware: Hardware, name: string, bytes: number, flood: Make): Workload {
  const { beatBytes, openPageLimit, pageBytes, unitBytesLimit } = geometryOf(hardware);
  const openBytes = openPageLimit * pageBytes;
  const units = Math.min(hardware.flows, Math.ceil(openBytes / unitBytesLimit) + 1);
  // Each unit also holds its first headers and part of a page.
  const payloadBytes = FULL_FRAME - connection(0).headerBytes;
  const segments = Math.floor((openBytes - units * 2 * pageBytes) / payloadBytes);
  const floodFrames = Math.max(
    2000,
    Math.ceil((1.25 * openBytes) / beatBytes / Math.ceil(bytes / beatBytes)),
  );
  return {
    name: `${bytes} B ${name} while full units drain`,
    settings: TIMERS_OFF,
    *steps() {
      for (const close of [FLUSH, short(connection(0), FRAGMENT)]) {
        yield* inTurn(units, segments, (sender) => data(sender, FULL_FRAME))();
        yield close;
        yield* inTurn(hardware.flows, floodFrames, flood)();
        yield FLUSH;
      }
    },
  };
}

function busyBuffer(hardware: Hardware): Workload[] {
  const { flows, maxFrame } = hardware;
  const longest = (sender: Sender, once?: Partial<Segment>): Step => data(sender, maxFrame, once);
  const trailer = new Uint8Array(maxFrame - SHORTEST_FRAME);
  const shortRun = (sender: Sender): Iterable<Step> => times(200, () => restart(sender, SHORTEST_FRAME));
  // 65 and 129 bytes spill one byte into another beat or page.
  return [
    ...[SHORTEST_FRAME, 65, 129].flatMap((bytes) => [
      draining(hardware, "of UDP", bytes, (s) => data(s, bytes, UDP)),
      draining(hardware, "restarts", bytes, (s) => restart(s, bytes)),
    ]),
    draining(hardware, "pairs", SHORTEST_FRAME, (s) => [restart(s, SHORTEST_FRAME), short(s)]),
    {
      name: "longest between shortest",
      settings: TIMERS_OFF,
      steps: inTurn(flows, 150, (s) => [longest(s), short(s), short(s, UDP)]),
    },
    {
      name: "longest between runs of shortest",
      steps: inTurn(flows, 30, (s) => [longest(s, UDP), ...shortRun(s)]),
    },
    {
      name: "shortest with longest trailers",
      settings: TIMERS_OFF,
      steps: inTurn(flows, 150, (s) => short(s, { trailer })),
    },
  ];
}

/** Spells of one kind of traffic, which drive the core into a corner, each followed at once by another. */
export function randomSpells({ flows, maxFrame }: Hardware, seed: number): Workload {
  return {
    name: `random spells, seed ${seed}`,
    settings: TIMERS_OFF,
    steps() {
      const random = new Random(seed);
      const all = Array.from({ length: 3 * flows }, (_, index) =>
        connection(index, index % 4 === 3 ? LONGEST_HEADERS : {}),
      );
      return times(60, () => {
        const senders = all.slice(0, random.pick([1, 2, flows, flows + 1, 3 * flows]));
        const bytes = random.pick([SHORTEST_FRAME, 61, 65, 97, 129, 257, FULL_FRAME, FULL_FRAME, maxFrame]);
        const odd = random.pick([0, 0, 0.01, 0.5, 1]);
        const disturb = random.pick<(sender: Sender) => Step | Step[]>([
          (s) => restart(s, bytes),
          (s) => [data(s, bytes), FLUSH],
          (s) => frame(s.ack()),
          ...[FRAGMENT, UDP, EXCEPTIONS[0]].map((once) => (s: Sender) => data(s, bytes, once)),
        ]);
        return times(random.int(1, Math.min(1000, Math.ceil((8000 * flows) / bytes))), () => {
          const sender = random.pick(senders);
          return random.chance(odd) ? disturb(sender) : data(sender, bytes);
        });
      });
    },
  };
}

/** The traffic that is hardest to take at one beat a cycle. No frame is under 60 bytes. */
export function nastyMixes(hardware: Hardware): Workload[] {
  return [...busyDecisions(hardware), ...busyBuffer(hardware), randomSpells(hardware, 1)];
}

/** Frames of each kind and size that leave alone, each into an empty core. */
export function loneFrames(hardware: Hardware): Workload {
  const { beatBytes } = geometryOf(hardware);
  const kinds = [UDP, PUSH, ...EXCEPTIONS.filter((kind) => kind !== BAD_IP_CHECKSUM)];
  const senders = [
    { fields: {}, kinds: [...kinds, FRAGMENT, BAD_IP_CHECKSUM] },
    { fields: LONGEST_HEADERS, kinds },
  ];
  const ample = 200;
  return {
    name: "lone frames",
    settings: { dupAcks: "individual", closeOnPsh: true },
    *steps() {
      for (const { fields, kinds } of senders) {
        for (const bytes of [SHORTEST_FRAME, 65, 129, FULL_FRAME, hardware.maxFrame]) {
          const wait: Step = { kind: "wait", cycles: Math.ceil(bytes / beatBytes) + ample };
          yield* kinds.flatMap((kind) => [data(connection(0, { ...fields, ...kind }), bytes), wait]);
          yield* [frame(connection(0, fields).ack()), wait];
        }
      }
    },
  };
}
