import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { Random } from "../traffic/random.js";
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

/** Seven short, four middle and one full frame, each without its FCS. */
export const IMIX = [...Array<number>(7).fill(SHORTEST_FRAME), ...Array<number>(4).fill(590), FULL_FRAME];
const SIZES = [[SHORTEST_FRAME], [61], [65], [129], IMIX, [FULL_FRAME], [JUMBO_FRAME]];

const BURST = 8;
const CROWD = 5;
/** A stream ends at the first of these, once every connection has had a burst's worth. */
const MOST_FRAMES = 4000;
const MOST_BYTES = 1_000_000;
/** With thousands of connections it ends sooner: at the first of these. */
const LONGEST_FRAMES = 82_000;
const LONGEST_BYTES = 40_000_000;

interface Stream {
  readonly sizes: readonly number[];
  readonly senders: number;
  readonly burst: number;
  readonly leastFramesEach: number;
}

function stream({ sizes, senders, burst, leastFramesEach }: Stream): Workload {
  const meanBytes = sizes.reduce((a, b) => a + b) / sizes.length;
  const frames = Math.max(
    Math.min(senders * leastFramesEach, LONGEST_FRAMES, Math.ceil(LONGEST_BYTES / meanBytes)),
    Math.min(MOST_FRAMES, Math.ceil(MOST_BYTES / meanBytes)),
  );
  const order = burst === 1 ? "round robin" : `bursts of ${burst}`;
  const who = senders === 1 ? "1 connection" : `${senders} connections, ${order}`;
  return {
    name: `${sizes === IMIX ? "IMIX" : `${sizes[0]} B`}, ${who}`,
    frameBytes: sizes.length === 1 ? sizes[0] : undefined,
    steps() {
      const [all, random] = [connections(senders), new Random(1)];
      return times(frames, (index) => data(all[Math.floor(index / burst) % senders], random.pick(sizes)));
    },
  };
}

/** Data in order: the usual frame sizes and `moreSizes`, against every pattern of connections. */
export function streams({ flows, maxFrame }: Hardware, moreSizes: readonly number[] = []): Workload[] {
  const added = moreSizes.filter((size) => !SIZES.some((sizes) => sizes.length === 1 && sizes[0] === size));
  const crowds = [flows, CROWD * flows].filter((senders) => senders > 1);
  const patterns = [
    { senders: 1, burst: 1 },
    ...crowds.flatMap((senders) => [1, BURST].map((burst) => ({ senders, burst }))),
  ];
  return [...SIZES, ...added.map((size) => [size])]
    .filter((sizes) => Math.max(...sizes) <= maxFrame)
    .flatMap((sizes) => patterns.map((pattern) => stream({ sizes, leastFramesEach: BURST, ...pattern })));
}

/** No buffer holds full frames of thousands of connections. */
const frameBytesFor = (hardware: Hardware): number => (geometryOf(hardware).hasLargeTable ? 100 : FULL_FRAME);

function untimed(senders: number, bytes: number, rounds: number): Workload {
  const workload = stream({ sizes: [bytes], senders, burst: 1, leastFramesEach: rounds });
  return { ...workload, name: `${workload.name}, timers off`, settings: TIMERS_OFF };
}

/** As many connections as the table is sure to hold. */
export function takingTurns(hardware: Hardware): Workload {
  const { flows } = hardware;
  return untimed(
    geometryOf(hardware).hasLargeTable ? (flows * 1000) / 2048 : flows,
    frameBytesFor(hardware),
    40,
  );
}

/** More connections than entries, in the order that defeats least-recently-used eviction. */
export function crowded(hardware: Hardware, bytes: number = frameBytesFor(hardware), rounds = 20): Workload {
  return untimed(CROWD * hardware.flows, bytes, rounds);
}
