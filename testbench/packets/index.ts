export { checksumsOf, concatenated, frameOf, headerBytes, tcpFrame } from "./build.js";
export { checksumOf, wordSum } from "./checksum.js";
export { Dissection, dissect } from "./dissect.js";
export * from "./segment.js";
export { Sender } from "./sender.js";
