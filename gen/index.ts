export * from "./config/index.js";
export { CheckFailure, UsageError } from "./tools/errors.js";
export { GENERATOR_VERSION } from "./version.js";
export { geometryOf, type Geometry } from "../hdl/rsc/geometry.js";
export {
  PRESETS,
  type CoreParams,
  type Hardware,
  type PresetName,
  type Settings,
} from "../hdl/rsc/params.js";
export { portsOf, type PortDescription } from "../hdl/rsc/ports.js";
export { REASONS, type Reason } from "../hdl/rsc/reasons.js";
export { registerMap } from "../hdl/rsc/registers.js";
export { simulateCapture, type SimOptions, type SimResult } from "./sim/simulate-capture.js";
export { readCapture, type CapturedFrame, type CaptureSource } from "../testbench/capture/reader.js";
export { encodePcap } from "../testbench/capture/writer.js";
export type { SimSummary } from "../testbench/report/summary.js";
export { bridge, type BridgeOptions, type BridgeResult } from "../testbench/bridge/bridge.js";
export { cosimulate, firstFailure, measureSpeed, replayCase } from "./cosim/index.js";
export type { CosimOptions, CosimResult, Regression, SavedFailure, Speed } from "./cosim/index.js";
export {
  generate,
  generateFiles,
  type GeneratedFile,
  type GenerateOptions,
  type GenerateResult,
} from "./emit/index.js";
export { buildCore } from "../hdl/rsc/core.js";
export { Sender, tcpFrame } from "../testbench/packets/index.js";
export { Mismatch, runModel, simulate } from "../testbench/sim/index.js";
export type * from "../testbench/sim/types.js";
export { bench, type BenchOptions, type BenchRow, type BenchSummary } from "./bench/index.js";
export { synthesize, type Area, type Family, type SynthOptions, type SynthSummary } from "./synth/index.js";
export { sweep, type SweepOptions, type SweepResult } from "./sweep/index.js";
export type { SweepPoint, SweepSummary } from "../testbench/report/sweep-summary.js";
export { runFaultCampaign, type Campaign, type CampaignOptions, type FaultResult } from "./faults/index.js";
export { runProofs, type FormalOptions, type FormalSummary, type ProofResult } from "./formal/index.js";
