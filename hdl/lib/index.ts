export {
  lowestSet,
  priorityArbiter,
  roundRobin,
  roundRobinArbiter,
  type ArbiterOptions,
} from "./arbiters.js";
export { addWithCarryIn, areEqual, firstClear, subMinusOne } from "./carry-logic.js";
export { filter, fork, join, route, stall, toFlow } from "./channels.js";
export { counter, credits, flag, type Steps } from "./counters.js";
export { fifo, flowFifo, type Fifo, type FifoShape } from "./fifo.js";
export { freeList, type FreeListInputs, type FreeListOutputs } from "./free-list.js";
export { Adders, foldsToOnes, type Term } from "./ones-complement.js";
export type { RegisterDescription } from "./register-description.js";
export { registerFile, type RegisterFileInputs, type RegisterFileOutputs } from "./register-file.js";
export { rotateDown } from "./rotate.js";
export { forwardSlice, fullSlice } from "./slices.js";
export { readCycles, stateTable, type StateTablePorts } from "./state-table.js";
