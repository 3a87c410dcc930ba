// The virtio delivery's receive buffers: their edges, and what happens when they run out.
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { HostProfile, Step } from "../../sim/index.js";
import { Connection, connections } from "../../traffic/connection.js";
import { randomTiming } from "../../traffic/hosts.js";
import type { Random } from "../../traffic/random.js";
import { fillUnit, FLUSH, isVirtio, PATIENT, range, restartWith, wait, type Scenario } from "./scenario.js";

const BRISK: HostProfile = { latency: 4, pollDelay: 20 };

/** Units and lone frames of up to `longest` bytes of payload, some with a trailer that a join makes useless. */
function* mixed(random: Random, hardware: Hardware, frames: number, longest: number): Generator<Step> {
  const few = connections(random, hardware, Math.min(hardware.flows, 3));
  for (let frame = 0; frame < frames; frame++) {
    const connection = random.pick(few);
    const length = random.int(1, longest);
    if (random.chance(0.1)) yield connection.carry(random.bytes(Math.min(length, hardware.maxFrame)));
    else if (random.chance(0.25)) {
      const trailer = random.bytes(random.chance(0.5) ? random.int(0, Math.min(longest, 700)) : 0);
      yield connection.set({ seq: random.uint32() }).send(Math.min(length, 600), { trailer });
    } else yield connection.send(length);
  }
}

/** Headers, payloads and trailers start and end on each side of a buffer's end, a beat's and a 4 KiB page's. */
export const bufferEdges: Scenario = {
  name: "buffer-edges",
  needs: isVirtio,
  settings: PATIENT,
  *steps(random, hardware) {
    const beatBytes = hardware.dataWidth / 8;
    const fixed = [12, 13, 19, beatBytes + 12, 2 * beatBytes + 1, 66, 67, 128].map(
      (size) => [size, size] as const,
    );
    for (const bufferBytes of [...fixed, [12, 30], [12, 200], [4000, 4200], [65000, 140000]] as const) {
      yield restartWith({ ...randomTiming(random), ...BRISK, bufferBytes });
      yield* mixed(random, hardware, 500, 3 * beatBytes + 60);
      yield* mixed(random, hardware, 60, 4200);
    }
    // A join never reads its trailer, which must leave the frame FIFO all the same.
    const connection = new Connection(random, hardware);
    const trailer = random.bytes(connection.longestPayload - 10);
    yield* [
      connection.send(10),
      connection.send(10, { trailer }),
      wait(3000),
      connection.send(connection.longestPayload),
    ];
  },
};

/** Buffers that are chains, direct and indirect, of up to 256 descriptors; with MRG_RXBUF, and with one buffer for a unit. */
export const chains: Scenario = {
  name: "chains",
  needs: isVirtio,
  settings: PATIENT,
  *steps(random, hardware) {
    const shapes: HostProfile[] = [
      { bufferBytes: [12, 300], receivePieces: 4 },
      { bufferBytes: [700, 700], receivePieces: 30 },
      { bufferBytes: [100, 3000], receivePieces: 8 },
      { bufferBytes: [3000, 70_000], receivePieces: 256, mostPosted: 4 },
    ];
    for (const shape of shapes) {
      for (const declines of [[], ["MRG_RXBUF"]] as const) {
        const queueSize = Math.min(512, hardware.queueSize ?? 0);
        yield restartWith({
          ...randomTiming(random),
          ...BRISK,
          ...shape,
          queueSize,
          declines,
          indirect: random.pick(["never", "random", "random"]),
        });
        yield* mixed(random, hardware, 150, 150);
        yield* mixed(random, hardware, 40, 1400);
      }
    }
    // Units that fill their one buffer to the byte, or would pass it by one.
    const connection = new Connection(random, hardware);
    yield* [
      restartWith({ ...BRISK, declines: ["MRG_RXBUF"], bufferBytes: [612, 612], isCramped: true }),
      wait(2000),
    ];
    for (const bytes of [599, 600, 601])
      yield* [...fillUnit(connection, bytes, 100), FLUSH, connection.carry(random.bytes(bytes))];
  },
};

