import type { Hardware } from "../../../hdl/rsc/params.js";
import { checksumsOf, concatenated, frameOf, TCP_FLAGS, type Faults } from "../../packets/index.js";
import type { Step } from "../../sim/types.js";
import { Connection } from "../../traffic/connection.js";
import { ALL_LAYOUTS, mergingLayouts, type Layout } from "../../traffic/layouts.js";
import type { Random } from "../../traffic/random.js";
import type { Disturbance } from "../../traffic/disturb.js";
import { ALL_DISTURBANCES } from "../../traffic/disturbances.js";
import { configure, FLUSH, PATIENT, POLICIES, range, settle, wait, type Scenario } from "./scenario.js";

/** Each disturbance, after one frame and after two, under every policy. */
export function* everyDisturbance(
  random: Random,
  hardware: Hardware,
  disturbances: readonly Disturbance[],
  layoutFor: (round: number) => Layout,
): Generator<Step> {
  for (const policy of POLICIES) {
    yield configure(policy);
    for (const disturb of disturbances) {
      for (let round = 0; round < 12; round++) {
        const connection = new Connection(random, hardware, layoutFor(round));
        const length = random.int(2, 40);
        const opening = round % 5 === 4 ? 0 : length;
        for (let count = random.int(1, 3); count > 0; count--) yield connection.send(opening);
        yield disturb(connection, length);
        yield* [connection.send(length), connection.send(length), FLUSH, wait(30)];
      }
    }
  }
}

export const everyRule: Scenario = {
  name: "every-rule",
  // prettier-ignore
  reaches: [
    "C1", "C2", "C3", "C4", "X1", "X2", "X3", "X4", "X5", "M1", "M2", "M3", "M4", "M5", "J1", "J2", "J3", "J4",
    "G1", "G2", "G3", "G4", "G5", "G6", "U1", "U2", "U3", "U4", "U5", "U6", "U7", "U8", "U9", "U10", "T1", "T4",
    "other", "hiddenPorts", "badFrame", "badLength", "badChecksum", "tcpFlags", "tcpOptions", "vlanLeftOut",
    "ethernetMismatch", "ipMismatch", "ecnMismatch", "timestampMismatch", "sequenceGap", "dataAfterAck",
    "ackBackwards", "pureAck", "groAck", "groHeader", "groLonger", "groShorter", "groPush", "groId", "groCwr",
    "flush", "push",
  ],
  settings: PATIENT,
  steps(random, hardware) {
    const layouts = mergingLayouts(hardware);
    return everyDisturbance(random, hardware, ALL_DISTURBANCES, (round) => layouts[round % layouts.length]);
  },
};

export function* flipEveryBit(connection: Connection): Generator<Step> {
  for (let flipBit = 0; flipBit < 8 * connection.headerBytes; flipBit++) {
    yield connection.send(5);
    yield* [connection.send(5, { faults: { flipBit } }), connection.send(5), FLUSH];
    // A flipped address is a new connection, whose entry must come free before it fills the table.
    if (connection.hardware.flows < 16) yield wait(24);
  }
}

/** Each bit of each layout's headers, flipped in the middle of a unit with the checksums put right. */
export const headerBits = (rules: "ndis" | "gro"): Scenario => ({
  name: `header-bits-${rules}`,
  settings: { ...PATIENT, rules },
  *steps(random, hardware) {
    // The gro rules share the parser, so they get the layouts with the most to compare.
    const layouts =
      rules === "ndis" ? ALL_LAYOUTS : mergingLayouts(hardware).filter(({ tags }) => tags === 0);
    for (const layout of layouts) yield* flipEveryBit(new Connection(random, hardware, layout));
  },
});

