export {
  anyStage,
  Choose,
  heldFor,
  inStage,
  leavesOf,
  mapBundle,
  pack,
  sharedStage,
  stageOf,
  zipBundles,
  type Bundle,
  type Fields,
  type Layout,
  type Stream,
} from "./bundle.js";
export {
  All,
  Any,
  bitsFor,
  Encode,
  First,
  Gate,
  Join,
  LowBits,
  OneHot,
  OneOf,
  range,
  Switch,
  type Case,
} from "./combinators.js";
export { elaborate, modulesOf } from "./elaborate.js";
export { ElaborationError } from "./errors.js";
export { isIdentifier, snakeCase } from "./identifiers.js";
export { Module, moduleOf } from "./module.js";
export type { Cadence, RamPorts } from "./pipeline.js";
export type { Expression } from "./expression.js";
export { printVerilog, type VerilogFile } from "./print-module.js";
export { Probe, selfStarting } from "./probe.js";
export { Signal, signalOf, signalsIn, type Property, type Ram, type RamStyle } from "./signal.js";
export { Concat, Constant, If, Repeat, Value, type Operand } from "./value.js";
