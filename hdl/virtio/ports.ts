// What passes between the device and the logic that uses its buffers. A `queue` counts within its class.
import type { Channel, Flow, Value } from "../lang/index.js";
import type { AxiLiteRequests, AxiLiteResponses } from "../lib/axi-lite.js";
import type { ReadBeat, ReadBurst } from "../lib/axi-read-port.js";
import type { WriteClient, WriteProgress } from "../lib/write-request.js";

/**
 * One piece of a buffer. `id` names the buffer. `length` may be 0; it and `bufferBytes`, the sum of the buffer's
 * lengths so far, saturate at LENGTH_BITS.
 */
export type Descriptor = Readonly<
  Record<"queue" | "id" | "address" | "length" | "isWritable" | "isLast" | "bufferBytes", Value>
>;

/** Returns a buffer. The driver sees a group of them together, once its last has come. A group is of one queue. */
export type Completion = Readonly<Record<"queue" | "id" | "length" | "isLast", Value>>;

/** `count` new buffers were seen in a ring of `size`. */
export type Posted = Readonly<Record<"queue" | "count" | "size", Value>>;

/** A queue interrupts after this many groups of completions, or this long after the first of them. */
export type Moderation = Readonly<Record<"frames" | "microseconds", Value>>;

/** Sets the moderation of the queue that the driver calls `queue` if it `writes`, and otherwise only asks for it. */
export type ModerationRequest = Moderation & Readonly<Record<"queue" | "writes", Value>>;

export type ClassInputs = {
  /** A buffer begins only while this promises room for LONGEST_CHAIN descriptors, and for two that are on their way. */
  readonly hasRoom: Value;
  /** A descriptor of this queue has been used up, so the window moves on. */
  readonly consumed: Flow<Value>;
  /** Taken and forgotten while the device is not live. */
  readonly completion: Channel<Completion>;
  /** Work waits for this queue: its buffers are fetched whatever its window and `isTight` say. */
  readonly demand?: Flow<Value>;
  /** Only buffers in demand are wanted. */
  readonly isTight?: Value;
};

export type ClassOutputs = {
  /**
   * Each queue's come in ring order, and buffers are never interleaved. A refusal holds up all classes, so it must be
   * short. A buffer counts once `isLast` has come, which after a driver's mistake it never does.
   */
  readonly descriptor: Channel<Descriptor>;
  /** A bit for each queue: it is enabled, and the device is live. */
  readonly isRunning: Value;
  /** A bit for each queue: it is not running, or every buffer that the driver has told of was delivered. */
  readonly isDry: Value;
  /** It comes before the buffers themselves. */
  readonly posted: Flow<Posted>;
  /** The driver has not yet been shown every completion. */
  readonly isShowing: Value;
};

/** The device is two clients of the read port: for the available rings, and for descriptors. */
export type Reads<T> = readonly [rings: T, descriptors: T];

export type DeviceInputs = {
  readonly axil: AxiLiteRequests;
  /** Its rise acts as a write of 0 to the status. */
  readonly functionReset: Value;
  readonly msixReady: Value;
  readonly beats: Reads<Channel<ReadBeat>>;
  readonly progress: WriteProgress;
  /** Each is high for a cycle. */
  readonly readError: Value;
  readonly writeError: Value;
  /** Everything outside the device has drained after a stop, and so has the bus. */
  readonly isQuiet: Value;
  /** High for a cycle: see `isFenced`. */
  readonly fence: Value;
  readonly moderation: Channel<ModerationRequest>;
};

export type DeviceOutputs = {
  readonly axil: AxiLiteResponses;
  readonly irq: Value;
  /** The vector to send. It holds until `msixReady`. */
  readonly msix: Flow<Value>;
  readonly functionResetDone: Value;
  /** A bit for each of FAULTS. */
  readonly cause: Value;
  readonly bursts: Reads<Channel<ReadBurst>>;
  readonly write: WriteClient;
  /** DRIVER_OK is set, and there was no fault or reset. Once it has fallen, it stays low until `clears`. */
  readonly isLive: Value;
  /** No burst may begin. It holds until `clears`. */
  readonly stops: Value;
  /** High for a cycle at the end of a reset: everybody forgets buffers and queues. */
  readonly clears: Value;
  /** From the cycle after `fence`, until the driver can see all groups that were complete by then. */
  readonly isFenced: Value;
  /** Answers each `moderation`, with the values from before it. */
  readonly moderationNow: Flow<Moderation>;
};
