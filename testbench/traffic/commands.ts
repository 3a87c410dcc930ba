// Random commands for the control queue: those that the device must carry out, and those that it must refuse.
import type { Hardware } from "../../hdl/rsc/params.js";
import * as control from "../sim/virtio/control-commands.js";
import { OFFLOADS } from "../sim/virtio/features.js";
import { KEY_BYTES, type Rss } from "../sim/virtio/steering.js";
import type { CommandStep, DriverStep } from "../sim/virtio/types.js";
import type { Random } from "./random.js";

const mostlyInFlight = (random: Random, step: CommandStep): DriverStep => ({
  ...step,
  inFlight: random.chance(0.8),
});

export function randomOffloads(random: Random): DriverStep {
  const offloads = random.pick([OFFLOADS, OFFLOADS, [], OFFLOADS.filter(() => random.chance(0.7))]);
  return mostlyInFlight(random, { kind: "offloads", offloads });
}

/** The hash types may include those for IPv6 extension headers, which Windows asks for although they are not offered. */
export function randomRss(random: Random, { queuePairs = 1 }: Hardware): Rss {
  const types = random.pick([0x3f, 0x3f, 0x1ff, 0, random.int(0, 0x3f), random.int(0, 0x3f)]);
  const anyPair = (): number => random.int(0, queuePairs - 1);
  return {
    types,
    table: Array.from({ length: random.pick([128, 2 ** random.int(0, 7)]) }, anyPair),
    unclassified: anyPair(),
    key: random.bytes(types === 0 ? random.int(0, KEY_BYTES) : KEY_BYTES),
  };
}

export function randomSteering(random: Random, hardware: Hardware): DriverStep {
  const pairs = random.int(1, hardware.queuePairs ?? 1);
  return mostlyInFlight(
    random,
    random.chance(0.4) ? { kind: "pairs", pairs } : { kind: "rss", ...randomRss(random, hardware) },
  );
}

export function randomModeration(random: Random, { queuePairs = 1 }: Hardware): DriverStep {
  return mostlyInFlight(random, {
    kind: "moderate",
    direction: random.pick(["receive", "receive", "transmit"]),
    pair: random.chance(0.5) ? random.int(0, queuePairs - 1) : undefined,
    frames: random.pick([0, 1, 2, random.int(3, 64), 2 ** 32 - 1]),
    microseconds: random.pick([0, 1, random.int(2, 8), random.int(2, 8)]),
  });
}

/** An RSS command with one field out of its range. */
function spoiltRss(random: Random, hardware: Hardware): Uint8Array {
  const { queuePairs = 1 } = hardware;
  const rss = { ...randomRss(random, hardware), types: 0x3f, key: random.bytes(KEY_BYTES) };
  const beyond = random.pick([queuePairs, queuePairs + 0x100, 0x8000]);
  const spoilt = random.pick<Partial<Rss>>([
    { table: rss.table.with(random.int(0, rss.table.length - 1), beyond) },
    { table: Array<number>(random.pick([3, 96, 256])).fill(0) },
    { unclassified: beyond },
    { key: random.bytes(random.pick([1, KEY_BYTES - 1, KEY_BYTES + 1])) },
  ]);
  return control.rssCommand({ ...rss, ...spoilt }, queuePairs);
}

/** One that does not exist, or is cut short, or asks for what the device does not have. */
export function refusedCommand(random: Random, hardware: Hardware): DriverStep {
  const { queuePairs = 1 } = hardware;
  const withData = (group: number, command: number): Uint8Array =>
    Uint8Array.of(group, command, ...random.bytes(random.pick([0, 1, 8, random.int(0, 400)])));
  const moderation = { kind: "moderate", direction: "receive", frames: 1, microseconds: 1 } as const;
  const cutShort = (): Uint8Array => {
    const whole = random.pick([
      control.offloadsCommand([]),
      control.pairsCommand(1),
      control.rssCommand({ ...randomRss(random, hardware), key: random.bytes(KEY_BYTES) }, 1),
      control.moderationCommand(moderation, random.pick([0, undefined])),
    ]);
    return whole.subarray(0, random.pick([whole.length - 1, random.int(1, whole.length - 1)]));
  };
  const make = random.pick([
    () => withData(random.pick([0, 1, 2, 3, 7, 128 + random.int(4, 6)]), random.int(0, 1)),
    () => withData(random.int(4, 6), 2 ** random.int(2, 7)),
    cutShort,
    () => control.offloadsCommand([]).with(random.int(3, 9), 0x10),
    () => control.pairsCommand(random.pick([0, queuePairs + 1, 0x101])),
    () => control.moderationCommand(moderation, random.pick([2 * queuePairs, 0x100])),
    () => spoiltRss(random, hardware),
  ]);
  return mostlyInFlight(random, { kind: "command", bytes: Uint8Array.from(make()) });
}
