export {
  lowestSet,
  priorityArbiter,
  roundRobin,
  roundRobinArbiter,
  type ArbiterOptions,
} from "./arbiters.js";
export { filter, fork, join, route, stall, toFlow } from "./channels.js";
export { counter, credits, flag, type Steps } from "./counters.js";
export { fifo, flowFifo, type Fifo, type FifoShape } from "./fifo.js";
export { forwardSlice, fullSlice } from "./slices.js";
