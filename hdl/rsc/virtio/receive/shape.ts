// The sizes of the receive path, and the records that pass between its blocks.
import { bitsFor, type Fields, type Value } from "../../../lang/index.js";
import { LONGEST_CHAIN } from "../../../virtio/layout.js";
import type { Framing } from "../../framing.js";
import { powerOfTwoAtLeast } from "../../geometry.js";
import { LONGEST_UNIT_BYTES } from "../../params.js";
import type { Plan } from "../../plan.js";
import type { UnitHeader } from "../../seam.js";
import { cardOf, NET_HEADER_BYTES, receiveWindow } from "../card.js";

/** Of a descriptor, and of a place in a unit. A longer descriptor counts as the longest that fits, which holds any unit. */
export const LENGTH_BITS = bitsFor(NET_HEADER_BYTES + LONGEST_UNIT_BYTES);
/** With fewer free entries than this, the pool is kept for the frame that is waiting. */
export const POOL_RESERVE = 2 * LONGEST_CHAIN;

/** A full unit takes this many of Linux's buffers. */
const BUFFERS_PER_UNIT = 44;
/** The least holds the longest frame in the shortest buffers. */
const POOL_ENTRIES = { least: 2048, most: 32768 };

/** The descriptors on the chip: those of open units, and those fetched ahead for each queue. */
export function poolEntries(plan: Plan): number {
  // Chains overshoot the window, because their length is known only once they are read.
  const prefetched = 1.5 * receiveWindow(plan) * cardOf(plan).queuePairs;
  const wanted = powerOfTwoAtLeast(BUFFERS_PER_UNIT * plan.flows + prefetched + POOL_RESERVE);
  return Math.min(Math.max(wanted, POOL_ENTRIES.least), POOL_ENTRIES.most);
}

export type Widths = Readonly<Record<"queue" | "id" | "index" | "buffers" | "span" | "position", number>>;

export function widthsOf(plan: Plan): Widths {
  const { queuePairs, queueSize } = cardOf(plan);
  const [id, index] = [Math.log2(queueSize), Math.log2(poolEntries(plan))];
  return {
    queue: Math.ceil(Math.log2(queuePairs)),
    id,
    /** Of an entry of the pool. */
    index,
    /** Of a count of the buffers that units hold. */
    buffers: Math.min(id + 1, index),
    /** Of the bytes that one frame brings, with its virtio header. */
    span: bitsFor(NET_HEADER_BYTES + plan.maxFrame),
    /** Of a byte of the frame FIFO, with one bit more to tell ahead from behind. */
    position: Math.log2(plan.frameFifoBeats) + 1 + plan.bits.lane,
  };
}

/**
 * An entry of the pool. `isLast` ends a buffer, whose number in the ring is `id`. One that `isReturned` was taken once
 * before, by a trailer that was then thrown away, and so has been counted as used.
 */
export type Descriptor = Readonly<Record<"address" | "length" | "id" | "isLast" | "isReturned", Value>>;
export type QueuedDescriptor = Descriptor & { readonly queue: Value };

/** One thing that a verdict asks for: to store or drop a frame, to skip its trailer, or to close the unit in `entry`. */
export type Step = Readonly<
  Record<
    | "isFrame"
    | "skips"
    | "closes"
    | "joins"
    | "opens"
    | "entry"
    | "queue"
    | "isBad"
    | "isEarly"
    | "isVerified"
    | "endsVerdict",
    Value
  > &
    /** The frame's bytes; those with its virtio header; those up to its datagram's end; and its payload's. */
    Record<"frameBytes" | "wholeBytes" | "datagramBytes" | "payloadBytes", Value> &
    /** In the frame FIFO: where its virtio header would begin, where its payload does, and where the next frame does. */
    Record<"wholeAt" | "payloadAt" | "endAt", Value>
>;

export type UnitLayout = Readonly<
  Record<"isOpen" | "isMerged" | "queue" | "bytes" | "head" | "last" | "heldBuffers", number> & {
    end: Readonly<Record<"index" | "offset" | "room" | "buffers", number>>;
  }
>;

export function unitLayout(plan: Plan): UnitLayout {
  const { queue, index, buffers } = widthsOf(plan);
  return {
    ...{ isOpen: 1, isMerged: 1, queue, bytes: LENGTH_BITS, head: index, last: index, heldBuffers: buffers },
    end: { index, offset: LENGTH_BITS, room: LENGTH_BITS, buffers },
  };
}

/**
 * What is kept of a unit between its frames. Its descriptors are linked in the pool from `head` to `last`. The next
 * payload goes at `end`, where its datagram ends. Buffers past that hold only the trailer of its first frame.
 */
export type Unit = Fields<UnitLayout>;

/** A closed unit or a lone frame, whose bytes are written. `bytes` counts its virtio header too. */
export type Packet = Pick<Unit, "isMerged" | "queue" | "bytes" | "head" | "last">;

type HeaderField = "ack" | "window" | "tsval" | "tsecr" | "flags" | "ipIdAndFlags" | "ttl" | "ipChecksum";

/** A unit's new header fields after a join. `checksum` is the pseudo-header's sum if it `isSegmented`. */
export type Summary = Pick<UnitHeader, HeaderField | "count" | "hasData" | "segSize"> &
  Readonly<Record<"checksum" | "isSegmented" | "hasTimestamp" | "bytes", Value>> & {
    readonly framing: Framing;
  };

/** The summary of a merged unit that has closed, and the number of buffers that it fills. */
export type ClosedSummary = Summary & { readonly buffers: Value };
