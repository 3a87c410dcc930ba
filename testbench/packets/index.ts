export { checksumsOf, concatenated, frameOf, headerBytes, outerChecksumsOf, tcpFrame } from "./build.js";
export { checksumOf, wordSum } from "./checksum.js";
export { Dissection, dissect, type Reading } from "./dissect.js";
export * from "./segment.js";
export { Sender } from "./sender.js";
