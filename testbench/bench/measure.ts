import type { CoreParams } from "../../hdl/rsc/params.js";
import { simulate } from "../sim/index.js";
import type { Workload } from "./workload.js";

/** Cycles from a frame's last beat in to the first beat of the frame that carries it out. */
export interface Latency {
  readonly median: number;
  readonly max: number;
}

export interface Throughput {
  readonly name: string;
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
