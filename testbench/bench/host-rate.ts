// The wire rate of the virtio delivery. A frame costs more than its beats there, so each length is measured.
import type { Config } from "../../hdl/rsc/config.js";
import { simulate, type Step } from "../sim/index.js";
import { lengthSweep } from "./host-workloads.js";
import { measureWorkload, type Throughput } from "./measure.js";
import { beatsOf, wireCyclesOf, wireRateOf, type WireRate } from "./wire-rate.js";
import { FULL_FRAME, JUMBO_FRAME, SHORTEST_FRAME, times, type Workload } from "./workload.js";

/** A cause that explains this share of a frame's cycles is what limits it. */
const NEARLY_ALL = 0.99;
const MOST_TRANSMITTED = 600;
const TRANSMITTED_BEATS = 50_000;

export type Limit = "wire" | "input beats" | "write beats" | "memory latency" | "work for each frame";

/** The steady state with frames of one length. */
export interface LengthRate {
  readonly frameBytes: number;
  readonly merges: boolean;
  readonly cyclesPerFrame: number;
  /** Of the wire's frame rate; at most 1. */
  readonly wireShare: number;
  readonly limit: Limit;
}

const wireShareOf = (config: Config, frameBytes: number, cyclesPerFrame: number): number =>
  Math.min(1, wireCyclesOf(config, frameBytes) / cyclesPerFrame);

const writeBeatsOf = ({ host, framesIn, framesDropped }: Throughput): number =>
  (host?.writeBeats ?? 0) / (framesIn - framesDropped);

/** The frame FIFO can hide a small deficit from the input for a whole run, but not from the bus. */
const cyclesOf = (run: Throughput): number => Math.max(run.steadyCyclesPerFrame ?? 0, writeBeatsOf(run));

async function limitOf(config: Config, workload: Workload, run: Throughput): Promise<Limit> {
  const { frameBytes = 0 } = run;
  const [cycles, inputBeats, writeBeats] = [cyclesOf(run), beatsOf(config, frameBytes), writeBeatsOf(run)];
  if (cycles <= wireCyclesOf(config, frameBytes)) return "wire";
  if (Math.max(inputBeats, writeBeats) >= NEARLY_ALL * cycles)
    return inputBeats < writeBeats ? "write beats" : "input beats";
  const quickest = cyclesOf(await measureWorkload(config, { ...workload, host: { latency: 0 } }));
  return quickest < NEARLY_ALL * cycles ? "memory latency" : "work for each frame";
}

export async function measureLengths(config: Config, onStart: (name: string) => void): Promise<LengthRate[]> {
  const rates: LengthRate[] = [];
  for (const workload of lengthSweep(config)) {
    const { name, frameBytes, merges } = workload;
    onStart(name);
    const run = await measureWorkload(config, workload);
    const cyclesPerFrame = cyclesOf(run);
    const wireShare = wireShareOf(config, frameBytes, cyclesPerFrame);
    rates.push({
      frameBytes,
      merges,
      cyclesPerFrame,
      wireShare,
      limit: await limitOf(config, workload, run),
    });
  }
  return rates;
}

/** Between two measured lengths, the cycles that a frame costs beyond its beats lie on the line between theirs. */
export function hostWireRate(config: Config, rates: readonly LengthRate[]): WireRate {
  const extraAt = new Map<number, number>();
  for (const { frameBytes, cyclesPerFrame } of rates)
    extraAt.set(
      frameBytes,
      Math.max(extraAt.get(frameBytes) ?? 0, cyclesPerFrame - beatsOf(config, frameBytes)),
    );
  const points = [...extraAt].sort(([a], [b]) => a - b);
  return wireRateOf(config, (bytes) => {
    const [low, lowExtra] = points.findLast(([length]) => length <= bytes) ?? points[0];
    const [high, highExtra] = points.find(([length]) => length > bytes) ?? [Infinity, lowExtra];
    return beatsOf(config, bytes) + lowExtra + ((highExtra - lowExtra) * (bytes - low)) / (high - low);
  });
}

export interface TransmitRate {
  readonly frameBytes: number;
  readonly descriptors: number;
  readonly cyclesPerFrame: number;
  readonly wireShare: number;
}

/** The driver keeps the transmit queue full, and the MAC is always ready. */
export async function measureTransmit(config: Config): Promise<TransmitRate[]> {
  const rates: TransmitRate[] = [];
  for (const frameBytes of [SHORTEST_FRAME, FULL_FRAME, JUMBO_FRAME].filter(
    (bytes) => bytes <= config.maxFrame,
  )) {
    const step: Step = { kind: "transmit", bytes: new Uint8Array(frameBytes) };
    const frames = Math.min(MOST_TRANSMITTED, Math.ceil(TRANSMITTED_BEATS / beatsOf(config, frameBytes)));
    for (const descriptors of [1, 2]) {
      const { host } = await simulate(
        config,
        times(frames, () => step),
        { host: { transmitPieces: descriptors } },
      );
      const cyclesPerFrame = (host?.transmitCycles ?? 0) / (frames - 1);
      rates.push({
        frameBytes,
        descriptors,
        cyclesPerFrame,
        wireShare: wireShareOf(config, frameBytes, cyclesPerFrame),
      });
    }
  }
  return rates;
}
