import type { Proof } from "../proof.js";
import { comparatorProof } from "./comparator.js";
import { fifoProof } from "./fifo.js";

export const PROOFS: readonly Proof[] = [comparatorProof, fifoProof];
