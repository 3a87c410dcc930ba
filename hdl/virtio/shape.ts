// What a type of device tells the generic one of itself.
import { Concat, Constant, Switch, type Module, type Ports, type Value } from "../lang/index.js";
import { LONGEST_CHAIN, type RING_FEATURES, type Transport } from "./layout.js";

/** Queues that have the same use, and share one consumer. */
export interface QueueClass {
  readonly name: string;
  readonly queues: number;
  readonly largestSize: number;
  /** A `command` has readable descriptors, and then writable ones of at least a byte. */
  readonly access: "readable" | "writable" | "command";
  readonly leastBytes: number;
  /** Buffers are fetched while fewer descriptors than this are on their way or not yet consumed. */
  readonly window: number;
  /** The most descriptors that the consumer can hold. */
  readonly mostHeld: number;
  /**
   * Its buffers are a stock, which waits for work. Then each queue has a window of its own and is polled when it is dry,
   * and a buffer that is posted twice is caught.
   */
  readonly isStock: boolean;
  /** Chains of this length, a power of two, never have to be fetched twice. */
  readonly usualChain: number;
}

/** What the driver accepted, by name. */
export type Accepted = Readonly<Record<string, Value> & Record<keyof typeof RING_FEATURES, Value>>;

/** `queue` counts within the class. */
export type Location = Readonly<Record<"exists" | "classNumber" | "queue", Value>>;

export interface DeviceShape {
  readonly deviceId: number;
  readonly vendorId: number;
  readonly transport: Transport;
  readonly addressBits: number;
  readonly beatBytes: number;
  readonly maxBurst: number;
  readonly clockMhz: number;
  /** The bits of the features that are offered. They include RING_FEATURES. */
  readonly features: Readonly<Record<string, number>>;
  /** The one with the largest window comes first. */
  readonly classes: readonly QueueClass[];
  /** Finds the queue that the driver means by a number. */
  locate(number: Value, features: Accepted): Location;
}

export type ByClass<T> = Readonly<Record<string, T>>;

export const log2 = (count: number): number => Math.ceil(Math.log2(count));
const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);

export const queueCount = ({ classes }: DeviceShape): number => sum(classes.map(({ queues }) => queues));
/** One for each queue, and one for changes of the configuration. */
export const vectorCount = (shape: DeviceShape): number => queueCount(shape) + 1;
export const idBits = ({ classes }: DeviceShape): number =>
  log2(Math.max(...classes.map((c) => c.largestSize)));

// A queue's row in the queue table is its class's number, and below that its number within the class.
const queueBits = ({ classes }: DeviceShape): number =>
  log2(Math.max(...classes.map(({ queues }) => queues)));
export const classBits = ({ classes }: DeviceShape): number => log2(classes.length);
export const rowBits = (shape: DeviceShape): number => classBits(shape) + queueBits(shape);
export const firstRow = (shape: DeviceShape, kind: QueueClass): number =>
  shape.classes.indexOf(kind) << queueBits(shape);
export const rowCount = (shape: DeviceShape): number =>
  Math.max(...shape.classes.map((kind) => firstRow(shape, kind) + kind.queues));

export const classOf = (shape: DeviceShape, row: Value): Value => row.slice(queueBits(shape));
export const isOf = (shape: DeviceShape, kind: QueueClass, row: Value): Value =>
  classOf(shape, row).eq(shape.classes.indexOf(kind));
export const queueOf = (kind: QueueClass, row: Value): Value => row.truncate(log2(kind.queues));
export const rowAt = (shape: DeviceShape, { classNumber, queue }: Omit<Location, "exists">): Value =>
  Concat(classNumber, queue.extend(queueBits(shape)));
export const rowOf = (shape: DeviceShape, kind: QueueClass, queue: Value): Value =>
  rowAt(shape, { classNumber: Constant(shape.classes.indexOf(kind), classBits(shape)), queue });

/** The value that `row`'s class gives. */
export const ofClass = (shape: DeviceShape, row: Value, valueOf: (kind: QueueClass) => Value): Value =>
  Switch(classOf(shape, row), shape.classes.map(valueOf));

export const byClass = <T>(
  { classes }: DeviceShape,
  make: (kind: QueueClass, number: number) => T,
): ByClass<T> => Object.fromEntries(classes.map((kind, number) => [kind.name, make(kind, number)]));

/** The most entries of the descriptor store that a run of several buffers takes. */
export const RUN_ENTRIES = 32;

/** A class's part of the descriptor store, in which chains are put in order. */
export const storeEntries = ({ window }: QueueClass): number =>
  2 ** log2(Math.max(LONGEST_CHAIN, window + RUN_ENTRIES));
/** A place is the number of an entry within its class's part. */
export const placeBits = ({ classes }: DeviceShape): number => log2(storeEntries(classes[0]));

export function storeAddress(shape: DeviceShape, row: Value, place: Value): Value {
  const sizes = shape.classes.map(storeEntries);
  const width = log2(sum(sizes));
  const start = (kind: QueueClass): Value =>
    Constant(sum(sizes.slice(0, shape.classes.indexOf(kind))), width);
  return ofClass(shape, row, start).or(place.extend(width));
}

/** Returns a function that places the device's blocks in `parent`. They are held in reset while `resets`. */
export const placer =
  (parent: Module, shape: DeviceShape, resets?: Value) =>
  <I extends Ports, O extends Ports>(
    name: string,
    block: (m: Module, shape: DeviceShape, inputs: I) => O,
    inputs: NoInfer<I>,
  ): O => {
    const outputs = parent.child(name, inputs, (m, ports) => block(m, shape, ports));
    if (resets) parent.resetChild(name, resets);
    return outputs;
  };
