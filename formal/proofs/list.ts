import type { Proof } from "../proof.js";
import { axiLiteProof } from "./axi-lite.js";
import { axiStreamProof } from "./axi-stream.js";
import { bypassProof } from "./bypass.js";
import { camProof } from "./cam.js";
import { checksumProof } from "./checksum.js";
import { comparatorProof } from "./comparator.js";
import { fifoProof } from "./fifo.js";
import { freeListProof } from "./free-list.js";
import { metadataProof } from "./metadata.js";
import { outputQueueProof } from "./output-queue.js";
import { pageChainsProof } from "./page-chains.js";
import { pageReleaseProof } from "./page-release.js";
import { pagesProof } from "./pages.js";
import { queuesProof } from "./queues.js";
import { reservesProof } from "./reserves.js";

export const PROOFS: readonly Proof[] = [
  ...[comparatorProof, checksumProof, camProof],
  ...[freeListProof, pageChainsProof, pageReleaseProof, pagesProof, reservesProof],
  ...[fifoProof, queuesProof, outputQueueProof, bypassProof],
  ...[axiStreamProof, axiLiteProof, metadataProof],
];
