import { Concat, Constant, type Channel, type Flow, type Module, type Value } from "../lang/index.js";
import { fork } from "../lib/index.js";
import { completer } from "./complete/index.js";
import { fetcher, type FetcherInputs, type FetcherOutputs } from "./fetch/index.js";
import { interrupts } from "./interrupts.js";
import { INDEX_BITS } from "./layout.js";
import type { ClassInputs, DeviceInputs, DeviceOutputs } from "./ports.js";
import { queuesIn, wiper, type RowEvent } from "./queue-table.js";
import {
  byClass,
  idBits,
  log2,
  placer,
  rowAt,
  rowBits,
  type Accepted,
  type ByClass,
  type DeviceShape,
} from "./shape.js";
import type { WriteRequest } from "../lib/write-request.js";

export type EngineInputs = Pick<FetcherInputs, "setup" | "running" | "doorbell"> &
  Pick<DeviceInputs, "beats" | "progress" | "fence" | "moderation"> & {
    readonly features: Accepted;
    readonly classes: ByClass<ClassInputs>;
  };

export type EngineOutputs = Pick<FetcherOutputs, "bursts" | "descriptors" | "news" | "dry" | "faults"> &
  Pick<DeviceOutputs, "isFenced" | "moderationNow"> &
  Readonly<Record<"isPrepared" | "data", Value>> & {
    readonly request: Channel<WriteRequest>;
    readonly raise: RowEvent;
    readonly isShowing: ByClass<Value>;
  };

export function engines(m: Module, shape: DeviceShape, inputs: EngineInputs): EngineOutputs {
  m.describe("All that works on the rings. It is held in reset while the device is stopped.");
  const { setup, features, moderation } = inputs;
  const place = placer(m, shape);
  const wipe = wiper(m, shape);
  const row = rowBits(shape);
  const event = m.forward("event", { valid: 1, payload: { row, value: INDEX_BITS } });
  const eventWrite = m.channel("event_write", { row, size: idBits(shape) + 1, index: INDEX_BITS });

  const forks = byClass(shape, ({ name, isStock }) => {
    const { completion } = inputs.classes[name];
    return isStock ? fork(m, `${name}_completion`, completion, 2) : [completion];
  });
  const completed = place("completer", completer, {
    ...{ wipe, setup, eventWrite, progress: inputs.progress, fence: inputs.fence },
    completions: byClass(shape, ({ name }) => forks[name][0]),
  });
  const judged = place("interrupts", interrupts, {
    ...{ wipe, event, shown: completed.shown, sizeMask: setup.sizeMask, hasEventIndex: features.eventIdx },
    moderation: moderation.map(({ queue, ...request }) => ({
      ...request,
      row: rowAt(shape, shape.locate(queue.extend(INDEX_BITS), features)),
    })),
  });
  const fetched = place("fetcher", fetcher, {
    ...{ wipe, setup, running: inputs.running, doorbell: inputs.doorbell, beats: inputs.beats },
    ...{ eventRead: judged.eventRead, eventIsWritten: completed.eventIsWritten },
    features: { eventIdx: features.eventIdx, indirectDesc: features.indirectDesc },
    consumers: byClass(shape, (kind) => {
      const noDemand: Flow<Value> = { valid: Constant(0n, 1), payload: Constant(0n, log2(kind.queues)) };
      const { hasRoom, consumed, demand = noDemand, isTight = Constant(0n, 1) } = inputs.classes[kind.name];
      const release = forks[kind.name].at(1)?.map(({ queue, id }) => Concat(queue, id));
      return { hasRoom, consumed, demand, isTight, ...(release && { release }) };
    }),
  });
  m.drive(event, fetched.event);
  m.connect(eventWrite, fetched.eventWrite);

  const { bursts, descriptors, news, dry, faults } = fetched;
  return {
    ...{ bursts, descriptors, news, dry, faults },
    ...{ request: completed.request, data: completed.data, isFenced: completed.isFenced },
    ...{ raise: judged.raise, moderationNow: judged.moderationNow, isPrepared: wipe.valid.not() },
    isShowing: byClass(shape, (kind) =>
      completed.isShowing[kind.name].or(queuesIn(shape, kind, judged.judging).any()),
    ),
  };
}