/** Frames cut at every length, and length fields that point anywhere, each behind an open unit. */
export const malformed: Scenario = {
  name: "malformed",
  settings: PATIENT,
  stallChance: 0.05,
  *steps(random, hardware) {
    for (const layout of ALL_LAYOUTS) {
      const connection = new Connection(random, hardware, layout);
      const cases: (readonly [number, Faults])[] = [
        ...range(1, connection.headerBytes + 9).map((cutTo) => [9, { cutTo }] as const),
        ...[...range(0, 66), 0x7fff, 0x8000, 0xffff].map((ipLength) => [9, { ipLength }] as const),
        ...range(0xffc0, 0xffff).map((ipLength) => [0, { ipLength }] as const),
        ...range(0, 15).flatMap((dataOffset) =>
          [0, 4, 39, 40].map((size) => [size, { dataOffset }] as const),
        ),
        ...range(0, 15).map((ihl) => [0, { ihl }] as const),
      ];
      for (const [length, faults] of cases) yield* [connection.send(3), connection.send(length, { faults })];
      for (const protocol of range(0, 255)) yield* [connection.send(3), connection.send(3, { protocol })];
      for (const cutTo of range(1, connection.headerBytes)) {
        yield* [connection.send(3), connection.carry(connection.data(3, { faults: { cutTo } }), true)];
      }
      yield* [FLUSH, settle(hardware)];
    }
  },
};

/** From no bytes to far more than `max-frame`, also where a 16-bit length would wrap. */
export const frameLengths: Scenario = {
  name: "frame-lengths",
  reaches: ["lengthDrops"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { maxFrame } = hardware;
    const beat = hardware.dataWidth / 8;
    const connection = new Connection(random, hardware);
    const nearLimit = [-beat, -1, 0, 1, 2, beat - 1, beat, beat + 1].map((extra) => maxFrame + extra);
    const wrapping = [2 ** 14, 2 ** 15, 2 ** 16, 2 ** 17].map((power) => power + 100);
    for (const length of [...range(0, 3 * beat + 60), ...nearLimit, ...wrapping]) {
      yield connection.send(20);
      yield { ...connection.carry(random.bytes(length)), emptyLastBeat: random.chance(0.5) };
    }
    for (const length of [...range(100, 100 + 2 * beat), ...nearLimit, ...wrapping]) {
      const segment = connection.segment(Math.min(length, maxFrame) - connection.headerBytes);
      const frame = frameOf({ ...segment, padTo: length });
      yield* [{ ...connection.carry(frame), emptyLastBeat: random.chance(0.5) }, connection.send(20)];
    }
  },
};

/** Sums that come out as zero, and sums that carry at every step. */
export const checksums: Scenario = {
  name: "checksums",
  reaches: ["zeroTcpChecksum", "zeroIpChecksum", "sequenceWrap"],
  settings: PATIENT,
  *steps(random, hardware) {
    for (const layout of mergingLayouts(hardware)) {
      for (let round = 0; round < 40; round++) {
        const connection = new Connection(random, hardware, layout);
        const fill = random.pick([0xff, 0xff, 0, undefined]);
        const isAllOnes = round % 4 === 0;
        if (isAllOnes) {
          const address = new Uint8Array(16).fill(0xff);
          const words = { sourcePort: 0xffff, destinationPort: 0xffff, window: 0xffff, ack: 0xffffffff };
          const flags = TCP_FLAGS.ack | TCP_FLAGS.ece | TCP_FLAGS.cwr;
          connection.set({ ...words, flags, sourceIp: address, destinationIp: address, seq: 0xffffffff });
        }
        const segments = range(1, random.int(2, 6)).map(() => {
          const length = random.int(1, random.pick([3, 3, 70, 1400]));
          return connection.segment(
            length,
            fill === undefined ? {} : { payload: new Uint8Array(length).fill(fill) },
          );
        });
        // The unit takes these two fields from its first segment, so they can steer its checksums to near zero.
        const { ip, tcp } = checksumsOf({ ...concatenated(segments), ipId: 0, urgentPointer: 0 });
        const miss = (round % 5) - 2;
        segments[0] = { ...segments[0], ipId: (ip + miss) & 0xffff, urgentPointer: (tcp + miss) & 0xffff };
        yield* [...segments.map((segment) => connection.carry(frameOf(segment))), FLUSH, wait(30)];
      }
    }
  },
};
