import type { Config } from "../../hdl/rsc/config.js";
import { PROTOCOL } from "../packets/index.js";
import { HEADER_BYTES } from "../sim/virtio/types.js";
import { beatsOf, wireCyclesOf } from "./wire-rate.js";
import {
  connections,
  data,
  FULL_FRAME,
  JUMBO_FRAME,
  SHORTEST_FRAME,
  times,
  TIMERS_OFF,
  type Workload,
} from "./workload.js";

/** Three largest units from each connection, so that none is cut short by the end of the run. */
const ROUNDS = 3 * 44;
const CROWDS = [64, 512];
const LENGTHS = [SHORTEST_FRAME, 65, 96, 129, 193, 257, 385, 513, 769, 1025, FULL_FRAME, JUMBO_FRAME];
const BEATS_FOR_EACH_LENGTH = 40_000;
const FEWEST_FRAMES = 100;
/** A protocol that no core merges. */
const GRE = 47;

interface OneLength extends Workload {
  readonly frameBytes: number;
  readonly merges: boolean;
}

function roundRobin(config: Config, senders: number, isPaced: boolean, isUdp: boolean): Workload {
  const spacing = isPaced ? wireCyclesOf(config, FULL_FRAME) : 0;
  const pace = isPaced ? "at the wire's rate" : "no gap";
  return {
    name: `${FULL_FRAME} B${isUdp ? " of UDP" : ""}, ${senders} connections, round robin, timers off, ${pace}`,
    settings: TIMERS_OFF,
    steps() {
      const all = connections(senders, isUdp ? { protocol: PROTOCOL.udp } : {});
      return times(senders * ROUNDS, (index) => ({
        ...data(all[index % senders], FULL_FRAME),
        notBefore: index * spacing,
      }));
    },
  };
}

/** Full frames from as many connections in turn as the table is sure to hold: what an on-chip buffer cannot merge. The first is the one with a target. */
export function roundRobins(config: Config): Workload[] {
  const held = config.flows <= 256 ? config.flows : config.flows / 2;
  const [fewest, ...more] = [...new Set(CROWDS.map((senders) => Math.min(senders, held)))];
  return [
    roundRobin(config, fewest, true, false),
    roundRobin(config, fewest, false, false),
    ...more.map((senders) => roundRobin(config, senders, true, false)),
    ...(config.udp ? [roundRobin(config, fewest, true, true)] : []),
  ];
}

/** For each length, frames that merge and frames that leave alone; where it is cheap, enough to go round the ring. */
export function lengthSweep(config: Config): OneLength[] {
  // The shortest frames that spill a byte into another beat: of the input, and behind the virtio header.
  const beatBytes = config.dataWidth / 8;
  const spilling = [0, HEADER_BYTES].map(
    (ahead) => beatsOf(config, SHORTEST_FRAME + ahead) * beatBytes + 1 - ahead,
  );
  const lengths = [...new Set([...LENGTHS, ...spilling])]
    .filter((bytes) => bytes <= config.maxFrame)
    .sort((a, b) => a - b);
  return lengths.flatMap((frameBytes) => {
    const frames = Math.max(
      FEWEST_FRAMES,
      Math.ceil(BEATS_FOR_EACH_LENGTH / Math.max(3, beatsOf(config, frameBytes))),
    );
    return [true, false].map((merges) => ({
      name: `${frameBytes} B, ${merges ? "merging" : "alone"}`,
      frameBytes,
      merges,
      settings: TIMERS_OFF,
      steps() {
        const all = connections(Math.min(config.flows, CROWDS[0]), merges ? {} : { protocol: GRE });
        return times(frames, (index) => data(all[index % all.length], frameBytes));
      },
    }));
  });
}

/** The other sizes are left to the sweep. */
export const isOfCommonSize = ({ frameBytes = FULL_FRAME }: Workload): boolean => frameBytes === FULL_FRAME;

/** Whether the options allow 40 to 1 at the wire's rate: the ring, the longest unit, and a fifth of the cycles to spare. */
export function hasRoomForRoundRobin(config: Config): boolean {
  const { queueSize = 0, flows, resetSettings } = config;
  const hasCycles = 1.2 * beatsOf(config, FULL_FRAME) <= wireCyclesOf(config, FULL_FRAME);
  return (
    hasCycles &&
    queueSize >= 64 * Math.min(flows, CROWDS[0]) &&
    queueSize >= 256 &&
    resetSettings.maxUnitBytes >= 65535
  );
}
