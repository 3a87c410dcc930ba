export * from "./config/index.js";
export { CheckFailure, UsageError } from "../tools/errors.js";
export { GENERATOR_VERSION } from "../hdl/rsc/version.js";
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
export { simulateCapture, type SimOptions, type SimResult } from "./sim/index.js";
export { readCapture, type CapturedFrame, type CaptureSource } from "../testbench/capture/reader.js";
export { encodePcap } from "../testbench/capture/writer.js";
export type { Advice, SimSummary, WarningCode } from "../testbench/report/summary.js";
export { bridge, type BridgeOptions, type BridgeResult } from "../testbench/bridge/bridge.js";
export { guest, type GuestOptions, type GuestSummary } from "../testbench/guest/guest.js";
export type { GuestCheck, GuestStep } from "../testbench/guest/checks/index.js";
export { cosimulate, type CosimOptions, type CosimResult } from "../testbench/cosim/cosimulate.js";
export type { SavedFailure } from "../testbench/cosim/failure.js";
export { firstFailure, type Regression } from "../testbench/cosim/regression.js";
export { measureSpeed, type Speed } from "../testbench/cosim/speed.js";
export { replayCase } from "./commands/cosim.js";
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
export { bench } from "./commands/bench.js";
export type { BenchOptions, BenchRow, BenchSummary } from "../testbench/bench/bench.js";
export { synthesize, type Area, type Family, type SynthOptions, type SynthSummary } from "./synth/index.js";
export { sweep, type SweepOptions, type SweepResult } from "./sweep/index.js";
export type { SweepPoint, SweepSummary } from "../testbench/report/sweep-summary.js";
export { type Campaign, type CampaignOptions, type FaultResult } from "../testbench/faults/campaign.js";
export { soak, type SoakedCore, type SoakOptions, type SoakSummary } from "./soak.js";
export { runFaultCampaign } from "./faults.js";
export { runProofs, type FormalOptions, type FormalSummary, type ProofResult } from "../formal/run.js";
