import {
  bitsFor,
  Constant,
  Gate,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { stall, toFlow } from "../../../lib/channels.js";
import { counter } from "../../../lib/counters.js";
import type { ReadRequest } from "../../../lib/dma-read.js";
import { flowFifo } from "../../../lib/fifo.js";
import { LONGEST_CHAIN } from "../../../virtio/layout.js";
import type { Completion, Descriptor } from "../../../virtio/ports.js";
import type { Plan } from "../../plan.js";
import { NET_HEADER_BYTES } from "../card.js";
import { PIPELINE_SLACK, transmitShapeOf } from "./shape.js";

const WAITING = { depth: 2 * LONGEST_CHAIN, style: "block", margin: LONGEST_CHAIN + PIPELINE_SLACK } as const;

/** With the virtio header. It has no bits unless the segmenter needs it. */
export type BufferSize = { readonly bufferBytes: Value };

export type BufferQueueInputs = {
  readonly descriptor: Channel<Descriptor>;
  readonly mayRead: Value;
  /** The oldest buffer in flight is finished with. */
  readonly isDone: Value;
};

export type BufferQueueOutputs = {
  readonly hasRoom: Value;
  readonly consumed: Flow<Value>;
  readonly request: Channel<ReadRequest<BufferSize>>;
  readonly completion: Channel<Completion>;
};

export function bufferQueue(m: Module, plan: Plan, inputs: BufferQueueInputs): BufferQueueOutputs {
  m.describe(
    "Holds each buffer until its whole chain is known, asks for its bytes, and returns it when it is done.",
    {
      hasRoom: "The longest chain fits.",
      consumed: "A descriptor of this queue is used up.",
      request: "A descriptor's bytes. A frame that is empty or too long is asked for as no bytes at all.",
      completion: "The buffers, in the order in which they came.",
    },
  );
  const { longestFrame, buffersInFlight, hasSegmentation } = transmitShapeOf(plan);
  const longest = NET_HEADER_BYTES + longestFrame;
  const { valid, payload } = toFlow(m, inputs.descriptor);
  const { queue, id, address, length, isLast, bufferBytes } = payload;
  const descriptors = flowFifo(m, "descriptors", WAITING, {
    valid,
    payload: { address, length: length.truncate(bitsFor(longest)), isLast },
  });
  const buffers = flowFifo(m, "buffers", WAITING, {
    valid: m.pipeWithReset("is_whole", valid.and(isLast)),
    payload: m.pipe("whole", {
      owner: { queue, id },
      isSendable: bufferBytes.gt(NET_HEADER_BYTES).and(bufferBytes.le(longest)),
      bufferBytes: bufferBytes.truncate(hasSegmentation ? bufferBytes.width : 0),
    }),
  }).head;

  const [descriptor, buffer] = [descriptors.head.payload, buffers.payload];
  const next = m.offer("next", descriptors.head.valid.and(buffers.valid), {
    address: descriptor.address,
    bytes: Gate(buffer.isSendable, descriptor.length),
    isLast: descriptor.isLast,
    tag: { bufferBytes: buffer.bufferBytes },
  });
  m.drive(descriptors.head.ready, next.fires);
  m.drive(buffers.ready, next.fires.and(descriptor.isLast));
  const inFlight = flowFifo(
    m,
    "in_flight",
    { depth: buffersInFlight, style: "distributed", margin: 2 },
    { valid: buffers.fires, payload: buffer.owner },
  );

  const returns = m.forward("returns", 1);
  const done = counter(m, "done", bitsFor(buffersInFlight), { up: inputs.isDone, down: returns });
  const completion = stall(m, "finished", inFlight.head, done.any());
  m.drive(returns, completion.fires);
  return {
    hasRoom: descriptors.almostFull.not(),
    consumed: { valid: m.pipeWithReset("is_used", next.fires), payload: m.pipe("used", buffer.owner.queue) },
    request: stall(m, "allowed", next, inputs.mayRead.andNot(inFlight.almostFull)),
    completion: completion.map((owner) => ({
      ...owner,
      length: Constant(0n, length.width),
      isLast: Constant(1n, 1),
    })),
  };
}
