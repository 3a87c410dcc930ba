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
  type Flow,
  type Layout,
  type Stream,
} from "./bundle.js";
export { Channel, type Ports } from "./channel.js";
export {
  All,
  Any,
  AtMostOne,
  bitsFor,
  Encode,
  First,
  Gate,
  Implies,
  Join,
  LowBits,
  OneHot,
  OneOf,
  range,
  Switch,
  type Case,
} from "./combinators.js";
export type { Branches, Setting, StateMachine } from "./control.js";
export { elaborate, modulesOf } from "./elaborate.js";
export { ElaborationError } from "./errors.js";
export { isIdentifier, snakeCase } from "./identifiers.js";
export { Module, moduleOf } from "./module.js";
export type { Cadence, RamPorts } from "./pipeline.js";
export type { Expression } from "./expression.js";
export { printVerilog, type VerilogFile } from "./print-design.js";
export { Probe, selfStarting } from "./probe.js";
export {
  Signal,
  signalOf,
  signalsIn,
  type Assertion,
  type Property,
  type Ram,
  type RamStyle,
} from "./signal.js";
export { Concat, Constant, If, Repeat, Value, type Operand } from "./value.js";
