export { classify, type Classified } from "./classify.js";
export { Coalescer, isLegalLength, type Decision } from "./coalescer.js";
export { connectionOf, memberOf, readAs } from "./connection.js";
export { explain, rulesOf, type Explanation } from "./explain.js";
export { connectionName, keyOf, keyParts } from "./key.js";
export { outermost, type Member, type Segment } from "./segment.js";
export * from "./transmit.js";
export * from "./types.js";
export { frameBytesOf, type Unit } from "./unit.js";
