import type { Throughput } from "./measure.js";

const MOST_LONE_CYCLES = 32;
const LEAST_CROWDED_SAVING = 0.1;

export interface Target {
  readonly name:
    | "lineRate"
    | "loneLatency"
    | "crowdedSaving"
    | "roundRobin"
    | "windowsRoundRobin"
    | "noLoss"
    | "shortestFrames"
    | "bothWays"
    | "transmit"
    | "shortestTransmit";
  readonly met: boolean;
  /** The figure and the target, in a sentence. */
  readonly finding: string;
}

/** A core that cannot stall its input loses frames instead, which is no better. */
export function lineRate(results: readonly Throughput[]): Target {
  const slow = results.filter(({ stallCycles, framesDropped }) => stallCycles + framesDropped > 0);
  const finding =
    slow.length === 0
      ? `No stall and no lost frame in ${results.length} workloads.`
      : `Stalls or lost frames in ${slow.length} of ${results.length} workloads, the first being "${slow[0].name}".`;
  return { name: "lineRate", met: slow.length === 0, finding };
}

export function loneLatency({ latency: { max } }: Throughput): Target {
  const finding = `A frame that leaves alone waits up to ${max} cycles; the target is ${MOST_LONE_CYCLES}.`;
  return { name: "loneLatency", met: max <= MOST_LONE_CYCLES, finding };
}

export function crowdedSaving({ name, framesIn, framesOut, framesDropped }: Throughput): Target {
  const framesKept = framesIn - framesDropped;
  const saving = (framesKept - framesOut) / framesKept;
  const percent = (share: number): string => `${Math.floor(share * 1000) / 10}%`;
  const finding = `${name}: ${percent(saving)} fewer frames out; the target is ${percent(LEAST_CROWDED_SAVING)}.`;
  return { name: "crowdedSaving", met: saving >= LEAST_CROWDED_SAVING, finding };
}