/** Open units would take the whole ring, from a driver that refills only after it gets buffers back. */
export const buffersShort: Scenario = {
  name: "buffers-short",
  needs: isVirtio,
  reaches: ["bufferShort", "cut"],
  settings: PATIENT,
  *steps(random, hardware) {
    for (const queueSize of [32, 64, 128, 512].filter((size) => size <= (hardware.queueSize ?? 0))) {
      for (const bufferBytes of [undefined, [12, 100] as const]) {
        yield restartWith({ ...randomTiming(random), queueSize, bufferBytes });
        const crowd = connections(random, hardware, hardware.flows);
        for (let frame = 0; frame < 2 * queueSize; frame++)
          yield random.pick(crowd).send(random.int(600, 1400));
        // These are decided long before they get their buffers.
        yield { kind: "stallSink", cycles: 3000 };
        for (let frame = 0; frame < 30; frame++) yield crowd[0].send(hardware.maxFrame);
        yield* [wait(10_000), FLUSH];
      }
    }
    // The smallest rings, and a driver that leaves most of a large one empty.
    for (const ring of [
      ...[1, 2, 4, 8, 16].map((queueSize) => ({ queueSize })),
      { mostPosted: 1 },
      { mostPosted: 9 },
    ]) {
      yield restartWith({ ...BRISK, ...ring, bufferBytes: [12, 3000] });
      yield* mixed(random, hardware, 40, 4000);
    }
  },
};

/** The driver stops until no buffer is left, with units open and with none, and frames that then wait or are dropped. */
export const ringRunsEmpty: Scenario = {
  name: "ring-runs-empty",
  needs: isVirtio,
  reaches: ["inputStall", "overflowDrops"],
  settings: PATIENT,
  *steps(random, hardware) {
    for (const round of range(1, 8)) {
      const bufferBytes = round % 2 === 0 ? ([12, 2000] as const) : undefined;
      yield restartWith({ ...randomTiming(random), queueSize: random.pick([32, 64]), bufferBytes });
      for (const longest of [20, 1400]) {
        yield { kind: "stallSink", cycles: random.pick([3000, 20_000]) };
        yield* mixed(random, hardware, longest > 100 ? 150 : 600, longest);
        yield random.chance(0.5) ? FLUSH : wait(random.int(0, 2000));
      }
    }
    const connection = new Connection(random, hardware);
    // A frame that needs over half of the ring waits for a slow driver.
    const bufferBytes = Math.ceil(hardware.maxFrame / 40);
    yield restartWith({ ...BRISK, queueSize: 64, bufferBytes: [bufferBytes, bufferBytes], isCramped: true });
    yield* [
      { kind: "stallSink", cycles: 30_000 },
      ...range(1, 34).map(() => connection.carry(random.bytes(20))),
    ];
    yield* [connection.carry(random.bytes(hardware.maxFrame)), wait(40_000)];
    // A frame that the whole ring could not hold is dropped, and the next goes on.
    for (const bytes of [32 * 20 - 12, 32 * 20 - 11, 1400]) {
      yield restartWith({ ...BRISK, queueSize: 32, bufferBytes: [20, 20], isCramped: true });
      yield* [
        connection.send(bytes - connection.headerBytes),
        connection.send(10),
        connection.send(10),
        wait(20_000),
      ];
    }
  },
};

/** The ring indexes count past 65,535. */
export const indexWrap: Scenario = {
  name: "index-wrap",
  needs: isVirtio,
  reaches: ["indexWrap"],
  settings: PATIENT,
  host: () => ({ ...BRISK, queueSize: 64, bufferBytes: [12, 24] }),
  *steps(random, hardware) {
    const connection = new Connection(random, hardware);
    for (let frame = 0; frame < 0x10000 + 200; frame++) {
      yield connection.carry(random.bytes(random.int(1, 8)));
      // A core that drops must get them all too.
      if (hardware.ingress === "drop") yield wait(12);
    }
  },
};
