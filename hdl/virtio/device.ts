// A virtio device of any type (OASIS virtio 1.2, split rings): the transport, and the engines that work on the rings.
import { Join, range, type Channel, type Flow, type Module, type Value } from "../lang/index.js";
import { forwardSlice } from "../lib/index.js";
import { engines } from "./engines.js";
import type { ClassInputs, ClassOutputs, Descriptor, DeviceInputs, DeviceOutputs } from "./ports.js";
import { queuesIn } from "./queue-table.js";
import {
  byClass,
  isOf,
  log2,
  placer,
  queueOf,
  rowBits,
  type Accepted,
  type ByClass,
  type DeviceShape,
} from "./shape.js";
import { transport, type Configuration } from "./transport/index.js";

export type VirtioInputs = DeviceInputs & {
  readonly configuration: Configuration;
  readonly classes: ByClass<ClassInputs>;
};
export type VirtioOutputs = DeviceOutputs & {
  readonly features: Accepted;
  readonly classes: ByClass<ClassOutputs>;
};

/** A bit for each of `queues`, of which the waiting descriptor's is set. */
const holding = ({ valid, payload }: Flow<Descriptor>, queues: number): Value =>
  Join(range(queues).map((queue) => valid.and(payload.queue.eq(queue))));

/**
 * A stop resets the engines at once. Every channel that leaves them passes a register that it does not reset, so nothing
 * that was offered is taken back.
 */
export function virtioDevice(m: Module, shape: DeviceShape, inputs: VirtioInputs): VirtioOutputs {
  const { axil, functionReset, msixReady, isQuiet, configuration, readError, writeError, ...forEngines } =
    inputs;
  const back = m.forward("feedback", {
    raise: { valid: 1, row: rowBits(shape) },
    faults: { badIndex: 1, badChain: 1, badDirection: 1, shortBuffer: 1, badAddress: 1 },
    isPrepared: 1,
  });
  const { setup, running, doorbell, ...registers } = placer(m, shape)("transport", transport, {
    ...{ axil, functionReset, msixReady, isQuiet, configuration, ...back },
    faults: { ...back.faults, readError, writeError },
  });
  const { features, stops, clears } = registers;
  const worked = placer(m, shape, stops)("engines", engines, {
    ...forEngines,
    setup,
    running,
    doorbell,
    features,
  });
  m.drive(back, worked);

  const classes = byClass(shape, (kind): ClassOutputs => {
    const { name, queues, largestSize } = kind;
    const delivering = worked.descriptors[name];
    const { descriptor } = placer(m, shape, clears)(
      `${name}_outlet`,
      (child, _, ports: { readonly delivering: Channel<Descriptor> }) => ({
        descriptor: forwardSlice(child, "descriptor", ports.delivering),
      }),
      { delivering },
    );
    const isRunning = queuesIn(shape, kind, running);
    const dry = queuesIn(shape, kind, worked.dry).andNot(
      holding(delivering, queues).or(holding(descriptor, queues)),
    );
    const { row, count, size } = worked.news.payload;
    const sizeBits = log2(largestSize) + 1;
    return {
      descriptor,
      isRunning,
      isDry: m.pipeWithReset(`${name}_is_dry`, dry).or(isRunning.not()),
      posted: {
        valid: worked.news.valid.and(isOf(shape, kind, row)),
        payload: {
          queue: queueOf(kind, row),
          count: count.truncate(sizeBits),
          size: size.truncate(sizeBits),
        },
      },
      isShowing: worked.isShowing[name],
    };
  });
  return {
    ...{ ...registers, classes, isFenced: worked.isFenced, moderationNow: worked.moderationNow },
    bursts: [
      forwardSlice(m, "ring_burst", worked.bursts[0]),
      forwardSlice(m, "descriptor_burst", worked.bursts[1]),
    ],
    write: { request: forwardSlice(m, "ring_write", worked.request), data: worked.data },
  };
}
