// What a virtio driver does beside receiving, and what it can do wrong.
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { Step } from "../../sim/index.js";
import { ALL_MISTAKES, OFFLOADS } from "../../sim/virtio/types.js";
import { Connection, connections } from "../../traffic/connection.js";
import {
  randomHost,
  randomOffloads,
  randomTiming,
  randomTransmit,
  unknownCommand,
} from "../../traffic/driver-traffic.js";
import type { Random } from "../../traffic/random.js";
import { isVirtio, PATIENT, range, restartWith, wait, type Scenario } from "./scenario.js";

/** Keeps every queue at work: units of both IP versions, lone frames, bad ones, and frames to transmit. */
function bustle(random: Random, hardware: Hardware): (frames: number) => Step[] {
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
    for (const delay of range(0, 60)) {
      if (random.chance(0.2)) yield { kind: "stallSink", cycles: random.int(1, 3000) };
      yield* [...busy(random.int(1, 100)), wait(delay)];
      yield { ...restartWith(randomHost(random, hardware)), pause: random.pick([0, 200]), inFlight: true };
      yield* busy(random.int(0, 150));
      yield random.chance(0.5) ? unknownCommand(random) : randomOffloads(random);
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
        if (random.chance(0.3)) yield unknownCommand(random);
      }
    }
  },
};

/** Every short length and the longest ones, in chains of any cut, to a MAC that stalls. */
export const transmit: Scenario = {
  name: "transmit",
  needs: isVirtio,
  reaches: ["transmitted"],
  settings: PATIENT,
  stallChance: 0.3,
  *steps(random, hardware) {
    const { maxFrame, dataWidth } = hardware;
    const lengths = [
      ...range(0, dataWidth / 4 + 40),
      maxFrame - 1,
      maxFrame,
      maxFrame + 1,
      0x10000 + 60,
      maxFrame,
    ];
    for (const round of range(1, 4)) {
      yield restartWith({ ...randomTiming(random), bufferBytes: round > 1 ? [1000, 2000] : undefined });
      for (const length of random.shuffled(lengths)) yield { kind: "transmit", bytes: random.bytes(length) };
      yield wait(100_000);
    }
    // A MAC that takes nothing holds up neither a command nor a received frame.
    yield* [restartWith({ transmitPieces: 19 }), { kind: "holdMac", isHeld: true }];
    for (let frame = 0; frame < 40; frame++) yield { kind: "transmit", bytes: random.bytes(1500) };
    yield* [wait(10_000), { kind: "offloads", offloads: [] }, new Connection(random, hardware).send(10)];
    yield* [wait(100_000), { kind: "holdMac", isHeld: false }, wait(100_000)];
    // With no reset of the device before the end, the count of frames that were not sent is exact.
    yield { kind: "reset" };
    for (const length of [0, 60, maxFrame + 1]) yield { kind: "transmit", bytes: random.bytes(length) };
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
    for (const mistake of [
      ...ALL_MISTAKES,
      ...ALL_MISTAKES,
      ...range(1, 10).flatMap(() => ALL_MISTAKES.slice(-2)),
    ]) {
      const host = { ...randomTiming(random), queueSize: 32, bufferBytes: [12, 500] as const };
      yield* [restartWith(host), ...busy(random.int(0, 40))];
      yield* [{ kind: "restartDriver", mistake, inFlight: true }, ...busy(200)];
      // The next command waits for the new driver.
      yield* [{ kind: "link", isUp: true }, ...busy(20)];
    }
  },
};
