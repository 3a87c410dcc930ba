// Several receive queues, the real drivers, and interrupt moderation.
import type { Hardware } from "../../../hdl/rsc/params.js";
import { PROTOCOL, UDP, type Segment } from "../../packets/index.js";
import type { Step } from "../../sim/index.js";
import { DRIVER_NAMES } from "../../sim/virtio/drivers.js";
import { randomModeration, randomRss, randomSteering, refusedCommand } from "../../traffic/commands.js";
import { Connection, connections, randomTag } from "../../traffic/connection.js";
import { randomTiming } from "../../traffic/hosts.js";
import type { Random } from "../../traffic/random.js";
import { bustle } from "./driver.js";
import {
  configure,
  FLUSH,
  hasQueues,
  isVirtio,
  PATIENT,
  range,
  restartWith,
  wait,
  type Scenario,
} from "./scenario.js";

/** A frame of a new connection, of each kind that the hash types tell apart. */
function anyKind(random: Random, hardware: Hardware): Step {
  const connection = new Connection(random, hardware);
  const kinds: Partial<Segment>[] = [
    ...[{}, {}, UDP, UDP, { protocol: 47 }],
    { vlans: range(1, random.int(1, 3)).map(() => randomTag(random)) },
    { protocol: random.pick([PROTOCOL.tcp, PROTOCOL.udp]), ipVersion: 4, ipFlags: 1 },
    { ipVersion: 4, ipOptions: new Uint8Array(4).fill(1) },
  ];
  return random.chance(0.1)
    ? connection.carry(random.bytes(60))
    : connection.send(random.int(0, 30), random.pick(kinds));
}

/** Every kind of frame under random keys, tables and numbers of pairs; then such changes under open units. */
export const steering: Scenario = {
  name: "steering",
  needs: hasQueues,
  reaches: ["everyQueue"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { queuePairs = 1 } = hardware;
    const frames = (): Step[] => range(1, 50 + 4 * queuePairs).map(() => anyKind(random, hardware));
    const brisk = { latency: 10, pollDelay: 20, queueSize: 64 };
    yield restartWith({ ...brisk, declines: ["RSS"] });
    for (const pairs of new Set([queuePairs, 1, 2, random.int(1, queuePairs)]))
      yield* [{ kind: "pairs", pairs }, ...frames()];
    yield restartWith({ ...brisk, bufferBytes: [200, 2000] });
    for (const round of range(1, 24)) {
      yield* [{ kind: "rss", ...randomRss(random, hardware) }, ...frames()];
      // A command that is refused leaves the steering as it was.
      if (round % 2 === 0) yield* [refusedCommand(random, hardware), refusedCommand(random, hardware)];
      yield* [{ kind: "pairs", pairs: random.int(1, queuePairs) }, ...frames()];
    }
    const busy = bustle(random, hardware);
    for (const delay of range(0, 40))
      yield* [...busy(random.int(5, 60)), wait(delay), randomSteering(random, hardware)];
  },
};

/** One queue gets no buffers, with units open in it. Its frames are dropped, and those of the others are not. */
export const starvedQueue: Scenario = {
  name: "starved-queue",
  needs: hasQueues,
  reaches: ["noBufferDrops"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { queuePairs = 1 } = hardware;
    for (const driver of ["linux", "windows", "linux", "dpdk"] as const) {
      yield restartWith({
        ...randomTiming(random),
        driver,
        queueSize: 32,
        ...(random.chance(0.3) && { bufferBytes: [12, 600] }),
      });
      const crowd = connections(random, hardware, 4 * queuePairs);
      const traffic = (): Step[] =>
        range(1, 80 * queuePairs).map(() => random.pick(crowd).send(random.int(1, 400)));
      const pair = random.int(0, queuePairs - 1);
      yield* [{ kind: "starve", pair, isStarved: true }, ...traffic(), FLUSH, ...traffic()];
      yield* [randomSteering(random, hardware), { kind: "starve", pair, isStarved: false }, ...traffic()];
    }
    // A unit whose frames are all dropped holds no byte, and its timer closes it all the same.
    yield* [restartWith({ queueSize: 32, queuePairs: 1 }), configure({ idleTimeoutUs: 8 })];
    yield { kind: "starve", pair: 0, isStarved: true };
    for (let frame = 0; frame < 40; frame++) yield* [new Connection(random, hardware).send(100), wait(3000)];
    yield { kind: "starve", pair: 0, isStarved: false };
  },
};

/** Each real driver starts the device, and receives lone frames, units of the largest size, and frames too long for it. */
export const realDrivers: Scenario = {
  name: "real-drivers",
  needs: isVirtio,
  settings: { ...PATIENT, rules: "gro" },
  *steps(random, hardware) {
    const busy = bustle(random, hardware);
    for (const driver of DRIVER_NAMES) {
      const queueSize = Math.min(256, hardware.queueSize ?? 0);
      yield restartWith({
        driver,
        queueSize,
        latency: random.pick([20, 250]),
        queuePairs: Math.min(3, hardware.queuePairs ?? 1),
      });
      const bulk = new Connection(random, hardware);
      yield* [...busy(150), ...range(1, 50).map(() => bulk.send(1400))];
      for (const bytes of [1514, 1515, 1518, 1519])
        yield bulk.carry(random.bytes(Math.min(bytes, hardware.maxFrame)));
      yield* [FLUSH, wait(20_000), ...busy(20)];
    }
  },
};

/** Interrupts wait for a count or a time, on each queue by itself, and none is lost when the setting changes. */
export const moderation: Scenario = {
  name: "moderation",
  needs: isVirtio,
  settings: PATIENT,
  *steps(random, hardware) {
    const frame = (): Step => new Connection(random, hardware).send(0);
    const busy = bustle(random, hardware);
    for (const declines of [[], ["EVENT_IDX"]] as const) {
      yield restartWith({
        declines,
        latency: random.int(0, 30),
        pollDelay: 8,
        queueSize: 64,
        queuePairs: Math.min(2, hardware.queuePairs ?? 1),
      });
      const limits = [
        { frames: 8, microseconds: 40 },
        { frames: 1000, microseconds: 10 },
      ];
      for (const limit of limits) {
        yield { kind: "moderate", direction: "receive", ...limit };
        for (let count = 0; count < 60; count++) yield* [frame(), wait(200)];
        yield* [FLUSH, wait(100_000)];
      }
      for (const delay of range(0, 25))
        yield* [...busy(random.int(1, 20)), wait(20 * delay), randomModeration(random, hardware)];
    }
  },
};
