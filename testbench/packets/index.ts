export { frameOf, headerBytes, tcpFrame } from "./build.js";
export { checksumOf, wordSum } from "./checksum.js";
export * from "./segment.js";
export { Sender } from "./sender.js";
