import { All, Any, Concat, Constant, OneOf, type Module, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { largestSizes, QUEUE_NAMES, type QueueName } from "../layout.js";
import { selector, type Readings, type Writes } from "./port.js";

/** The alignment of each part of a split ring, in bits. */
const ALIGNMENT = { descriptors: 4, available: 1, used: 2 } as const;
export type RingPart = keyof typeof ALIGNMENT;
const PARTS = Object.keys(ALIGNMENT) as RingPart[];

export const QUEUE_REGISTERS = [
  "queueSelect",
  "queueSize",
  "queueReady",
  "queueNotify",
  ...PARTS.flatMap((part) => [`${part}Low`, `${part}High`] as const),
] as const;

/** What the driver set up. It holds still while `isRunning`. `sizeMask` is `size` less 1. */
export type Queue = Readonly<Record<RingPart | "size" | "sizeMask" | "isRunning" | "isNotified", Value>>;
export type Queues = Readonly<Record<QueueName, Queue>>;

export type QueueInputs = {
  readonly writes: Writes<(typeof QUEUE_REGISTERS)[number]>;
  readonly isLive: Value;
  readonly busIsQuiet: Value;
};

export type QueueOutputs = {
  readonly queues: Queues;
  readonly isSelected: readonly Value[];
  /** A queue is enabled that cannot work. It is not `isRunning`. */
  readonly isBad: Value;
  /** High for a cycle when the driver disables a queue. */
  readonly isWithdrawn: Value;
  readonly readings: Readings;
};

export function queueRegisters(
  m: Module,
  plan: Plan,
  { writes, isLive, busIsQuiet }: QueueInputs,
): QueueOutputs {
  m.describe("The size, addresses and state of each queue.", {
    writes: "The driver writes a register.",
    queues: "What the driver set up. It holds still while the queue runs.",
    isSelected: "The queue that the registers show.",
    isBad: "A queue is enabled that cannot work.",
    isWithdrawn: "The driver disables a queue.",
    readings: "What the registers read.",
  });
  const selected = selector(m, "queue", writes.queueSelect, QUEUE_NAMES.length);
  const askedSize = writes.queueSize.data;
  const askedMask = m.wire("asked_mask", askedSize.truncate(16).sub(1));
  const isPowerOfTwo = m.wire(
    "is_power_of_two",
    askedSize.and(Concat(Constant(0xffff, 16), askedMask)).eq(0),
  );
  const enables = writes.queueReady.data.bit(0);
  // A driver that disables a queue reads that back to learn when it may free the rings.
  const isStill = m.wire("is_still", busIsQuiet.andNot(isLive));
  const wasStill = m.pipeWithReset("was_still", isStill);

  const states = QUEUE_NAMES.map((name, number) => {
    const largest = largestSizes(plan)[name];
    const sizeBits = Math.log2(largest);
    const setsReady = writes.queueReady.valid.and(selected.is[number]);
    const isEnabled = m.pipeWithReset(`${name}_is_enabled`, enables, setsReady);
    const isInUse = m.register(`${name}_is_in_use`, 1, 0);
    m.update(isInUse, isEnabled.and(isLive).or(isInUse.andNot(isStill.and(wasStill))));
    const isOpen = m.wire(`${name}_is_open`, selected.is[number].andNot(isEnabled));

    const resizes = writes.queueSize.valid.and(isOpen);
    const size = m.register(`${name}_size`, sizeBits + 1, largest);
    const sizeMask = m.register(`${name}_size_mask`, sizeBits, largest - 1);
    m.update([size, sizeMask], [askedSize.truncate(sizeBits + 1), askedMask.truncate(sizeBits)], resizes);
    const fits = isPowerOfTwo.andNot(askedMask.slice(sizeBits).any());
    const hasBadSize = m.pipeWithReset(`${name}_has_bad_size`, fits.not(), resizes);

    const addresses = PARTS.map((part) => {
      const [high, low] = (["High", "Low"] as const).map((half) => {
        const { valid, data } = writes[`${part}${half}`];
        return m.pipeWithReset(`${name}_${part}_${half.toLowerCase()}`, data, valid.and(isOpen));
      });
      const skew = low.truncate(ALIGNMENT[part]);
      const aligned = Concat(high, low.slice(skew.width), Constant(0n, skew.width));
      return { part, high, low, aligned, isSkewed: skew.any() };
    });
    const isBad = m.wire(`${name}_is_bad`, Any(hasBadSize, ...addresses.map(({ isSkewed }) => isSkewed)));
    const isNotified = writes.queueNotify.valid.and(writes.queueNotify.data.truncate(16).eq(number));
    return {
      queue: {
        ...Object.fromEntries(addresses.map(({ part, aligned }) => [part, aligned])),
        size,
        sizeMask,
        isRunning: m.pipeWithReset(`${name}_is_ready`, isEnabled.andNot(isBad)).and(isLive),
        isNotified: m.pipeWithReset(`${name}_is_notified`, isNotified),
      } as Queue,
      isBad: isEnabled.and(isBad),
      isWithdrawn: All(setsReady, isEnabled, enables.not()),
      readings: {
        queueSizeMax: Constant(largest, 16),
        queueSize: size,
        queueReady: isEnabled.or(isInUse),
        ...Object.fromEntries(
          addresses.flatMap(({ part, high, low }) => [
            [`${part}Low`, low],
            [`${part}High`, high],
          ]),
        ),
      } as Record<string, Value>,
    };
  });

  const ofSelected = Object.keys(states[0].readings).map((register) => {
    const values = states.map(({ readings }) => readings[register]);
    const width = Math.max(...values.map((value) => value.width));
    return [
      register,
      OneOf(
        width,
        values.map((value, number) => [selected.is[number], value.extend(width)]),
      ),
    ];
  });
  return {
    queues: Object.fromEntries(QUEUE_NAMES.map((name, number) => [name, states[number].queue])) as Queues,
    isSelected: selected.is,
    isBad: m.pipeWithReset("is_bad", Any(...states.map(({ isBad }) => isBad))),
    isWithdrawn: Any(...states.map(({ isWithdrawn }) => isWithdrawn)),
    readings: {
      ...Object.fromEntries(ofSelected),
      queueSelect: selected.value,
      queueCount: Constant(QUEUE_NAMES.length, 16),
    },
  };
}
