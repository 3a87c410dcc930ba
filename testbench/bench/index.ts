export { BASELINE_TOP, buildBaseline } from "./baseline.js";
export { latencyOf, measuredWireRate, measureWorkload, type Latency, type Throughput } from "./measure.js";
export { loneFrames, nastyMixes, randomSpells } from "./mixes.js";
export { baselineDelays } from "./run-baseline.js";
export { crowded, streams, takingTurns } from "./streams.js";
export { crowdedSaving, lineRate, loneLatency, type Target } from "./targets.js";
export { describeWireRate, wireRateOf, type WireRate } from "./wire-rate.js";
export type { Workload } from "./workload.js";
