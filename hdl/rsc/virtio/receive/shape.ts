// The sizes of the receive path, and the records that pass between its blocks.
import { bitsFor, type Fields, type Value } from "../../../lang/index.js";
import { LONGEST_UNIT_BYTES } from "../../params.js";
import type { Plan } from "../../plan.js";

/** The virtio header before each frame. No buffer is shorter. */
export const NET_HEADER_BYTES = 12;
/** Of a position in a buffer or a unit. A longer buffer counts as the longest that fits, which holds any unit. */
export const LENGTH_BITS = bitsFor(NET_HEADER_BYTES + LONGEST_UNIT_BYTES);
/** The most bytes that one write takes from anywhere but the frame FIFO. */
export const LITERAL_BYTES = NET_HEADER_BYTES;

export type Widths = Readonly<
  Record<"id" | "buffers" | "freeBytes" | "chain" | "beat" | "source" | "offset", number>
>;

export function widthsOf({ queueSize, frameFifoBeats, bits }: Plan): Widths {
  if (queueSize === undefined) throw new RangeError("the virtio delivery needs a queue size");
  const [id, beat] = [Math.log2(queueSize), Math.log2(frameFifoBeats)];
  return {
    id,
    buffers: id + 1,
    freeBytes: id + LENGTH_BITS,
    chain: Math.min(id + 1, bitsFor(Math.ceil(LONGEST_UNIT_BYTES / NET_HEADER_BYTES) + 1)),
    beat,
    source: beat + bits.lane,
    offset: Math.max(LENGTH_BITS, id + 3),
  };
}

export type BufferLayout = Readonly<Record<"id" | "length", number>>;

export const bufferLayout = (plan: Plan): BufferLayout => ({
  id: widthsOf(plan).id,
  length: LENGTH_BITS,
});

/** One of the driver's buffers. Its address is looked up by its descriptor's number. */
export type Buffer = Fields<BufferLayout>;

/**
 * The linked buffers of a unit or a lone frame. The first `used` hold it, the last of those up to `filled`. The rest,
 * up to `total`, held only the trailer of a unit's first frame.
 */
export type Chain = Readonly<Record<"used" | "total" | "filled", Value>> & { readonly head: Buffer };

/** If it `extends`, the free buffer that it `takes` comes after buffer `id`. If it `follows`, it asks which does. */
export type BufferRequest = Readonly<Record<"takes" | "extends" | "follows" | "id", Value>>;

/** An element of the used ring, `offset` bytes from the ring's start. */
export type Element = Readonly<Record<"offset" | "data" | "isLast", Value>>;

/** A buffer's address, as its descriptor arrives. */
export type BufferAddress = Readonly<Record<"id" | "address", Value>>;

/** Bytes that go to one place: from position `source` of the frame FIFO, or else of `literal`. */
export type Transfer = Readonly<Record<"offset" | "bytes" | "isFromFrame" | "source" | "literal", Value>>;

/** A transfer into a buffer. An empty one only frees the frame FIFO up to `source`. */
export type Piece = Transfer & Readonly<Record<"id" | "isEmpty" | "endsChain", Value>>;

/** Whom the acknowledgement of a write concerns. */
export const RECEIPTS = { none: 0, element: 1, lastElement: 2, smallWrite: 3 } as const;
export const RECEIPT_BITS = 2;
