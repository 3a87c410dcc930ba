import type { CoreParams } from "../../hdl/rsc/params.js";
import { simulate } from "../sim/index.js";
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
}

export function latencyOf(delays: readonly number[]): Latency {
  const sorted = Float64Array.from(delays).sort();
  return { median: sorted[Math.floor(sorted.length / 2)], max: sorted[sorted.length - 1] };
}

/** Runs a workload through the Verilog, checked against the model. */
export async function measureWorkload(params: CoreParams, workload: Workload): Promise<Throughput> {
  const delays: number[] = [];
  const { framesIn, framesOut, framesDropped, beatsIn, inputCycles, stallCycles } = await simulate(
    params,
    workload.steps(),
    {
      settings: workload.settings,
      onOutput({ timing }) {
        timing?.acceptedCycles.forEach((accepted) => delays.push(timing.firstBeatCycle - accepted));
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
