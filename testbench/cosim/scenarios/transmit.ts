// The transmit queues.
import type { Step } from "../../sim/index.js";
import { Connection } from "../../traffic/connection.js";
import { randomTiming } from "../../traffic/hosts.js";
import { randomTransmit } from "../../traffic/transmit-traffic.js";
import { hasQueues, isVirtio, PATIENT, range, restartWith, wait, type Scenario } from "./scenario.js";
import { INDIRECT } from "../../sim/virtio/drivers.js";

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

/** Requests for each offload, good and bad, also from drivers that have not negotiated it. */
export const transmitOffloads: Scenario = {
  name: "transmit-offloads",
  needs: (hardware) => isVirtio(hardware) && (hardware.transmitOffloads ?? "none") !== "none",
  settings: PATIENT,
  stallChance: 0.1,
  *steps(random, hardware) {
    const requests = (count: number): Step[] => range(1, count).map(() => randomTransmit(random, hardware));
    for (const declined of [[], ["HOST_TSO4"], ["HOST_TSO6"], ["CSUM"], []] as const) {
      yield restartWith({
        ...randomTiming(random),
        bufferBytes: [1000, 2000],
        declines: declined,
        indirect: random.pick(INDIRECT),
      });
      yield* [...requests(declined.length > 0 ? 60 : 400), wait(100_000)];
    }
    yield* [{ kind: "reset" }, ...requests(200)];
  },
};

/** The first queue is never empty, and the others each get a frame now and then. */
export const transmitTurns: Scenario = {
  name: "transmit-turns",
  needs: hasQueues,
  settings: PATIENT,
  stallChance: 0.5,
  host: () => ({ latency: 20, pollDelay: 10, transmitPieces: 1 }),
  *steps(random, { dataWidth, queuePairs = 1 }) {
    for (const frame of range(1, 5000)) {
      const queue = frame % 500 === 0 ? random.int(1, queuePairs - 1) : 0;
      yield { kind: "transmit", bytes: random.bytes(dataWidth / 2), queue };
    }
  },
};
