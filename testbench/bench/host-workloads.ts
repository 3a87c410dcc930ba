// What `bench` sends to a virtio core. Each workload is paced as a wire is, at any share of `link-gbps`.
import type { Config } from "../../hdl/rsc/config.js";
import { PROTOCOL, type Segment } from "../packets/index.js";
import { BRIDGE, type DriverName } from "../sim/virtio/drivers.js";
import { Random } from "../traffic/random.js";
import { IMIX } from "./streams.js";
import { beatsOf, wireCyclesOf } from "./wire-rate.js";
import {
  connections,
  FULL_FRAME,
  JUMBO_FRAME,
  SHORTEST_FRAME,
  STEADY_BUFFERS,
  TIMERS_OFF,
  type Workload,
} from "./workload.js";
import { HEADER_BYTES } from "../sim/virtio/header.js";

export interface WireWorkload extends Omit<Workload, "steps"> {
  /** A trial has at least this many. With the timers off, that takes every connection past the end of a unit. */
  readonly leastFrames?: number;
  /** Full frames leave at the wire's rate meanwhile. */
  readonly transmits?: boolean;
  /** Gives the same frames each time, by their numbers in order. */
  frames(): (index: number) => Uint8Array;
}

export interface OneLength extends WireWorkload {
  readonly frameBytes: number;
  readonly merges: boolean;
}

const CROWDS = { usual: 64, large: 512 };
/** The shortest of the longer frames that must all be taken, and the worst of them at every width. */
const MIDDLE_FRAMES = [256, 257];
const LENGTHS = [SHORTEST_FRAME, 129, 193, ...MIDDLE_FRAMES, 513, FULL_FRAME, JUMBO_FRAME];
const UNIT_BYTES = 65535;
const UNIT_SEGMENTS = 44;
/** A protocol that no core merges. */
const GRE = 47;

const who = (senders: number): string => (senders === 1 ? "1 connection" : `${senders} connections`);

/** The connections take turns. */
function inTurn(
  senders: number,
  sizes: readonly number[],
  fields?: Partial<Segment>,
): WireWorkload["frames"] {
  return () => {
    const [all, random] = [connections(senders, fields), new Random(1)];
    return (index) => all[index % senders].data(random.pick(sizes) - all[0].headerBytes);
  };
}

/** As many connections as the table is sure to hold, up to the usual crowd. */
const heldBy = ({ flows }: Config): number => Math.min(CROWDS.usual, flows);

function stream(senders: number, sizes: readonly number[]): WireWorkload {
  const frameBytes = sizes.length === 1 ? sizes[0] : undefined;
  return {
    name: `${frameBytes ? `${frameBytes} B` : "IMIX"}, ${who(senders)}`,
    frameBytes,
    frames: inTurn(senders, sizes),
  };
}

/** Every other frame is a pure ACK, of a connection that sends no data. */
function halfAcks(senders: number): WireWorkload {
  return {
    name: `${FULL_FRAME} B and ACKs, ${who(senders)} each`,
    frames() {
      const [data, ackers] = [
        inTurn(senders, [FULL_FRAME])(),
        connections(senders, { destinationPort: 443 }),
      ];
      return (index) => {
        const acker = ackers[(index >> 1) % senders];
        return index % 2 === 0 ? data(index >> 1) : acker.set({ ack: (acker.next.ack + 2920) >>> 0 }).ack();
      };
    },
  };
}

/** In round robin all units then close together, which is the longest pause that the receive path has. */
function untimed(workload: WireWorkload, senders: number, meanPayload: number): WireWorkload {
  const leastFrames = Math.ceil((1.1 * senders * UNIT_BYTES) / meanPayload);
  return { ...workload, name: `${workload.name}, timers off`, settings: TIMERS_OFF, leastFrames };
}

