export { runModel } from "./run-model.js";
export type * from "./types.js";
