// The wire rate of the virtio delivery. A frame costs more than its beats there, so each length is measured.
import type { Config } from "../../hdl/rsc/config.js";
import type { OneLength } from "./host-workloads.js";
import { beatsOf, wireCyclesOf, wireRateOf, type WireRate } from "./wire-rate.js";
import { measureLoss, type Loss, type TrialConditions } from "./wire-trial.js";

/** A cause that explains this share of a frame's cycles is what limits it. */
const NEARLY_ALL = 0.96;

export type Limit = "wire" | "input beats" | "write beats" | "memory latency" | "work for each frame";

/** The highest rate with no loss, for frames of one length. */
export interface LengthRate extends Loss {
  readonly name: string;
  readonly frameBytes: number;
  readonly merges: boolean;
  readonly cyclesPerFrame: number;
  /** The same as `losslessShare`. */
  readonly wireShare: number;
  readonly limit: Limit;
}

async function limitOf(conditions: TrialConditions, workload: OneLength, loss: Loss): Promise<Limit> {
  const { losslessShare, writeBeatsPerFrame } = loss;
  if (losslessShare === 1) return "wire";
  const cycles = wireCyclesOf(conditions.config, workload.frameBytes) / losslessShare;
  const inputBeats = beatsOf(conditions.config, workload.frameBytes);
  if (Math.max(inputBeats, writeBeatsPerFrame) >= NEARLY_ALL * cycles)
    return inputBeats < writeBeatsPerFrame ? "write beats" : "input beats";
  const quickest = await measureLoss(conditions, { ...workload, host: { latency: 0 } });
  return losslessShare < NEARLY_ALL * quickest.loss.losslessShare ? "memory latency" : "work for each frame";
}

export async function measureLength(conditions: TrialConditions, workload: OneLength): Promise<LengthRate> {
  const { name, frameBytes, merges } = workload;
  const { loss } = await measureLoss(conditions, workload);
  return {
    ...{ name, frameBytes, merges, ...loss, wireShare: loss.losslessShare },
    cyclesPerFrame: wireCyclesOf(conditions.config, frameBytes) / loss.losslessShare,
    limit: await limitOf(conditions, workload, loss),
  };
}

/**
 * A length that was not measured costs its beats, and as many more as the slower measured length below it did; none more
 * if that kept up with the wire. So a length behind a slow one counts as slow until its wire time covers that cost.
 */
export function hostWireRate(config: Config, rates: readonly LengthRate[]): WireRate {
  return wireRateOf(config, (bytes) => {
    const { frameBytes } = rates.findLast((rate) => rate.frameBytes <= bytes) ?? rates[0];
    const slow = rates.filter((rate) => rate.frameBytes === frameBytes && rate.wireShare < 1);
    return (
      beatsOf(config, bytes) +
      Math.max(0, ...slow.map(({ cyclesPerFrame }) => cyclesPerFrame - beatsOf(config, frameBytes)))
    );
  });
}
