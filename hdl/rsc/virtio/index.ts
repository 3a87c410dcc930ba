// The virtio delivery: a network card of the generic device, the receive path, the transmitter and the control queue.
import { Any, anyStage, Constant, type Fields, type Module, type Value } from "../../lang/index.js";
import { AXI_LITE_REQUESTS } from "../../lib/axi-lite.js";
import { stall } from "../../lib/channels.js";
import { FAULTS } from "../../virtio/layout.js";
import { placer } from "../block.js";
import type { Plan } from "../plan.js";
import type { Delivered, Delivery, DeliveryInputs } from "../seam.js";
import { connectBus } from "./bus.js";
import { cardOf } from "./card.js";
import { controlQueue } from "./control/index.js";
import { guestOffloads } from "./control/offloads.js";
import { feedbackOf } from "./feedback.js";
import { netDevice } from "./net-device.js";
import { FROM_DRIVER, permit, permitTrace } from "./permit.js";
import { receiveCounts, receiveTrace } from "./receive/counts.js";
import { receivePath } from "./receive/index.js";
import { unitLimit } from "./receive/unit-limit.js";
import { clearedPlacer } from "./reset.js";
import { rss } from "./rss/index.js";
import { transmitter } from "./transmit/index.js";

type Early = {
  readonly driver: Fields<typeof FROM_DRIVER>;
  readonly cause: Value;
};

const NO_STEERING = { queue: Constant(0n, 0), changed: Constant(0n, 1) };

function deliver(top: Module, plan: Plan, inputs: DeliveryInputs, early: Early): Delivered {
  const { verdict, flow, ports } = inputs;
  const hasQueues = cardOf(plan).queuePairs > 1;
  const place = placer(top, plan);
  const later = feedbackOf(top, plan);

  const device = place("device", netDevice, {
    ...later.device,
    axil: ports.read("s_axil_virtio", ...AXI_LITE_REQUESTS),
    ...ports.read("", "linkUp", "macAddress"),
    functionReset: ports.read("", "functionReset").functionReset.extend(1),
    msixReady: ports.read("", "msixReady").msixReady.extend(1),
  });
  const { features, isLive, clears } = device;
  const placeCleared = clearedPlacer(top, plan, clears);
  const isReceiving = top.wire("is_receiving", hasQueues ? isLive : device.receive.isRunning);

  const control = placeCleared("control", controlQueue, {
    ...{ ...later.control, features, moderationNow: device.moderationNow },
    descriptor: device.control.descriptor,
    isRunning: { receive: device.receive.isRunning, transmit: device.transmit.isRunning },
  });
  const offloads = top.child(
    "offloads",
    { features, isReceiving, clears, wanted: control.offloads },
    guestOffloads,
  );
  const steering = hasQueues ? placeCleared("rss", rss, { flow, commands: control.steering }) : NO_STEERING;

  const { descriptor, isDry, posted } = device.receive;
  // A reset takes the features away at once, while frames and buffers are still under way.
  const { mrgRxbuf, csum, hostTso4, hostTso6 } = features;
  const { mrgRxbuf: isMergeable, ...transmitOffloads } = top.pipeWithReset(
    "kept_feature",
    { mrgRxbuf, csum, hostTso4, hostTso6 },
    isLive,
  );
  const receive = place("receive", receivePath, {
    ...{ ...later.receive, verdict, descriptor, isDry, posted, isReceiving, clears },
    queue: steering.queue,
    isMergeable,
    marksValid: offloads.marksValid,
    changes: offloads.changed.or(steering.changed),
    isFenced: device.isFenced,
  });
  const buffer = {
    valid: descriptor.fires.and(descriptor.payload.isLast).andNot(isMergeable),
    payload: descriptor.payload.bufferBytes,
  };
  const limit = top.child("unit_limit", { buffer, clears }, unitLimit);

  const transmit = place("transmit", transmitter, {
    ...{ ...later.transmit, features: transmitOffloads, isLive, clears },
    descriptor: device.transmit.descriptor,
    ...ports.read("m_axis", "tready"),
  });

  const { read, write } = connectBus(top, plan, ports, {
    stops: device.stops,
    bursts: [...device.bursts, control.bursts, transmit.bursts],
    writers: [
      device.write,
      // An answer that began as a reset ends would reach the bus after it.
      { request: stall(top, "answer_writes", control.writes, device.stops.not()) },
      { request: receive.patchWrites },
      { request: receive.frameWrites, data: anyStage(inputs.fetchedData) },
    ],
  });
  const [rings, descriptors, commands, frames] = read.beats;
  const [completionProgress, , , frameProgress] = write.progress;
  later.close({
    device: {
      ...{ receive: receive.device, transmit, control: control.queue },
      ...{
        beats: [rings, descriptors],
        progress: completionProgress,
        readError: read.error,
        writeError: write.error,
      },
      ...{ fence: receive.fence, moderation: control.moderation },
      isQuiet: receive.isQuiet.andNot(Any(read.isBusy, write.isBusy)),
    },
    control: { beats: commands, steeringChanged: steering.changed, isSettled: receive.isSettled },
    receive: { read: frameProgress.read },
    transmit: { beats: frames },
  });
  top.drive(early, {
    cause: device.cause,
    driver: { ...offloads, unitLimit: limit, steeringChanged: steering.changed },
  });

  ports.drive("m_axis", { ...transmit.axis, tuser: Constant(0n, 1) });
  ports.drive("s_axil_virtio", device.axil);
  ports.drive("msix", { valid: device.msix.valid, vector: device.msix.payload });
  ports.drive("", {
    irq: device.irq,
    functionResetDone: device.functionResetDone,
    rxPause: inputs.isHalfFull,
  });
  top.expose("trace", receiveTrace(receive.events));
  const { counts } = transmit;
  // After a stop nothing is shown any more, but bursts that have begun still carry frames.
  const endsWrites = device.stops.and(write.isBusy);
  return {
    room: receive.room,
    status: { ...receive.status, isBusy: Any(receive.status.isBusy, device.receive.isShowing, endsWrites) },
    beatAddress: frameProgress.read.payload.truncate(Math.log2(plan.frameFifoBeats)),
    counts: {
      ...receiveCounts(plan, receive.events),
      ...{ transmitFrames: counts.frames, transmitBytes: counts.bytes, transmitDrops: counts.drops },
    },
  };
}

export function virtioDelivery(top: Module, plan: Plan): Delivery {
  const early = top.forward("early", { driver: FROM_DRIVER, cause: Object.keys(FAULTS).length });
  return {
    fetchBits: Math.log2(plan.frameFifoBeats),
    readsAnyBeat: true,
    statuses: { virtioFault: early.cause },
    permit: ({ fields, changed }) => {
      const asked = { settings: { fields, changed }, driver: early.driver };
      const permitted = top.child("permit", asked, permit);
      top.expose("trace", permitTrace(top, asked, permitted));
      return permitted;
    },
    deliver: (inputs) => deliver(top, plan, inputs, early),
  };
}
