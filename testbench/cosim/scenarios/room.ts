import { FEEDBACK_CYCLES, geometryOf } from "../../../hdl/rsc/geometry.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { Step } from "../../sim/types.js";
import { collidingConnection, KEY_BITS } from "../../traffic/collisions.js";
import { Connection, connections } from "../../traffic/connection.js";
import { mergingLayouts } from "../../traffic/layouts.js";
import type { Random } from "../../traffic/random.js";
import { entriesInReach, makeRivals } from "../../traffic/rivals.js";
import { largestUnitBytes } from "../coverage.js";
import { fillUnit, FLUSH, isStream, PATIENT, range, settle, wait, type Scenario } from "./scenario.js";

/** Exactly as many connections as they have entries in reach, one more, and five times as many. */
export const tableFull: Scenario = {
  name: "table-full",
  reaches: ["tableFull"],
  settings: PATIENT,
  *steps(random, hardware) {
    const flows = entriesInReach(hardware);
    // The shortest frames fill the table even where the buffer is small.
    const [plainest] = mergingLayouts(hardware);
    const plain = (count: number): Connection[] =>
      makeRivals(range(1, count).map(() => new Connection(random, hardware, plainest)));
    for (const connection of plain(flows + 16)) yield connection.send(1);
    yield* [FLUSH, settle(hardware)];
    // A connection comes back in each cycle around the one in which its entry comes free.
    const table = plain(flows);
    for (const connection of table) yield connection.send(1);
    for (const delay of range(0, FEEDBACK_CYCLES)) {
      const connection = random.pick(table);
      yield* [connection.send(0), wait(delay), connection.send(1)];
    }
    yield* [FLUSH, settle(hardware)];
    for (const count of [flows, flows + 1, 5 * flows]) {
      const crowd = makeRivals(connections(random, hardware, count));
      for (let frame = 0; frame < 1000 + 4 * count; frame++) {
        const connection = frame < 4 * count ? crowd[frame % count] : random.pick(crowd);
        for (let burst = random.pick([1, 1, 3]); burst > 0; burst--) yield connection.send(random.int(0, 20));
      }
      yield* [FLUSH, settle(hardware)];
    }
  },
};

/** Connections with equal hashes and all else equal, sequence numbers included: only the full key parts them. */
export const collisions: Scenario = {
  name: "collisions",
  reaches: ["T3", "hashCollision"],
  settings: { ...PATIENT, dupAcks: "count" },
  *steps(random, hardware) {
    for (const layout of mergingLayouts(hardware)) {
      for (let firstBit = 0; firstBit < KEY_BITS[layout.ipVersion]; firstBit += 8) {
        const one = new Connection(random, hardware, layout);
        const other = collidingConnection(one, firstBit);
        let last = one;
        const continued = (connection: Connection): Connection => {
          connection.set({ seq: last.next.seq });
          return (last = connection);
        };
        for (const connection of [one, one, other, other, one]) yield continued(connection).send(6);
        for (let frame = 0; frame < 6; frame++) {
          const faults = random.chance(0.2) ? { tcpChecksumXor: 1 } : {};
          yield continued(random.pick([one, other])).send(random.pick([0, 6]), { faults });
        }
        yield* [FLUSH, wait(30)];
      }
    }
  },
};

/** Largest units for as many connections as it takes to hold `share` of the pages that open units may have. */
function* hoard(random: Random, hardware: Hardware, share: number): Generator<Step> {
  const { openPageLimit, pageBytes } = geometryOf(hardware);
  const layout = { ipVersion: 4, tags: hardware.vlanTags, stamped: false } as const;
  const largest = largestUnitBytes(hardware);
  let bytes = Math.floor(share * openPageLimit) * pageBytes;
  for (let flow = 0; flow < hardware.flows && bytes > 0; flow++) {
    yield* fillUnit(new Connection(random, hardware, layout), Math.min(bytes, largest));
    bytes -= Math.ceil(largest / pageBytes) * pageBytes;
  }
}

/** Open units outgrow the buffer, and then the shortest frames arrive while they drain. */
export const bufferShort: Scenario = {
  name: "buffer-short",
  needs: isStream,
  reaches: ["bufferShort"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { openPageLimit, pageBytes } = geometryOf(hardware);
    yield* [...hoard(random, hardware, 1.5), settle(hardware), FLUSH, settle(hardware)];
    const crowd = connections(random, hardware, hardware.flows);
    for (let bytes = 0; bytes < 2 * openPageLimit * pageBytes; bytes += 1000) {
      yield random.pick(crowd).send(random.int(600, 1400));
    }
    yield* [FLUSH, settle(hardware), ...hoard(random, hardware, 1), settle(hardware), FLUSH];
    for (let frame = 0; frame < 3000; frame++) yield random.pick(crowd).send(random.int(0, 11));
  },
};

/** The sink stops until each store in turn is full: the slots, the queue of frames and the pages. */
export const sinkStops: Scenario = {
  name: "sink-stops",
  needs: isStream,
  reaches: ["inputStall", "overflowDrops"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { beatBytes, slots, releaseDepth, frameFifoBeats, pages, pageBytes } = geometryOf(hardware);
    const few = connections(random, hardware, Math.min(hardware.flows, 3));
    const beyondFifo = (frameBytes: number): number =>
      Math.ceil((frameFifoBeats * beatBytes) / frameBytes) + 100;
    const manyUnits = (): Step => random.pick(few).send(2, random.chance(0.5) ? { seq: 0 } : {});
    const floods = [
      { held: 0, frames: 3 * slots + beyondFifo(60), frameBytes: 100, next: manyUnits },
      {
        held: 0,
        frames: releaseDepth + beyondFifo(beatBytes),
        frameBytes: 1,
        next: () => few[0].carry(random.bytes(1)),
      },
      ...[0, 1].map((held) => ({
        held,
        frames: Math.ceil((pages * pageBytes + frameFifoBeats * beatBytes) / (hardware.maxFrame - 100)) + 4,
        frameBytes: hardware.maxFrame,
        next: () => random.pick(few).send(hardware.maxFrame - random.int(50, 190)),
      })),
    ];
    for (const { held, frames, frameBytes, next } of floods) {
      yield* hoard(random, hardware, held);
      yield { kind: "stallSink", cycles: frames * Math.ceil(frameBytes / beatBytes) + 100 };
      for (let frame = 0; frame < frames; frame++) yield next();
      // These meet the core as it begins to drain.
      for (const frame of range(1, 200)) yield frame % 50 === 0 ? FLUSH : manyUnits();
      yield wait((pages * pageBytes) / beatBytes);
    }
    // Trailers that a join has made useless take room until the sink moves.
    const trailer = random.bytes(few[0].longestPayload - 10);
    const units = Math.ceil((pages * pageBytes + frameFifoBeats * beatBytes) / trailer.length) + 2;
    yield { kind: "stallSink", cycles: (units + 2) * Math.ceil((hardware.maxFrame + 200) / beatBytes) };
    yield few[0].carry(random.bytes(hardware.maxFrame));
    for (let unit = 0; unit < units; unit++)
      yield* [few[0].set({ seq: random.uint32() }).send(10, { trailer }), few[0].send(10)];
  },
};
