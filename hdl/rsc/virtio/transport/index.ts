import { All, Constant, If, type Module, type Stream, type Value } from "../../../lang/index.js";
import type { AxiLiteRequests, AxiLiteResponses } from "../../../lib/axi-lite.js";
import type { Plan } from "../../plan.js";
import { CORE_IDENTITY } from "../../registers.js";
import type { QueueName } from "../layout.js";
import { clearedPlacer } from "../reset.js";
import { features, type Features } from "./features.js";
import { interrupts } from "./interrupts.js";
import { MMIO_MAGIC, MMIO_VERSION, NETWORK_DEVICE_ID, placesOf, STATUS } from "./map.js";
import { registerPort, type Readings } from "./port.js";
import { QUEUE_REGISTERS, queueRegisters, type Queues } from "./queues.js";
import { deviceStatus, type Faults, type StatusOutputs } from "./status.js";

export type TransportInputs = {
  readonly axil: AxiLiteRequests;
  readonly linkUp: Value;
  readonly msixReady: Value;
  readonly raises: Readonly<Record<QueueName, Value>>;
  readonly faults: Omit<Faults, "badQueue">;
  readonly busIsQuiet: Value;
};

export type TransportOutputs = Pick<StatusOutputs, "cause" | "isLive" | "isHalted" | "clears"> & {
  readonly axil: AxiLiteResponses;
  readonly irq: Value;
  readonly msix: Stream<Value>;
  readonly features: Features;
  readonly queues: Queues;
};

function constantReadings({ mac = "00" }: Plan): Readings {
  const address = Constant(BigInt(`0x${mac.replace("port", "00").split(":").reverse().join("")}`), 48);
  // All ones say that there is no shared memory region.
  const none = Constant(0xffffffff, 32);
  return {
    magic: Constant(MMIO_MAGIC, 32),
    version: Constant(MMIO_VERSION, 32),
    deviceId: Constant(NETWORK_DEVICE_ID, 32),
    vendorId: Constant(CORE_IDENTITY, 32),
    sharedLengthLow: none,
    sharedLengthHigh: none,
    sharedBaseLow: none,
    sharedBaseHigh: none,
    macLow: address.truncate(32),
    macHigh: address.slice(32),
  };
}

export function transport(m: Module, plan: Plan, inputs: TransportInputs): TransportOutputs {
  m.describe(`The virtio registers of the ${plan.transport} transport.`, {
    axil: "The virtio registers' AXI4-Lite port.",
    cause: "Why the device failed.",
    isLive: "The driver is ready, and the device is not halted.",
    isHalted: "From a fault or the start of a reset until the reset ends.",
    clears: "The last cycle of a reset by the driver.",
    irq: "The interrupt status is not zero.",
    msix: "The MSI-X vector to send.",
    features: "What the driver accepted.",
    queues: "What the driver set up.",
    raises: "A queue wants an interrupt.",
    faults: "Each stops the device.",
    busIsQuiet: "No transaction is in flight.",
  });
  const back = m.forward("feedback", {
    clears: 1,
    isLive: 1,
    isAgreed: 1,
    isResettingBriefly: 1,
    isSignalling: 1,
  });
  const isPci = plan.transport === "pci";
  const place = clearedPlacer(m, plan, back.clears);
  const port = registerPort(m, placesOf(plan), inputs.axil, back.isResettingBriefly);

  const negotiated = place("features", features, {
    writes: port.writes("deviceFeaturesSelect", "driverFeaturesSelect", "driverFeatures"),
    isAgreed: back.isAgreed,
  });
  const setUp = place("queues", queueRegisters, {
    writes: port.writes(...QUEUE_REGISTERS),
    isLive: back.isLive,
    busIsQuiet: inputs.busIsQuiet,
  });
  const { status, fails, isResettingBriefly, ...state } = place("lifecycle", deviceStatus, {
    write: port.writes("status").status,
    featuresAreAcceptable: negotiated.areAcceptable,
    faults: { ...inputs.faults, badQueue: setUp.isBad },
    queueIsWithdrawn: setUp.isWithdrawn,
    busIsQuiet: inputs.busIsQuiet,
    isSignalling: back.isSignalling,
  });

  const linkUp = m.pipeWithReset("link_is_up", inputs.linkUp);
  const linkStatus = m.pipeWithReset("link_status", linkUp);
  const linkChanges = m.wire("link_changes", linkUp.xor(linkStatus));
  const generation = m.register("generation", 8, 0);
  m.update(generation, generation.add(1), linkChanges);

  const { irq, message, readings } = place("interrupts", interrupts, {
    raises: {
      ...inputs.raises,
      config: fails.or(All(linkChanges, state.isLive, negotiated.accepted.status)),
    },
    writes: port.writes("interruptAck", "configVector", "queueVector"),
    statusIsRead: port.isRead("interruptStatus"),
    queueIsSelected: setUp.isSelected,
    messageIsTaken: back.isSignalling.not(),
  });
  // An MSI-X request, once made, stays through a reset of the device until it is taken.
  const msix = {
    valid: isPci
      ? m.pipeWithReset(
          "msix_valid",
          If(back.isSignalling, inputs.msixReady.not(), message.valid.andNot(back.clears)),
        )
      : message.valid,
    payload: m.pipe("msix_vector", message.payload, back.isSignalling.not()),
  };
  m.drive(back, {
    ...state,
    isAgreed: status.bit(STATUS.featuresOk),
    isResettingBriefly,
    isSignalling: msix.valid,
  });

  return {
    ...state,
    axil: port.respond({
      ...constantReadings(plan),
      ...negotiated.readings,
      ...setUp.readings,
      ...readings,
      status,
      linkStatus,
      generation,
    }),
    irq,
    msix,
    features: negotiated.accepted,
    queues: setUp.queues,
  };
}
