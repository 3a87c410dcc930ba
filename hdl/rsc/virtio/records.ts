// The records between the two halves of the virtio delivery. The device knows the driver: registers, ring indexes,
// interrupts and the read channels. The receive path knows frames and buffers, and drives the write channels.
import type { Stream, Value } from "../../lang/index.js";

/** Ring indexes count to 65,536 and wrap, whatever the size of the queue. */
export const INDEX_BITS = 16;
export const ADDRESS_BITS = 64;
/** A ring read stays inside one aligned block of this many bytes. */
export const RING_BLOCK_BYTES = 64;

/** What the device knows of the receive queue. */
export type ReceiveQueue = {
  /**
   * DRIVER_OK is set, the queue is enabled, and there is no fault. Merging is off while it is low. Once it has
   * fallen it stays low until `isStopped`. The three fields after it hold still while it is high.
   */
  readonly isRunning: Value;
  /** The size that the driver chose, less 1. It has log2(`queueSize`) bits. */
  readonly sizeMask: Value;
  /** The address of the available ring, modulo RING_BLOCK_BYTES. */
  readonly availableSkew: Value;
  readonly usedAddress: Value;
  /** The driver's index as last read. It starts at 0, never falls, and is never more than a ring past `usedIndex`. */
  readonly availableIndex: Value;
  /** GUEST_CSUM is in force. */
  readonly hasGuestChecksum: Value;
  /** High for a cycle when the offloads change. */
  readonly offloadsChange: Value;
};

/** Asks for bytes `offset` to `offset + lastByte` of the descriptor table or the available ring. */
export type RingRead = Readonly<Record<"isDescriptor" | "offset" | "lastByte", Value>>;

/**
 * One of the aligned 8-byte words that hold the bytes of a read. Words come in the order of the reads and cannot be
 * refused. A read that was taken is always answered in full, also after a stop; then, or after a bus error, `isBad`.
 */
export type RingWord = Readonly<Record<"valid" | "isDescriptor" | "isBad" | "data", Value>>;

/** Writes the low `bytes` bytes (1 to 8, in 4 bits) of `data` (64 bits) at any address. */
export type SmallWrite = Readonly<Record<"address" | "bytes" | "data", Value>>;

export type ToReceivePath = {
  readonly queue: ReceiveQueue;
  readonly takesRead: Value;
  readonly word: RingWord;
  readonly write: Stream<SmallWrite>;
  /** While it is high no burst starts: writes are taken and thrown away. It holds until `isStopped`. */
  readonly stopsWrites: Value;
};

export type FromReceivePath = {
  /** It may be withdrawn once the queue has stopped running. */
  readonly read: Stream<RingRead>;
  readonly takesWrite: Value;
  /** High for a cycle for each small write that was acknowledged, in order. One that was thrown away has none. */
  readonly writeIsDone: Value;
  /** The index to show the driver: all that lies before it was acknowledged. It is 0 again by `isStopped`. */
  readonly usedIndex: Value;
  /** Low from the cycle after `offloadsChange` until `usedIndex` covers every unit of the old offloads. */
  readonly isSettled: Value;
  /** The queue is not running, its state is as after reset, and no read of it and no write at all is in flight. */
  readonly isStopped: Value;
  /** Each is high for a cycle. */
  readonly faults: Readonly<
    Record<"idOutOfRange" | "idRepeated" | "chained" | "readOnly" | "tooShort" | "writeError", Value>
  >;
  /** Each is high for a cycle for each frame. `tooLong` is one that a full ring could not hold. */
  readonly drops: Readonly<Record<"bad" | "notReady" | "tooLong", Value>>;
};
