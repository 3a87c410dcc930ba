export { buildSimulator } from "./build.js";
export { Mismatch, type CheckName } from "./mismatch.js";
export { runModel } from "./run-model.js";
export { simulate, timeBareModel } from "./simulate.js";
export type * from "./types.js";
