import { Concat, Constant, type Channel, type Flow, type Module, type Value } from "../../lang/index.js";
import type { ClassInputs, Descriptor } from "../ports.js";
import type { QueueClass } from "../shape.js";
import { deliverer, type SlotEntry } from "./deliverer.js";
import { ownership } from "./ownership.js";
import { slots, type SlotInputs, type SlotOutputs } from "./slots.js";
import { window } from "./window.js";

export type Consumer = Required<Omit<ClassInputs, "completion">> & {
  /** Of a stock, the queue and id of each buffer that is completed. */
  readonly release?: Channel<Value>;
};

export type ClassPathInputs = Pick<SlotInputs, "run" | "progress" | "placesHead"> & {
  readonly consumer: Consumer;
  readonly entries: Channel<SlotEntry>;
};

export type ClassPathOutputs = Pick<SlotOutputs, "mask" | "runMask" | "headPlace" | "reading"> &
  Readonly<Record<"delivery" | "withheld", Flow<Value>>> & {
    readonly wanted: Value;
    readonly descriptor: Channel<Descriptor>;
    readonly faults: Readonly<Record<"badIndex" | "badDirection" | "shortBuffer", Value>>;
  };

export function classPath(m: Module, kind: QueueClass, inputs: ClassPathInputs): ClassPathOutputs {
  m.describe(
    `What the fetcher keeps apart for the ${kind.name} queues, so that no other class can hold them up.`,
  );
  const { consumer, entries, ...arrivals } = inputs;
  const { demand, isTight, consumed, release } = consumer;
  const back = m.forward("feedback", { isWithholding: 1, isClearing: 1 });
  const { passage, queue, id, descriptor, ...faults } = m.child(
    "deliverer",
    { entries, demand, isTight, hasRoom: consumer.hasRoom, isWithholding: back.isWithholding },
    (child, ports) => deliverer(child, kind, ports),
  );
  const { frees, withholds, grows } = passage;
  const { inFlight, isOpen, isWithholding, ...ring } = m.child(
    "slots",
    { ...arrivals, frees, withholds, grows },
    (child, ports) => slots(child, kind, ports),
  );
  const ofQueue = (valid: Value): Flow<Value> => ({ valid, payload: queue });
  const { wanted } = m.child(
    "window",
    {
      inFlight,
      isOpen: isOpen.andNot(back.isClearing),
      hasRoom: consumer.hasRoom,
      isTight,
      demand,
      consumed,
      delivered: ofQueue(passage.keeps),
    },
    (child, ports) => window(child, kind, ports),
  );
  const { isRepeated, isClearing } = release
    ? m.child(
        "ownership",
        { claim: { valid: passage.begins, payload: Concat(queue, id) }, release },
        ownership,
      )
    : { isRepeated: Constant(0n, 1), isClearing: Constant(0n, 1) };
  m.drive(back, { isWithholding, isClearing });
  return {
    ...{ ...ring, wanted, descriptor },
    delivery: ofQueue(passage.ends),
    withheld: ofQueue(withholds),
    faults: { ...faults, badIndex: isRepeated },
  };
}
