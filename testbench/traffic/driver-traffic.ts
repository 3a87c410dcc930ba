import type { Hardware } from "../../hdl/rsc/params.js";
import type { Step } from "../sim/types.js";
import {
  ALL_MISTAKES,
  OFFLOADS,
  type DriverStep,
  type Feature,
  type HostProfile,
} from "../sim/virtio/types.js";
import type { Random } from "./random.js";

// prettier-ignore
const DECLINABLE: readonly Feature[] = [
  "GUEST_CSUM", "GUEST_TSO4", "GUEST_TSO6", "GUEST_USO4", "GUEST_USO6", "CTRL_VQ", "CTRL_GUEST_OFFLOADS",
  "MAC", "STATUS", "ACCESS_PLATFORM", "ORDER_PLATFORM",
];

/** Any pace of memory and driver, and either way of taking interrupts. */
export function randomTiming(random: Random): HostProfile {
  return {
    latency: random.pick([0, 0, 3, 30, 250]),
    jitter: random.pick([0, 2, 10, 60]),
    busStallChance: random.pick([0, 0, 0.1, 0.3, 0.6]),
    pollDelay: random.pick([0, 10, 100, 1000]),
    usesIrqLine: random.chance(0.3),
    declines: random.chance(0.4) ? ["EVENT_IDX"] : [],
  };
}

/** Any driver that keeps to the specification. */
export function randomHost(random: Random, { queueSize: largest = 0 }: Hardware): HostProfile {
  const timing = randomTiming(random);
  const size = random.int(12, 300);
  const lengths = [
    [12, 40],
    [12, 300],
    [size, size],
    [12, 4096],
    [1000, 9000],
    [12, 70000],
  ] as const;
  const queueSize = Math.min(largest, random.pick([32, 64, 256, 1024, 2 ** random.int(0, 15)]));
  const mostPosted = random.chance(0.1) ? random.int(1, queueSize) : queueSize;
  return {
    ...timing,
    queueSize,
    mostPosted,
    ...((mostPosted < 32 || random.chance(0.7)) && { bufferBytes: random.pick(lengths) }),
    declines: [...(timing.declines ?? []), ...DECLINABLE.filter(() => random.chance(0.04))],
  };
}

export function randomOffloads(random: Random): DriverStep {
  const offloads = random.pick([OFFLOADS, OFFLOADS, [], OFFLOADS.filter(() => random.chance(0.7))]);
  return { kind: "offloads", offloads, inFlight: random.chance(0.8) };
}

/** Another class, another command of the offloads' class, or that one command cut short or asking for GUEST_ECN. */
export function unknownCommand(random: Random): DriverStep {
  if (random.chance(0.1)) return { kind: "command", bytes: Uint8Array.of(5, 0, 2, 2, 0, 0, 0, 0, 0, 0) };
  const [group, command, dataBytes] = random.pick([
    [random.pick([0, 1, 2, 3, 4, 6, 5 + 128]), 0, random.pick([0, 1, 8, random.int(0, 300)])],
    [5, 2 ** random.int(0, 7), 8],
    [5, 0, random.int(0, 7)],
  ]);
  const bytes = Uint8Array.of(group, command, ...random.bytes(dataBytes));
  return { kind: "command", bytes, inFlight: random.chance(0.8) };
}

export function randomTransmit(random: Random, { maxFrame }: Hardware): DriverStep {
  const longest = random.pick([70, 70, 300, 1514, 1514, random.chance(0.2) ? maxFrame + 20 : 60]);
  return { kind: "transmit", bytes: random.bytes(random.int(random.chance(0.1) ? 0 : 14, longest)) };
}

function randomRestart(random: Random, hardware: Hardware): DriverStep {
  return {
    kind: "restartDriver",
    host: randomHost(random, hardware),
    mistake: random.chance(0.5) ? random.pick(ALL_MISTAKES) : undefined,
    pause: random.pick([0, 0, random.int(1, 500)]),
    inFlight: random.chance(0.7),
  };
}

/** Puts a driver's doings between the steps, in spells that each lean on some of them. */
export function* withBusyDriver(random: Random, hardware: Hardware, steps: Iterable<Step>): Generator<Step> {
  const doings: readonly [make: () => DriverStep, chances: readonly number[]][] = [
    [() => randomTransmit(random, hardware), [0, 0, 0.02, 0.5]],
    [() => randomOffloads(random), [0, 0, 0.002, 0.03]],
    [() => unknownCommand(random), [0, 0, 0, 0.01]],
    [() => ({ kind: "link", isUp: random.chance(0.5), inFlight: true }), [0, 0, 0, 0.01]],
    [() => randomRestart(random, hardware), [0.001, 0.002, 0.01]],
  ];
  let spell: number[] = [];
  for (const step of steps) {
    if (spell.length === 0 || random.chance(0.004)) spell = doings.map(([, chances]) => random.pick(chances));
    yield step;
    for (const [index, [make]] of doings.entries()) if (random.chance(spell[index])) yield make();
  }
}
