import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { connectionHash } from "../../../hdl/rsc/decide/hash-taps.js";
import { setMasksOf, setOfHash, WAYS } from "../../../hdl/rsc/decide/large/sets.js";
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { loneFrames, measureWorkload, takingTurns } from "../../bench/index.js";
import { connection, data, FLUSH, times, TIMERS_OFF } from "../../bench/workload.js";
import { runRegression } from "../../cosim/regression.js";
import { EntryCheck } from "../../sim/entries.js";
import { TimerCheck } from "../../sim/timers.js";
import { Connection, connections } from "../../traffic/connection.js";
import { Random } from "../../traffic/random.js";
import { makeRivals } from "../../traffic/rivals.js";
import { coreOf } from "../support/cores.js";

const LARGEST = coreOf({ ...PRESETS["100g"], flows: 4096, bufferKib: 8192 });
const NARROW = coreOf({ ...PRESETS["10g"], flows: 512, hashSeed: 7 });
const TABLE_TESTS = [
  "collisions",
  "table-full",
  "close-all-races",
  "turnover",
  "timer-floods",
  "resets",
  "timer-races",
  "random",
];

test.each([
  ["4,096 flows at 512 bits", LARGEST, TABLE_TESTS],
  ["512 flows at 64 bits", NARROW, [...TABLE_TESTS, "buffer-short", "icarus-x"]],
])("%s pass the table's tests", { tags: "slow" }, async (_, core, only) => {
  const { results } = await runRegression(core, { only, seeds: 1, frames: 5000 });
  expect(results.map(({ test, message }) => message ?? test.kind).toSorted()).toEqual(only.toSorted());
});

describe("the largest table", () => {
  test("merges 2,000 connections in round robin with no stall", { tags: "slow" }, async () => {
    const result = await measureWorkload(LARGEST, takingTurns(LARGEST));
    expect(result.name).toContain("2000 connections, round robin");
    expect(result).toMatchObject({ stallCycles: 0, beatsPerCycle: 1 });
    expect(result.ratio).toBeGreaterThan(30);
  });

  test(
    "decides a frame in every cycle, also in one set, and right after a flush",
    { tags: "slow" },
    async () => {
      const random = new Random(1);
      const rivals = makeRivals(
        range(16).map(() => new Connection(random, LARGEST, { ipVersion: 4, tags: 0, stamped: false })),
      );
      const crowd = range(2048).map((index) => connection(index));
      function* steps() {
        yield* times(160, (index) => rivals[index % 16].send(1));
        for (let round = 0; round < 2; round++)
          yield* [FLUSH, ...times(2 * 2048, (index) => data(crowd[index % 2048], 60))];
      }
      const result = await measureWorkload(LARGEST, { name: "", settings: TIMERS_OFF, steps });
      expect(result).toMatchObject({ beatsPerCycle: 1, framesOut: 16 + 2 * 2048 });
    },
  );

  test("passes a lone frame on within 32 cycles", { tags: "slow" }, async () => {
    expect((await measureWorkload(LARGEST, loneFrames(LARGEST))).latency.max).toBeLessThanOrEqual(32);
  });

  test.each([156.25, 250])("keeps its timers within 2 µs at %d MHz", (clockMhz) => {
    expect(geometryOf({ ...LARGEST, clockMhz }).timerLatenessCycles).toBeLessThanOrEqual(2 * clockMhz);
  });
});

test.each([512, 1024, 2048, 4096])(
  "of half of %i connections, 99 in 100 find an entry, with any seed",
  (flows) => {
    const random = new Random(flows);
    for (const hashSeed of [0, ...range(7).map(() => random.uint32())]) {
      const halves = setMasksOf({ flows, hashSeed });
      const refused = (hashes: number[]) => {
        const taken = halves.map(() => Array<number>(flows).fill(0));
        const takes = (hash: number, half: number) => taken[half][setOfHash(halves[half], hash)]++ < WAYS;
        return hashes.length - [...new Set(hashes)].filter((hash) => takes(hash, 0) || takes(hash, 1)).length;
      };
      expect(refused(range(flows / 2).map(() => random.uint32()))).toBeLessThanOrEqual(flows / 200);
      // Each port and address counts up, alone or with the source port, in the steps of 1 or 2 that Linux takes.
      for (const fields of [[0], [16], [17], [32], [160], [192], [224], [16, 160], [16, 224]]) {
        const [start, columns] = [
          random.int(0, 0x7000),
          range(15).map((bit) =>
            fields.reduce((sum, at) => sum ^ connectionHash(1n << BigInt(at + bit), hashSeed), 0),
          ),
        ];
        const hashOfCount = (count: number) =>
          columns.reduce((sum, column, bit) => ((count >> bit) & 1 ? sum ^ column : sum), 0);
        expect(
          refused(range(flows / 2).map((index) => hashOfCount(start + index))),
          `seed ${hashSeed}, key bits ${fields}`,
        ).toBeLessThanOrEqual(flows / 200);
      }
    }
  },
);

describe("the bench", () => {
  const [newcomer, ...holders] = makeRivals(connections(new Random(1), NARROW, 17)).map(
    ({ modelKey }) => modelKey,
  );
  function tableWith(units: number) {
    const check = new EntryCheck(NARROW);
    const entries = range(NARROW.flows).filter((entry) => check.mayHold(entry, newcomer));
    holders.slice(0, units).forEach((holder, index) => check.opened(holder, entries[index]));
    return { check, entries };
  }

  test("accepts a refusal only when both sets are full, or just were", () => {
    expect(tableWith(15).check.objectionToFullness(0, newcomer)).toBe("only 15 of 16 entries hold a unit");
    const { check, entries } = tableWith(16);
    check.closed(100, holders[0], entries[0]);
    expect(check.objectionToFullness(110, newcomer)).toBe(false);
    expect(check.objectionToFullness(200, newcomer)).toMatch(/only 15/);
  });

  test("grants a timer one cycle for each other unit that was due, and no more", () => {
    const frame = { acceptedCycle: 0, number: 1, bytes: new Uint8Array() } as never;
    const unit = { connection: "", hash: 0, first: frame, last: frame, bytes: 0 };
    const timers = new TimerCheck(LARGEST, [unit], { ...LARGEST.resetSettings, idleTimeoutUs: 4 });
    const deadline = 1000 + geometryOf(LARGEST).timerLatenessCycles;
    timers.opened(unit);
    for (const cycle of [999, 1000, 1001, 1002]) {
      timers.checkNoneOverdue(cycle);
      timers.touched({ ...unit });
    }
    timers.checkNoneOverdue(deadline + 3);
    expect(() => timers.checkNoneOverdue(deadline + 4)).toThrow(/still open/);
  });
});
