// Random drivers and memories.
import type { Hardware } from "../../hdl/rsc/params.js";
import { BRIDGE, DRIVER_NAMES, INDIRECT } from "../sim/virtio/drivers.js";
import { ALL_FEATURES } from "../sim/virtio/features.js";
import type { HostProfile } from "../sim/virtio/types.js";
import type { Random } from "./random.js";

const DECLINABLE = ALL_FEATURES.filter((name) => name !== "VERSION_1" && name !== "EVENT_IDX");

/** Any pace of memory and driver, and either way of taking interrupts. */
export function randomTiming(random: Random): HostProfile {
  return {
    latency: random.pick([0, 0, 3, 30, 250]),
    jitter: random.pick([0, 2, 10, 60]),
    busStallChance: random.pick([0, 0, 0.1, 0.3, 0.6]),
    pollDelay: random.pick([0, 10, 100, 1000]),
    usesIrqLine: random.chance(0.3),
    declines: random.chance(0.4) ? ["EVENT_IDX"] : [],
    ...(random.chance(0.15) && random.pick([BRIDGE, { mostInFlight: random.int(4, 8) }])),
  };
}

/** Buffers of any length, in chains of any cut. */
function oddBuffers(random: Random, largest: number): HostProfile {
  const [small, large] = [random.int(12, 300), random.int(300, 20_000)];
  const isMergeable = random.chance(0.75);
  const forUnits = [
    [large, large],
    [1000, 9000],
    [12, 70000],
  ] as const;
  const forFrames = [
    [12, 40],
    [12, 300],
    [small, small],
    [12, 4096],
  ] as const;
  const bufferBytes = random.pick(
    isMergeable ? [...forFrames, ...forUnits] : [[12, 4096] as const, ...forUnits],
  );
  const queueSize = Math.min(largest, random.pick([32, 64, 256, 1024, 2 ** random.int(0, 15)]));
  return {
    ...{
      bufferBytes,
      queueSize,
      indirect: random.pick([...INDIRECT, "random"]),
      scattersIds: random.chance(0.7),
    },
    mostPosted: random.chance(0.1) ? random.int(1, queueSize) : queueSize,
    // A frame in many short buffers must not take more descriptors than the device can keep.
    receivePieces: bufferBytes[1] < 4096 ? random.int(1, 2) : random.pick([1, 1, 3, 20]),
    declines: isMergeable ? [] : ["MRG_RXBUF"],
  };
}

function realDriver(random: Random, largest: number): HostProfile {
  const driver = random.chance(0.3) ? "linux" : random.pick(DRIVER_NAMES);
  return { driver, queueSize: Math.min(largest, random.pick([32, 64, 256, 1024])) };
}

/** Any driver that keeps to the specification. */
export function randomHost(random: Random, { queueSize = 0, queuePairs = 1 }: Hardware): HostProfile {
  const timing = randomTiming(random);
  const driver = random.chance(0.35) ? realDriver(random, queueSize) : oddBuffers(random, queueSize);
  return {
    ...timing,
    ...driver,
    queuePairs: random.chance(0.7) ? queuePairs : random.int(1, queuePairs),
    declines: [
      ...(timing.declines ?? []),
      ...(driver.declines ?? []),
      ...DECLINABLE.filter(() => random.chance(0.03)),
    ],
  };
}
