import type { CoreParams } from "../../hdl/rsc/params.js";
import { simulate, type HostSummary, type RunOptions } from "../sim/index.js";
import { beatsOf, wireRateOf, type Link, type WireRate } from "./wire-rate.js";
import type { Workload } from "./workload.js";

/** Cycles from a frame's last beat in to the first beat of the frame that carries it out. */
export interface Latency {
  readonly median: number;
  readonly max: number;
}

export interface Throughput {
  readonly name: string;
  /** Set if every frame has this length. */
  readonly frameBytes?: number;
  readonly framesIn: number;
  readonly framesOut: number;
  readonly framesDropped: number;
  /** From the first beat offered to the last beat accepted. */
  readonly beatsPerCycle: number;
  readonly stallCycles: number;
  /** At the configuration's clock. */
  readonly framesPerSecond: number;
  /** Frames in for each frame out. */
  readonly ratio: number;
  readonly latency: Latency;
  /** This and the next only with virtio. For each frame that is kept, over the second half of them. */
  readonly steadyCyclesPerFrame?: number;
  readonly host?: HostSummary;
}

export interface BenchRow extends Throughput {
  /** Of the same frames in a store-and-forward FIFO. */
  readonly baselineLatency: Latency;
}

export function latencyOf(delays: readonly number[]): Latency {
  const sorted = Float64Array.from(delays).sort();
  return { median: sorted[Math.floor(sorted.length / 2)], max: sorted[sorted.length - 1] };
}

/** By the second half of a run the queues are as full as they get. */
function steadyPace(acceptedCycles: readonly number[]): number {
  const later = Float64Array.from(acceptedCycles)
    .sort()
    .subarray(acceptedCycles.length >> 1);
  return (later[later.length - 1] - later[0]) / (later.length - 1);
}

/** Runs a workload through the Verilog, checked against the model. */
export async function measureWorkload(
  params: CoreParams,
  workload: Workload,
  onPlaced?: RunOptions["onPlaced"],
): Promise<Throughput> {
  const delays: number[] = [];
  const acceptedCycles: number[] = [];
  const { framesIn, framesOut, framesDropped, beatsIn, inputCycles, stallCycles, host } = await simulate(
    params,
    workload.steps(),
    {
      settings: workload.settings,
      host: workload.host,
      onPlaced,
      onOutput({ timing }) {
        timing?.acceptedCycles.forEach((accepted) => {
          delays.push(timing.firstBeatCycle - accepted);
          acceptedCycles.push(accepted);
        });
      },
    },
  );
  return {
    name: workload.name,
    frameBytes: workload.frameBytes,
    framesIn,
    framesOut,
    framesDropped,
    beatsPerCycle: beatsIn / inputCycles,
    stallCycles,
    framesPerSecond: (framesIn / inputCycles) * params.clockMhz * 1e6,
    ratio: (framesIn - framesDropped) / framesOut,
    latency: latencyOf(delays),
    ...(host && { steadyCyclesPerFrame: steadyPace(acceptedCycles), host }),
  };
}

/**
 * The wire rate by the cycles that frames were seen to cost. The slowest run of one length stands for all lengths with as
 * many beats; where there is no run, a beat costs a cycle.
 */
export function measuredWireRate(link: Link, runs: readonly Throughput[]): WireRate {
  const cyclesByBeats = new Map<number, number>();
  for (const { frameBytes, beatsPerCycle, framesIn, framesDropped } of runs) {
    if (frameBytes === undefined) continue;
    const beats = beatsOf(link, frameBytes);
    const cycles = (beats * framesIn) / (beatsPerCycle * (framesIn - framesDropped));
    cyclesByBeats.set(beats, Math.max(cycles, cyclesByBeats.get(beats) ?? 0));
  }
  return wireRateOf(link, (bytes) => cyclesByBeats.get(beatsOf(link, bytes)) ?? beatsOf(link, bytes));
}
