import { geometryOf } from "../../../hdl/rsc/geometry.js";
import type { Step } from "../../sim/types.js";
import { Connection } from "../../traffic/connection.js";
import { mergingLayouts, randomLayout } from "../../traffic/layouts.js";
import { largestUnitBytes } from "../coverage.js";
import { configure, fillUnit, FLUSH, PATIENT, range, settle, wait, type Scenario } from "./scenario.js";

/** A narrow core has few pairs of length and alignment, so it meets each with several layouts. */
const FEWEST_SWEEP_UNITS = 4000;

/** Every payload length from 1 to two beats, joining at every byte of a page, with a segment after it. */
export const alignment: Scenario = {
  name: "alignment",
  reaches: ["everyAlignment"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { beatBytes, pageBytes } = geometryOf(hardware);
    const layouts = mergingLayouts(hardware);
    for (let units = 0; units < FEWEST_SWEEP_UNITS; units += 2 * beatBytes * pageBytes) {
      for (const length of range(1, 2 * beatBytes)) {
        // A datagram longer than the first would not join, and so would leave its place in the sweep empty.
        const layout = hardware.udp ? randomLayout(random, { ...hardware, udp: false }) : undefined;
        const connection = new Connection(random, hardware, layout);
        for (const offset of range(0, pageBytes - 1)) {
          // The key stays, so that the sweep needs one entry; the tags and the option move the payload.
          const { tags, stamped } = random.pick(layouts);
          connection.set({
            vlans: range(1, tags).map((tag) => 0x81000000 + tag),
            timestamp: stamped ? { value: offset, echo: length } : undefined,
            seq: random.uint32(),
          });
          const first = ((offset + pageBytes * 8 - connection.headerBytes - 1) % pageBytes) + 1;
          yield* [connection.send(first), connection.send(length)];
          if (random.chance(0.5)) yield connection.send(random.int(1, 9));
        }
        yield* [FLUSH, settle(hardware)];
      }
    }
  },
};

/** Units that end exactly at each limit, and units that one more byte would take past it. */
export const lengthLimits: Scenario = {
  name: "length-limits",
  reaches: ["largestUnit", "lengthLimit"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { unitBytesLimit } = geometryOf(hardware);
    const layouts = mergingLayouts(hardware);
    const widest = layouts.filter(({ tags }, index) => tags === hardware.vlanTags || index === 0);
    const limits = [
      ...widest.map((layout) => ({ layout, limit: unitBytesLimit })),
      ...range(5, 15).map((bit) => ({
        layout: random.pick(layouts),
        limit: random.int(2 ** bit, 2 ** (bit + 1)),
      })),
    ];
    for (const { layout, limit } of limits) {
      yield configure({
        maxUnitBytes: limit,
        rules: limit === unitBytesLimit ? "ndis" : random.pick(["ndis", "gro"]),
      });
      const longest = Math.min(limit, unitBytesLimit, 14 + 4 * layout.tags + 65535);
      for (const [before, last] of [
        [longest - 1, 1],
        [longest - 1, 2],
        [longest - 9, 16384],
      ]) {
        const connection = new Connection(random, hardware, layout);
        yield* fillUnit(connection, before);
        yield* [connection.send(last), connection.send(0, { window: connection.next.window ^ 1 })];
        // The unit leaves before the next begins, so that not even a small buffer is short.
        yield* [
          connection.send(1),
          FLUSH,
          wait(Math.ceil((8 * longest) / hardware.dataWidth)),
          settle(hardware),
        ];
      }
    }
  },
};

/** A unit must give back the room that its first frame's trailer took, and only if a second frame joins. */
export const trailers: Scenario = {
  name: "trailers",
  settings: PATIENT,
  gapChance: 0.05,
  stallChance: 0.05,
  *steps(random, hardware) {
    const { pageBytes } = geometryOf(hardware);
    const pair = [new Connection(random, hardware), new Connection(random, hardware)].slice(
      0,
      hardware.flows,
    );
    const junk = random.bytes(hardware.maxFrame);
    for (const bytes of [
      ...range(1, 3 * pageBytes),
      ...range(1, 40).map(() => random.int(1, hardware.maxFrame)),
    ]) {
      const trailed = (connection: Connection, length: number): Step => {
        const trailer = junk.subarray(0, Math.min(bytes, connection.longestPayload - length));
        return connection.send(length, { trailer });
      };
      for (const connection of pair)
        yield trailed(connection.set({ seq: random.uint32() }), random.int(1, pageBytes));
      for (const connection of pair) {
        const ending = random.pick(["alone", "update", "short", "long", "trailed"]);
        if (ending === "update") yield connection.send(0, { window: connection.next.window ^ 1 });
        if (ending === "short" || ending === "trailed") yield trailed(connection, random.int(1, 8));
        if (ending === "long" || ending === "trailed")
          yield connection.send(bytes + random.int(0, 2 * pageBytes));
      }
    }
  },
};

/** The 16-bit counts at their ends: one duplicate ACK too many, and a largest unit made of single bytes. */
export const longestRuns: Scenario = {
  name: "longest-runs",
  reaches: ["mostDuplicateAcks"],
  settings: { ...PATIENT, dupAcks: "count" },
  *steps(random, hardware) {
    const connection = new Connection(random, hardware, mergingLayouts(hardware)[0]);
    const duplicate = connection.send(0);
    for (let count = 0; count <= 0xffff; count++) yield duplicate;
    connection.set({ window: connection.next.window ^ 1 });
    for (let count = 0; count < 4; count++) yield connection.send(0);
    for (let bytes = connection.headerBytes; bytes < largestUnitBytes(hardware) + 2; bytes++) {
      yield connection.send(1);
    }
  },
};
