import type { Proof } from "../proof.js";
import { axiLiteProof } from "./axi-lite.js";
import { camProof } from "./cam.js";
import { checksumProof } from "./checksum.js";
import { comparatorProof } from "./comparator.js";
import { fifoProof } from "./fifo.js";
import { queuesProof } from "./queues.js";

export const PROOFS: readonly Proof[] = [
  comparatorProof,
  checksumProof,
  camProof,
  fifoProof,
  queuesProof,
  axiLiteProof,
];
