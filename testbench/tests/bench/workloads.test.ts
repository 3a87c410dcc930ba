import { expect, test } from "vitest";
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import {
  baselineDelays,
  crowdedSaving,
  lineRate,
  loneLatency,
  measureWorkload,
  nastyMixes,
  streams,
  type Workload,
} from "../../bench/index.js";
import { connection, data, times } from "../../bench/workload.js";
import { runModel } from "../../sim/index.js";
import { CORES } from "../support/cores.js";

const lengthsOf = (workload: Workload) =>
  [...workload.steps()].flatMap((step) => (step.kind === "frame" ? [step.bytes.length] : []));

function named(workloads: Workload[], name: string): Workload {
  const [workload, ...others] = workloads.filter((each) => each.name === name);
  expect([workload?.name, ...others]).toEqual([name]);
  return workload;
}

test("every frame is from 60 bytes to the longest that the core accepts", () => {
  for (const workload of [...streams(CORES.lean), ...nastyMixes(CORES.lean)]) {
    const lengths = new Set(lengthsOf(workload));
    expect(Math.min(...lengths), workload.name).toBeGreaterThanOrEqual(60);
    expect(Math.max(...lengths), workload.name).toBeLessThanOrEqual(1518);
  }
});

test.each([
  ["61 B, 16 connections, round robin", [61]],
  ["9014 B, 1 connection", [9014]],
  ["IMIX, 80 connections, bursts of 8", [60, 590, 1514]],
])("%s has those sizes", (name, sizes) => {
  expect(new Set(lengthsOf(named(streams(CORES["10g"]), name)))).toEqual(new Set(sizes));
});

test.each([
  ["all exceptions", 1],
  ["pure ACKs", 1],
  ["a restart on every frame, all entries", 1],
  ["units of two segments", 2],
  ["units of two segments, gro", 2],
])("under the rules, %s gives a ratio of %i", async (name, ratio) => {
  const workload = named(nastyMixes(CORES["10g"]), name);
  const { framesIn, framesOut } = await runModel(CORES["10g"], workload.steps(), {
    settings: workload.settings,
  });
  expect(framesIn / framesOut).toBe(ratio);
});

test("the units that drain do fill the buffer first", async () => {
  const core = CORES["10g"];
  const { openPageLimit, pageBytes } = geometryOf(core);
  const { latency } = await measureWorkload(
    core,
    named(nastyMixes(core), "60 B of UDP while full units drain"),
  );
  expect(latency.max).toBeGreaterThan((0.9 * openPageLimit * pageBytes) / 8);
});

test("the baseline delays a lone frame by 1 cycle, and a short frame for as long as a long one takes to leave", async () => {
  const sender = connection(0);
  const spaced = times(2, (index) => [
    data(sender, [60, 9728][index]),
    { kind: "wait", cycles: 2000 } as const,
  ]);
  const delays = await baselineDelays(CORES["10g"], [...spaced, data(sender, 800), data(sender, 64)]);
  expect(delays).toEqual([1, 1, 1, 1 + 100 - 8]);
});

test("each target is missed by the smallest step past it", () => {
  const latency = { median: 20, max: 32 };
  const good = {
    name: "x",
    framesIn: 100,
    framesOut: 90,
    framesDropped: 0,
    stallCycles: 0,
    latency,
    beatsPerCycle: 1,
    framesPerSecond: 1,
    ratio: 100 / 90,
  };
  expect([lineRate([good]), loneLatency(good), crowdedSaving(good)].map(({ met }) => met)).toEqual([
    true,
    true,
    true,
  ]);
  expect(lineRate([good, { ...good, stallCycles: 1 }]).met).toBe(false);
  expect(lineRate([{ ...good, framesDropped: 1 }]).met).toBe(false);
  expect(loneLatency({ ...good, latency: { ...latency, max: 33 } }).met).toBe(false);
  expect(crowdedSaving({ ...good, framesOut: 91, ratio: 100 / 91 }).met).toBe(false);
});
