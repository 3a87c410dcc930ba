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
