import { Constant, selfStarting, type Channel, type Module, type Value } from "../../../lang/index.js";
import type { ReadBeat, ReadBurst } from "../../../lib/axi-read-port.js";
import { bytePacker, type PartialBeat } from "../../../lib/byte-packer.js";
import { dmaRead } from "../../../lib/dma-read.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import { bufferQueue, type BufferQueueInputs, type BufferQueueOutputs } from "./buffer-queue.js";
import { headerSplitter, leadOf, type Origin, type SplitterOutputs } from "./header-splitter.js";
import type { TransmitFeatures } from "./segment/header-parser.js";
import { segmenter } from "./segment/index.js";
import { PIPELINE_SLACK, transmitShapeOf } from "./shape.js";

const WHOLE_BUFFER: Origin = { isSegment: Constant(0n, 1), endsBuffer: Constant(1n, 1) };

export type FrameReaderInputs = Pick<BufferQueueInputs, "descriptor"> & {
  readonly beats: Channel<ReadBeat>;
  readonly features: TransmitFeatures;
  readonly isLive: Value;
  readonly storeLevel: Value;
  readonly hasRoomForFrames: Value;
};

export type FrameReaderOutputs = Omit<BufferQueueOutputs, "request"> &
  Omit<SplitterOutputs, "endsBuffer"> & { readonly bursts: Channel<ReadBurst> };

export function frameReader(m: Module, plan: Plan, inputs: FrameReaderInputs): FrameReaderOutputs {
  m.describe("Turns the driver's buffers into frames. A reset of the device empties all of it.");
  const { hasSegmentation, storeBeats, backlogBeats, burstsInFlight } = transmitShapeOf(plan);
  const { storeLevel, hasRoomForFrames, features } = inputs;
  const place = placer(m, plan);
  const isDone = m.forward("is_done", 1);
  const { request, ...buffers } = place("buffers", bufferQueue, {
    descriptor: inputs.descriptor,
    mayRead: inputs.isLive.and(hasRoomForFrames),
    isDone,
  });

  // The segmenter adds beats, so what is read waits before it. Otherwise it goes straight to the store.
  const waitingBeats = hasSegmentation ? backlogBeats : storeBeats;
  const stored = m.forward("stored", Math.log2(waitingBeats));
  const shape = {
    beatBytes: plan.beatBytes,
    maxBurst: cardOf(plan).maxBurst,
    bursts: burstsInFlight,
    capacity: waitingBeats - PIPELINE_SLACK,
  };
  const read = m.child("dma", { request, answer: inputs.beats, stored }, (dma, ports) =>
    dmaRead(dma, shape, ports),
  );
  const hasRoom = m.pipeWithReset(
    "store_has_room",
    hasRoomForFrames.and(storeLevel.lt(storeBeats - PIPELINE_SLACK)),
  );
  selfStarting.offer(m, hasRoom);
  const { partial, level }: { partial: Channel<PartialBeat<Origin>>; level: Value } = hasSegmentation
    ? place("segmenter", segmenter, { read: read.beat, features, hasRoom })
    : { partial: read.beat.map((beat) => ({ ...beat, tag: WHOLE_BUFFER })), level: storeLevel };
  m.drive(stored, level);

  const packed = m.child("packer", { partial }, (packer, ports) => bytePacker(packer, leadOf(plan), ports));
  const { endsBuffer, ...frames } = place("splitter", headerSplitter, packed);
  m.drive(isDone, m.pipeWithReset("buffer_has_ended", endsBuffer));
  return { ...buffers, ...frames, bursts: read.burst };
}
