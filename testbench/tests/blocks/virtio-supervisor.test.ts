// A stop and a change of the offloads must wait for everything that is under way, and for nothing else.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";

const supervisor = blocksOf(VIRTIO_CORE).block("receive.supervisor");
const END = Infinity;
/** The cycle of the stop or the change, and the last in which a verdict of before may come. */
const EVENT = 10;
const LAST_OLD = EVENT + 64;

/** For each output, the first and the last cycle of each stretch in which it is high. */
async function stretches(script: Script) {
  const samples = await script.run(supervisor, 100);
  const edgesOf = (output: string) => {
    const isHigh = (cycle: number) => cycle in samples && samples[cycle][output] !== 0;
    return samples.flatMap((_, cycle) => [
      ...(isHigh(cycle) && !isHigh(cycle - 1) ? [cycle] : []),
      ...(isHigh(cycle) && !isHigh(cycle + 1) ? [cycle + 1 in samples ? cycle : END] : []),
    ]);
  };
  return Object.fromEntries(Object.keys(samples[0]).map((output) => [output, edgesOf(output)]));
}

const running = () => new Script().from(0, { queue: { isRunning: 1 } });
const passing = (script: Script, queue: "jobs" | "chains", enters: number, leaves: number) =>
  script.at(enters, { [queue]: { enters: 1 } }).at(leaves, { [queue]: { leaves: 1 } });
const level = (script: Script, input: string, first: number, last: number) =>
  script.from(first, { [input]: 1 }).from(last + 1, { [input]: 0 });

describe("a change of the offloads", () => {
  const changing = () => running().at(EVENT, { queue: { offloadsChange: 1 } });

  test("gives the verdicts of before 64 cycles, and stops nothing", async () => {
    expect(await stretches(changing())).toEqual({
      awaits_old_units: [EVENT + 1, LAST_OLD + 2],
      is_settled: [0, EVENT, LAST_OLD + 5, END],
      ...{ open_nothing: [], is_stopping: [], clears: [], is_stopped: [], is_busy: [] },
    });
  });

  test("waits for sweeps that are held, but not for those that are held later", async () => {
    const script = level(level(changing(), "holdsSweeps", 0, 89), "holdsSweeps", 91, 120);
    expect((await stretches(script)).awaits_old_units).toEqual([EVENT + 1, 91]);
  });

  test("waits for the old jobs and then for their chains, and for no later ones", async () => {
    const script = changing();
    passing(script, "jobs", LAST_OLD, 100);
    passing(script, "jobs", LAST_OLD + 1, 150);
    passing(script, "chains", 101, 120);
    passing(script, "chains", 102, 160);
    expect(await stretches(level(script, "isScanning", 90, 130))).toMatchObject({
      awaits_old_units: [EVENT + 1, 101],
      is_settled: [0, EVENT, 122, END],
    });
  });

  test("after a cut lets the old jobs open nothing, and is settled when the cut's chains are out", async () => {
    const script = level(changing().at(20, { cuts: 1 }), "isScanning", 21, 29);
    passing(script, "jobs", 12, 100);
    passing(script, "chains", 28, 40);
    passing(script, "chains", 35, 110);
    expect(await stretches(script.at(105, { cuts: 1, isScanning: 1 }))).toMatchObject({
      awaits_old_units: [EVENT + 1, 20],
      open_nothing: [21, 102],
      is_settled: [0, EVENT, 42, END],
    });
  });

  test("is unsettled again by another cut among the old jobs", async () => {
    const script = level(changing().at(20, { cuts: 1 }).at(50, { cuts: 1 }), "isScanning", 51, 59);
    expect((await stretches(script)).is_settled).toEqual([0, EVENT, 23, 51, 62, END]);
  });
});

describe("a stop", () => {
  const stopping = () => running().from(EVENT, { queue: { isRunning: 0 } });
  const clearsAt = (cycle: number) => ({
    is_stopping: [EVENT + 1, cycle],
    clears: [cycle, cycle],
    is_stopped: [cycle + 2, END],
  });

  test("clears once, when no verdict of before can come", async () => {
    expect(await stretches(stopping())).toMatchObject(clearsAt(LAST_OLD + 5));
  });

  test.each(["isScanning", "isWriting", "isFetching"])("clears nothing while %s", async (work) => {
    expect(await stretches(level(stopping(), work, EVENT, 99))).toMatchObject(clearsAt(102));
  });

  test("clears nothing while an old job is left", async () => {
    expect(await stretches(passing(stopping(), "jobs", 5, 100))).toMatchObject(clearsAt(104));
  });

  test("forgets the chains that will never be acknowledged, and then counts anew", async () => {
    const script = passing(stopping(), "chains", 2, 4).at(3, { chains: { enters: 1 } });
    expect(await stretches(passing(script, "chains", 100, 110))).toMatchObject({
      is_settled: [0, EVENT, LAST_OLD + 6, END],
      is_busy: [4, LAST_OLD + 6, 102, 111],
    });
  });
});

describe("the receive path", () => {
  test("is neither stopped nor at rest while a small write is under way", async () => {
    expect(await stretches(new Script().at(10, { isWriting: 1 }))).toMatchObject({
      is_stopped: [1, 10, 12, END],
      is_busy: [11, 11],
    });
  });

  test.each([
    ["jobs", 11],
    ["chains", 12],
  ] as const)("is busy until the last of many %s has left", async (queue, first) => {
    const script = running();
    for (const index of range(512)) passing(script, queue, 10 + index, 600 + index);
    expect((await stretches(script)).is_busy).toEqual([first, 600 + 512]);
  });
});