/** Full frames in round robin, for two largest units each: what an on-chip buffer cannot merge. */
export function roundRobin(
  config: Config,
  driver: DriverName,
  senders = heldBy(config),
  isUdp = false,
): WireWorkload {
  return {
    name: `${FULL_FRAME} B${isUdp ? " of UDP" : ""}, ${who(senders)}, timers off, ${driver}`,
    frameBytes: FULL_FRAME,
    settings: TIMERS_OFF,
    host: { driver },
    leastFrames: 2 * UNIT_SEGMENTS * senders,
    frames: inTurn(senders, [FULL_FRAME], isUdp ? { protocol: PROTOCOL.udp } : {}),
  };
}

/** Full frames come in, and leave meanwhile in `transmitPieces` descriptors each, unless that is 0. */
export function fullFrames(isBridged: boolean, transmitPieces: number): WireWorkload {
  const plain = stream(CROWDS.usual, [FULL_FRAME]);
  const transmits = transmitPieces > 0;
  const sending = transmitPieces > 1 ? "transmitting chains" : "transmitting";
  const name = [plain.name, ...(isBridged ? ["bridge"] : []), ...(transmits ? [sending] : [])].join(", ");
  const host = { ...(isBridged && BRIDGE), pacesMac: true, transmitPieces };
  // Only a bridge makes the start slow: the first receive buffers take all its reads.
  return { ...plain, name, host, transmits, ...(isBridged && transmits && { leastFrames: STEADY_BUFFERS }) };
}

/** From 1 to 512 connections, with the timers on and off. */
export function mixes(config: Config): WireWorkload[] {
  const [held, middle] = [heldBy(config), MIDDLE_FRAMES[1]];
  const crowds = [1, CROWDS.usual, CROWDS.large];
  const mean = IMIX.reduce((sum, bytes) => sum + bytes) / IMIX.length;
  return [
    ...[[middle], IMIX].flatMap((sizes) => crowds.map((senders) => stream(senders, sizes))),
    ...[1, CROWDS.usual].map(halfAcks),
    stream(1, [FULL_FRAME]),
    ...[held, CROWDS.large].map((senders) =>
      untimed(stream(senders, [middle]), senders > held ? 0 : held, middle - 54),
    ),
    untimed(stream(held, IMIX), held, mean - 54),
    untimed(halfAcks(held), held, (FULL_FRAME - 54) / 2),
  ];
}

/** Those that only some cores have room for, or the option. */
export const otherRoundRobins = (config: Config): WireWorkload[] => [
  ...(config.flows >= 2 * CROWDS.large ? [roundRobin(config, "linux", CROWDS.large)] : []),
  ...(config.udp ? [roundRobin(config, "linux", heldBy(config), true)] : []),
];

/** For each length up to `longest`, frames that merge and frames that leave alone. */
export function lengthSweep(config: Config, longest: number): OneLength[] {
  // The shortest frames that spill a byte into another beat: of the input, and behind the virtio header.
  const spilling = [0, HEADER_BYTES].map(
    (ahead) => (beatsOf(config, SHORTEST_FRAME + ahead) * config.dataWidth) / 8 + 1 - ahead,
  );
  const lengths = [...new Set([...LENGTHS, ...spilling])]
    .filter((bytes) => bytes <= longest)
    .sort((a, b) => a - b);
  return lengths.flatMap((frameBytes) =>
    [true, false].map((merges) => ({
      name: `${frameBytes} B, ${merges ? "merging" : "alone"}`,
      frameBytes,
      merges,
      frames: inTurn(heldBy(config), [frameBytes], merges ? {} : { protocol: GRE }),
    })),
  );
}

/** Whether the options allow 40 to 1 at the wire's rate: the rings, the longest unit, and a fifth of the cycles to spare. */
export function hasRoomForRoundRobin(config: Config): boolean {
  const { queueSize = 0, queuePairs = 1, resetSettings } = config;
  const hasCycles = 1.2 * beatsOf(config, FULL_FRAME) <= wireCyclesOf(config, FULL_FRAME);
  // The connections never spread evenly over several queues.
  const evenQueues = Math.max(1, queuePairs / 2);
  return (
    hasCycles &&
    queueSize * evenQueues >= 64 * heldBy(config) &&
    queueSize >= 256 &&
    resetSettings.maxUnitBytes >= UNIT_BYTES
  );
}
