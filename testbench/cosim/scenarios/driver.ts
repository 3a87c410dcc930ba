// What a virtio driver does beside receiving, and what it can do wrong.
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { HostProfile, Step } from "../../sim/index.js";
import { OFFLOADS } from "../../sim/virtio/features.js";
import { mistakesOn } from "../../sim/virtio/mistakes.js";
import { randomOffloads, refusedCommand } from "../../traffic/commands.js";
import { Connection, connections } from "../../traffic/connection.js";
import { randomHost, randomTiming } from "../../traffic/hosts.js";
import type { Random } from "../../traffic/random.js";
import { randomTransmit } from "../../traffic/transmit-traffic.js";
import { isVirtio, PATIENT, range, restartWith, wait, type Scenario } from "./scenario.js";

/** Keeps every queue at work: units of both IP versions, lone frames, bad ones, and frames to transmit. */
export function bustle(random: Random, hardware: Hardware): (frames: number) => Step[] {
  const few = connections(random, hardware, Math.min(hardware.flows, 4));
  few[0].set({ ipVersion: 4 });
  return (frames) =>
    range(1, frames).map(() => {
      const connection = random.pick(few);
      if (random.chance(0.1)) return randomTransmit(random, hardware);
      if (random.chance(0.3)) return connection.carry(connection.data(0), random.chance(0.2));
      return connection.send(random.int(1, random.pick([10, 300])));
    });
}

/** A reset strikes a busy device, whose frames go on while the next driver starts it. */
export const deviceResets: Scenario = {
  name: "device-resets",
  needs: isVirtio,
  reaches: ["badFrameDrops", "notReadyDrops", "deviceReset"],
  settings: PATIENT,
  stallChance: 0.2,
  *steps(random, hardware) {
    const busy = bustle(random, hardware);
    for (const delay of range(0, 48)) {
      if (random.chance(0.2)) yield { kind: "stallSink", cycles: random.int(1, 3000) };
      yield* [...busy(random.int(1, 100)), wait(delay)];
      // Behind a slow bus, the reset has much to wait for.
      const host = {
        ...randomHost(random, hardware),
        ...(delay % 12 === 0 && { latency: 1000, writeLatency: 1000, mostPosted: 32, queueSize: 32 }),
      };
      yield {
        ...restartWith(host),
        isFunctionReset: random.chance(0.5),
        pause: random.pick([0, 200]),
        inFlight: true,
      };
      yield* busy(random.int(0, 150));
      yield random.chance(0.5) ? refusedCommand(random, hardware) : randomOffloads(random);
    }
  },
};

/** The offloads change under open units, also while the ring is empty; and commands that change nothing come between. */
export const offloadChanges: Scenario = {
  name: "offload-changes",
  needs: isVirtio,
  settings: PATIENT,
  *steps(random, hardware) {
    const busy = bustle(random, hardware);
    for (const declined of [undefined, undefined, undefined, ...OFFLOADS]) {
      const host = randomTiming(random);
      const declines = [...(host.declines ?? []), ...(declined ? [declined] : [])];
      yield restartWith({ ...host, declines, queueSize: random.pick([32, 64]), bufferBytes: [12, 600] });
      for (const delay of range(0, 20)) {
        if (random.chance(0.15)) yield { kind: "stallSink", cycles: random.int(1, 8000) };
        yield* [...busy(random.int(5, 60)), wait(delay), randomOffloads(random)];
        if (random.chance(0.3)) yield refusedCommand(random, hardware);
      }
    }
  },
};

/** A frame reaches the used ring in each cycle around the one in which the driver goes back to sleep. */
export const interruptRaces: Scenario = {
  name: "interrupt-races",
  needs: isVirtio,
  settings: PATIENT,
  *steps(random, hardware) {
    const connection = new Connection(random, hardware);
    const frame = (): Step => connection.carry(random.bytes(20));
    for (const declines of [[], ["EVENT_IDX"]] as const) {
      for (const usesIrqLine of [false, true]) {
        for (const latency of [0, 20]) {
          yield restartWith({ declines, usesIrqLine, latency, jitter: latency, pollDelay: 8, queueSize: 64 });
          for (const delay of range(0, 60 + 5 * latency)) {
            yield* [frame(), wait(delay), frame()];
            if (delay % 8 === 0) yield { kind: "link", isUp: delay % 16 > 0, inFlight: true };
            yield wait(100_000);
          }
          // While the driver has interrupts off, there must be none.
          yield { kind: "stallSink", cycles: 8000 };
          for (let count = 0; count < 20; count++) yield* [frame(), wait(300)];
        }
      }
    }
  },
};

/** Each of a driver's mistakes and both bus errors, in a device at work. The next driver must find it sound. */
export const mistakes: Scenario = {
  name: "mistakes",
  needs: isVirtio,
  reaches: ["everyMistake"],
  settings: PATIENT,
  stallChance: 0.1,
  *steps(random, hardware) {
    const busy = bustle(random, hardware);
    const all = mistakesOn(hardware);
    for (const mistake of [...all, ...all, ...range(1, 6).flatMap(() => all.slice(-2))]) {
      const { declines = [], ...timing } = randomTiming(random);
      const host: HostProfile = {
        ...{ ...timing, queueSize: 32, bufferBytes: [12, 500], receivePieces: random.int(1, 3) },
        // The device finds a loop by its length, a round trip at a time.
        ...(mistake.endsWith("Loops") && { latency: 3, jitter: 2 }),
        declines: mistake === "transmitTableNotNegotiated" ? [...declines, "INDIRECT_DESC"] : declines,
        queuePairs: Math.min(2, hardware.queuePairs ?? 1),
      };
      yield* [restartWith(host), ...busy(random.int(0, 40))];
      yield* [{ kind: "restartDriver", mistake, inFlight: true }, ...busy(200)];
      // The next command waits for the new driver.
      yield* [{ kind: "link", isUp: true }, ...busy(20)];
    }
  },
};
