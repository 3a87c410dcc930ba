export {
  Choose,
  leavesOf,
  mapBundle,
  pack,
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
export { Module, type RamPorts } from "./module.js";
export { Concat, Constant, If, Repeat } from "./operators.js";
export { printVerilog, type VerilogFile } from "./print-module.js";
export { Signal, signalOf, signalsIn, type Ram, type RamStyle } from "./signal.js";
export { Value, type Operand } from "./value.js";
