export { classify, type Classified } from "./classify.js";
export { Coalescer, isLegalLength, type Decision } from "./coalescer.js";
export { connectionBytes, connectionName, connectionOf, EVERY_FEATURE } from "./connection.js";
export { explain, rulesOf, type Explanation } from "./explain.js";
export type { Segment } from "./segment.js";
export * from "./types.js";
export { frameBytesOf, type Unit } from "./unit.js";
