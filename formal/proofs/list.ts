import { LARGEST_CAM } from "../../hdl/rsc/geometry.js";
import type { CoreParams, Hardware } from "../../hdl/rsc/params.js";
import type { Proof } from "../proof.js";
import { axiLiteProof } from "./axi-lite.js";
import { axiStreamProof } from "./axi-stream.js";
import { axiWriteProof } from "./axi-write.js";
import { burstsProof } from "./bursts.js";
import { bypassProof } from "./bypass.js";
import { bytesProof } from "./bytes.js";
import { camProof } from "./cam.js";
import { checksumProof } from "./checksum.js";
import { comparatorProof } from "./comparator.js";
import { axiReadProof } from "./device/axi-read.js";
import { doorbellsProof } from "./device/doorbells.js";
import { interruptsProof } from "./device/interrupts.js";
import { transportProof } from "./device/transport.js";
import { usedOrderProof, usedRunsProof } from "./device/used-ring.js";
import { fifoProof } from "./fifo.js";
import { freeListProof } from "./free-list.js";
import { headerProof } from "./header.js";
import { largeTableProof } from "./large-table.js";
import { metadataProof } from "./metadata.js";
import { outputQueueProof } from "./output-queue.js";
import { pageChainsProof } from "./page-chains.js";
import { pageReleaseProof } from "./page-release.js";
import { pagesProof } from "./pages.js";
import { queuesProof } from "./queues.js";
import { completionsProof } from "./receive/completions.js";
import { drainProof } from "./receive/drain.js";
import { ownershipProof } from "./receive/ownership.js";
import { writeOrderProof } from "./receive/write-order.js";
import { reservesProof } from "./reserves.js";
import { seamProof } from "./seam.js";
import { stateTableProof } from "./state-table.js";
import { summaryProof } from "./summary.js";
import { transmitProof } from "./transmit.js";

const DECIDING = [comparatorProof, checksumProof, summaryProof, camProof, largeTableProof, stateTableProof];

const DEVICE = [transportProof, axiReadProof, doorbellsProof, usedRunsProof, usedOrderProof, interruptsProof];

const STREAM_PROOFS = [
  ...DECIDING,
  ...[freeListProof, pageChainsProof, pageReleaseProof, pagesProof, reservesProof],
  ...[fifoProof, queuesProof, outputQueueProof, bypassProof],
  ...[axiStreamProof, axiLiteProof, metadataProof],
  ...[seamProof, bytesProof, headerProof],
];

const VIRTIO_PROOFS = [
  ...DECIDING,
  ...DEVICE,
  ...[fifoProof, freeListProof, axiLiteProof, axiWriteProof, burstsProof],
  ...[ownershipProof, writeOrderProof, completionsProof, drainProof, transmitProof],
];

/** What a large table changes has proofs of its own. */
export const withCam = (params: CoreParams): CoreParams => ({
  ...params,
  flows: Math.min(params.flows, LARGEST_CAM),
});

export const proofsFor = ({ delivery }: Pick<Hardware, "delivery">): readonly Proof[] =>
  delivery === "virtio" ? VIRTIO_PROOFS : STREAM_PROOFS;

export const PROOFS: readonly Proof[] = [...new Set([...STREAM_PROOFS, ...VIRTIO_PROOFS])];
