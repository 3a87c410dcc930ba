import { Constant, type Module, type Value } from "../../lang/index.js";
import { counter, flag } from "../../lib/counters.js";
import type { DeviceInputs, DeviceOutputs } from "../ports.js";
import type { RowEvent } from "../queue-table.js";
import { placer, type Accepted, type DeviceShape } from "../shape.js";
import { features } from "./features.js";
import { MMIO_MAGIC, MMIO_VERSION, placesOf } from "./map.js";
import { registerPort, type Readings } from "./port.js";
import { QUEUE_REGISTERS, queueRegisters, type QueueOutputs } from "./queues.js";
import { signals } from "./signals.js";
import { deviceStatus, type Faults } from "./status.js";

/** The device's configuration structure, first byte lowest and in whole words. */
export type Configuration = {
  readonly bytes: Value;
  /** High for a cycle when `bytes` changes. */
  readonly changes: Value;
  /** The driver takes an interrupt for that. */
  readonly isWatched: Value;
};

export type TransportInputs = Pick<DeviceInputs, "axil" | "functionReset" | "msixReady" | "isQuiet"> & {
  readonly configuration: Configuration;
  readonly raise: RowEvent;
  readonly faults: Omit<Faults, "badQueue">;
  readonly isPrepared: Value;
};

export type TransportOutputs = Pick<
  DeviceOutputs,
  "axil" | "irq" | "msix" | "functionResetDone" | "cause" | "isLive" | "stops" | "clears"
> &
  Pick<QueueOutputs, "setup" | "running" | "doorbell"> & { readonly features: Accepted };

function constantReadings({ deviceId, vendorId }: DeviceShape): Readings {
  // All ones say that there is no shared memory region.
  const none = Constant(0xffffffff, 32);
  return {
    magic: Constant(MMIO_MAGIC, 32),
    version: Constant(MMIO_VERSION, 32),
    deviceId: Constant(deviceId, 32),
    vendorId: Constant(vendorId, 32),
    sharedLengthLow: none,
    sharedLengthHigh: none,
    sharedBaseLow: none,
    sharedBaseHigh: none,
  };
}

export function transport(m: Module, shape: DeviceShape, inputs: TransportInputs): TransportOutputs {
  m.describe(`The virtio registers of the ${shape.transport} transport.`, {
    axil: "The virtio registers' AXI4-Lite port.",
    configuration: "The device's configuration structure.",
    raise: "A queue wants an interrupt.",
    faults: "Each stops the device.",
    cause: "Why the device failed.",
    isLive: "The driver is ready, and the device has not stopped.",
    stops: "From a fault or the start of a reset until the reset ends.",
    clears: "The last cycle of a reset.",
    irq: "The interrupt status is not zero.",
    msix: "The MSI-X vector to send.",
    features: "What the driver accepted.",
    setup: "The driver's writes to the queue table.",
    running: "A bit for each queue that is enabled, while the device is live.",
    doorbell: "The driver notifies a queue.",
  });
  const { configuration, isQuiet } = inputs;
  const back = m.forward("feedback", {
    forgets: 1,
    isLive: 1,
    isAgreed: 1,
    holdsResponse: 1,
    isClosed: 1,
    isSignalling: 1,
  });
  const place = placer(m, shape, back.forgets);
  const port = registerPort(m, placesOf(shape.transport), inputs.axil, back);

  const negotiated = place("features", features, {
    writes: port.writes("deviceFeaturesSelect", "driverFeaturesSelect", "driverFeatures"),
    isAgreed: back.isAgreed,
  });
  const queues = place("queues", queueRegisters, {
    writes: port.writes(...QUEUE_REGISTERS),
    features: negotiated.accepted,
    isLive: back.isLive,
    isQuiet,
  });
  const { status, fails, forgets, holdsResponse, driver, ...state } = placer(m, shape)(
    "lifecycle",
    deviceStatus,
    {
      write: port.writes("status").status,
      functionReset: inputs.functionReset,
      featuresAreAcceptable: negotiated.areAcceptable,
      faults: { ...inputs.faults, badQueue: queues.isBad },
      queueIsWithdrawn: queues.isWithdrawn,
      isPrepared: inputs.isPrepared,
      isQuiet,
      isSignalling: back.isSignalling,
    },
  );

  // Windows reads the link before DRIVER_OK and not after, so a change in between is kept for then.
  const hasChanged = flag(m, "has_changed", {
    set: configuration.changes.and(driver.isThere),
    clear: state.isLive.or(driver.isThere.not()),
  });
  const { irq, message, readings } = place("signals", signals, {
    raise: inputs.raise,
    raisesConfig: fails.or(hasChanged.and(state.isLive).and(configuration.isWatched)),
    writes: port.writes("interruptAck", "configVector", "queueVector"),
    statusIsRead: port.isRead("interruptStatus"),
    selected: queues.selected,
    wipe: queues.wipe,
    isSignalling: back.isSignalling,
  });
  // An MSI-X request, once made, stays through a reset of the device until it is taken.
  const msix = {
    valid:
      shape.transport === "pci"
        ? flag(m, "msix_valid", { set: message.valid.andNot(forgets), clear: inputs.msixReady })
        : message.valid,
    payload: m.pipe("msix_vector", message.payload, back.isSignalling.not()),
  };
  m.drive(back, {
    ...{ forgets, holdsResponse, isLive: state.isLive, isAgreed: driver.hasAgreed },
    isClosed: queues.wipe.valid,
    isSignalling: msix.valid,
  });

  const generation = counter(m, "generation", 8, { up: configuration.changes });
  const allReadings = {
    ...constantReadings(shape),
    ...negotiated.readings,
    ...queues.readings,
    ...readings,
    status,
    generation,
  };
  return {
    ...state,
    ...{ irq, msix, features: negotiated.accepted },
    ...{ setup: queues.setup, running: queues.running, doorbell: queues.doorbell },
    axil: port.respond(allReadings, configuration.bytes),
  };
}
