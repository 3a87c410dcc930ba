import { Any, Constant, type Module, type Stream, type Value } from "../../lang/index.js";
import type { AxiLiteRequests, AxiLiteResponses } from "../../lib/axi-lite.js";
import { placer } from "../block.js";
import type { Plan } from "../plan.js";
import { ACCESS_NAMES, type ByAccess, type Request } from "./bus/accesses.js";
import { ISSUED, requester, type RequesterOutputs } from "./bus/requester.js";
import { responder, type ResponderInputs } from "./bus/responder.js";
import { QUEUE_NAMES } from "./layout.js";
import { INDEX_BITS, RING_BLOCK_BYTES, type FromReceivePath, type ToReceivePath } from "./records.js";
import { clearedPlacer } from "./reset.js";
import { ringIndexes } from "./ring-indexes.js";
import { outgoingQueues, type OutgoingOutputs } from "./old-transmit/index.js";
import { transport } from "./transport/index.js";

export type DeviceInputs = {
  readonly axil: AxiLiteRequests;
  readonly linkUp: Value;
  readonly msixReady: Value;
  readonly arready: Value;
  readonly r: ResponderInputs["r"];
  readonly tready: Value;
  readonly receive: Omit<FromReceivePath, "drops">;
};

export type DeviceOutputs = Pick<OutgoingOutputs, "axis" | "permits" | "permitsChange" | "drops"> & {
  readonly axil: AxiLiteResponses;
  readonly irq: Value;
  readonly msix: Stream<Value>;
  readonly ar: RequesterOutputs["ar"];
  readonly rready: Value;
  readonly toReceive: ToReceivePath;
  readonly cause: Value;
  /** The driver has not yet been told of every received frame. */
  readonly isShowing: Value;
};

export function device(m: Module, plan: Plan, inputs: DeviceInputs): DeviceOutputs {
  m.describe("The virtio device, but for the receive path's frames and buffers.");
  const { receive } = inputs;
  const bits = <const Name extends string>(names: readonly Name[]): Record<Name, 1> =>
    Object.fromEntries(names.map((name) => [name, 1])) as Record<Name, 1>;
  const back = m.forward("feedback", {
    raises: bits(QUEUE_NAMES),
    faults: bits(["readError", "writeError", "badIndex", "badChain", "badDirection", "shortBuffer"]),
    busIsQuiet: 1,
  });
  const grants: ByAccess = m.forward("grants", bits(ACCESS_NAMES));
  const issued = m.forward("issued", ISSUED);

  const { isLive, clears, queues, features, ...registers } = placer(m, plan)("transport", transport, {
    axil: inputs.axil,
    linkUp: inputs.linkUp,
    msixReady: inputs.msixReady,
    ...back,
  });
  const place = clearedPlacer(m, plan, clears);
  const { answers, ring, ...responses } = place("responder", responder, {
    issued,
    r: inputs.r,
    writeIsDone: receive.writeIsDone,
    isLive,
  });

  const isReceiving = queues.receive.isRunning;
  const indexes = ringIndexes(place, "receive", {
    size: queues.receive.size,
    hasEventIndex: features.eventIdx,
    resume: { valid: Constant(0n, 1), payload: Constant(0n, INDEX_BITS) },
    grants,
    answers,
    answer: ring.index,
    mayStart: isReceiving,
    isNotified: queues.receive.isNotified,
    usedIndex: receive.usedIndex,
  });
  const outgoing = placer(m, plan)("outgoing", outgoingQueues, {
    transmit: queues.transmit,
    control: queues.control,
    features,
    grants,
    answers,
    ring,
    buffer: responses.buffer,
    isReceiving,
    isSettled: receive.isSettled,
    receiveIsShown: indexes.publisher.isResting,
    clears,
    tready: inputs.tready,
  });

  const { isDescriptor, offset, lastByte } = receive.read.payload;
  const ringRead = (isMeant: Value): Request => ({
    valid: receive.read.valid.and(isMeant),
    offset,
    lastByte,
    data: Constant(0n, 0),
  });
  const requested = place("requester", requester, {
    requests: {
      ...indexes.requests,
      ...outgoing.requests,
      readReceiveDescriptors: ringRead(isDescriptor),
      readReceiveEntries: ringRead(isDescriptor.not()),
    },
    bases: { ...queues, buffer: outgoing.bufferAddress },
    isControl: outgoing.isControl,
    isLive,
    isFull: responses.isFull,
    arready: inputs.arready,
    takesWrite: receive.takesWrite,
  });
  m.drive([grants, issued], [requested.grants, requested.issued]);
  m.drive(back, {
    raises: { ...outgoing.raises, receive: indexes.raises },
    faults: {
      readError: responses.readError,
      writeError: receive.faults.writeError,
      badIndex: Any(
        outgoing.faults.badIndex,
        indexes.isBad,
        receive.faults.idOutOfRange,
        receive.faults.idRepeated,
      ),
      badChain: outgoing.faults.badChain.or(receive.faults.chained),
      badDirection: outgoing.faults.badDirection.or(receive.faults.readOnly),
      shortBuffer: outgoing.faults.shortBuffer.or(receive.faults.tooShort),
    },
    busIsQuiet: receive.isStopped.andNot(requested.isBusy.or(responses.awaitsReads)),
  });

  return {
    axil: registers.axil,
    irq: registers.irq,
    msix: registers.msix,
    cause: registers.cause,
    ar: requested.ar,
    rready: responses.rready,
    axis: outgoing.axis,
    permits: outgoing.permits,
    permitsChange: outgoing.permitsChange,
    drops: outgoing.drops,
    isShowing: isLive.andNot(indexes.publisher.isDone),
    toReceive: {
      queue: {
        isRunning: isReceiving,
        sizeMask: queues.receive.sizeMask,
        availableSkew: queues.receive.available.truncate(Math.log2(RING_BLOCK_BYTES)),
        usedAddress: queues.receive.used,
        availableIndex: indexes.availableIndex,
        hasGuestChecksum: outgoing.hasGuestChecksum,
        offloadsChange: outgoing.offloadsChange,
      },
      takesRead: grants.readReceiveDescriptors.or(grants.readReceiveEntries),
      word: responses.receiveWord,
      write: requested.write,
      stopsWrites: registers.isHalted,
    },
  };
}
