// The sizes of the transmit path.
import { bitsFor } from "../../../lang/index.js";
import { longestBurst } from "../../../lib/dma-read.js";
import { bytesOf, ETHERNET, IPV6_HEADER_BYTES, VLAN_TAG } from "../../layouts.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";

export const MOST_TAGS = 2;
/** The longest IPv6 packet, behind all the tags. */
const LONGEST_GSO_FRAME = bytesOf(ETHERNET) + MOST_TAGS * bytesOf(VLAN_TAG) + IPV6_HEADER_BYTES + 65535;
/** Reading goes on at a beat a cycle if memory answers within this many. */
const LATENCY_BEATS = 256;
/** More than the beats, or frames, that are on their way from a check for room to the level that it reads. */
export const PIPELINE_SLACK = 16;

export interface TransmitShape {
  readonly hasChecksum: boolean;
  readonly hasSegmentation: boolean;
  /** In a buffer, after its virtio header. */
  readonly longestFrame: number;
  /** Of a beat's number in a frame on the wire. */
  readonly indexBits: number;
  /** The most buffers between their first read and their completion. */
  readonly buffersInFlight: number;
  readonly burstsInFlight: number;
  readonly storeBeats: number;
  /** Of the segmenter's FIFO. */
  readonly backlogBeats: number;
}

const powerOfTwoFrom = (least: number): number => 2 ** Math.ceil(Math.log2(least));

export function transmitShapeOf(plan: Plan): TransmitShape {
  const { transmitOffloads, maxBurst } = cardOf(plan);
  const { beatBytes, maxFrame } = plan;
  const hasSegmentation = transmitOffloads === "segmentation";
  const frameBeats = Math.ceil(maxFrame / beatBytes);
  const readBeats = LATENCY_BEATS + longestBurst({ beatBytes, maxBurst }) + PIPELINE_SLACK;
  const isWide = beatBytes >= 32;
  return {
    hasChecksum: transmitOffloads !== "none",
    hasSegmentation,
    longestFrame: hasSegmentation ? LONGEST_GSO_FRAME : maxFrame,
    indexBits: bitsFor(frameBeats - 1),
    buffersInFlight: isWide ? 64 : 32,
    burstsInFlight: isWide ? 128 : 64,
    storeBeats: powerOfTwoFrom(frameBeats + readBeats),
    backlogBeats: powerOfTwoFrom(readBeats),
  };
}
