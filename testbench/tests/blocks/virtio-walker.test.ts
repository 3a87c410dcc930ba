import { expect, test } from "vitest";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse } from "./driver.js";
import { junkFor, recordAt } from "./ports.js";
import { cyclesWith, sampleOf, whenValid, type Sample } from "./samples.js";
import type { ReceiveBuffer } from "./virtio-rings.js";
import { tasksOf, type Span, type Task } from "./walker-tasks.js";

const walker = blocksOf(VIRTIO_CORE).block("receive.walker");
const junk = (random: Random) => junkFor(walker, random, /^(free_payload|link_payload|patch_payload)/);
const taskJunk = (random: Random) => junkFor(walker, random, /^(task_payload|unit)/);
const KINDS = ["opens", "joins", "closes", "is_alone"];

/**
 * Plays the table of units, the pool and the list of patches. Each is ready in a cycle with the chance `readiness`.
 * Gives each task with its cycles, up to the one after it is done.
 */
async function walk(tasks: Task[], readiness: number, cycles: number) {
  const random = new Random(2);
  const free = tasks.flatMap(({ taken }) => taken);
  let [index, isLoaded, wasDone] = [0, false, false];
  let patches: Span[] = [];
  const samples = await converse(walker, cycles, (_, before) => {
    if (wasDone) [index, isLoaded] = [index + 1, false];
    wasDone = Boolean(before.is_done);
    if (before.request_takes) free.shift();
    if (before.takes_patch) patches.shift();
    const { task, unit, chain = [] as ReceiveBuffer[], ...rest } = tasks[index] ?? {};
    if (before.start_loads) [isLoaded, patches] = [true, [...rest.patches]];
    const link = before.request_follows && chain[chain.findIndex(({ id }) => id === before.request_id) + 1];
    const isReady = () => random.chance(readiness);
    return {
      ...junk(random),
      // The same junk for as long as the task lasts.
      ...taskJunk(new Random(index)),
      ...(task && { task: { valid: !isLoaded, payload: task }, unit }),
      ...(free.length > 0 && isReady() && { free: { valid: 1, payload: free[0] } }),
      ...(link && isReady() && { link: { valid: 1, payload: link } }),
      ...(patches.length > 0 && { patch: { valid: 1, payload: patches[0] } }),
      hasSpace: isReady(),
    };
  });
  const ends = cyclesWith(samples, "is_done").map((cycle) => cycle + 2);
  expect(ends).toHaveLength(tasks.length);
  return tasks.map((task, at) => ({ ...task, samples: samples.slice(ends[at - 1] ?? 0, ends[at]) }));
}

/** The strides that have bytes, span by span. */
function spansIn(samples: Sample[]) {
  const spans: { isPatch: boolean; parts: Sample[] }[] = [];
  for (const sample of whenValid(samples, "stride_valid")) {
    const { begins_span, is_patch, id, from, to } = recordAt(sample, "stride");
    if (begins_span) spans.push({ isPatch: is_patch === 1, parts: [] });
    if (Number(from) < Number(to)) spans[spans.length - 1].parts.push({ id, from, to });
  }
  return spans.filter(({ parts }) => parts.length > 0);
}

test.each([1, 4, 100])("lays each task over its chain, with sizes in steps of %i", async (grain) => {
  const tasks = await walk(tasksOf(new Random(grain), 40, grain), 0.7, 500);
  for (const { kind, chain, taken, spans, saved, closed, samples } of tasks) {
    const when = (output: string) => whenValid(samples, output);
    expect(when("start_loads")).toHaveLength(1);
    expect(KINDS.flatMap((name) => when(`start_${name}`).map(() => name))).toEqual(
      KINDS.filter((name) => name === kind),
    );
    expect(spansIn(samples)).toEqual(spans);
    expect(when("stride_valid").filter((sample) => !sample.has_space)).toEqual([]);

    // Each buffer but a chain's head is linked to the one before it.
    const links = taken.map((buffer) => chain[chain.indexOf(buffer) - 1]);
    expect(when("request_takes")).toMatchObject(
      links.map((link) => ({ free_valid: 1, ...(link && { request_extends: 1, request_id: link.id }) })),
    );
    expect(when("request_extends")).toHaveLength(links.filter(Boolean).length);

    expect(when("saved_valid")).toMatchObject(saved ? [sampleOf(walker, { saved: { payload: saved } })] : []);
    expect(when("closed_valid")).toMatchObject(
      closed ? [sampleOf(walker, { closed: { payload: closed } })] : [],
    );
    expect(when("stride_ends_chain")).toEqual(closed ? when("stride_valid").slice(-1) : []);
    expect(when("stride_finishes")).toEqual(closed ? [] : when("is_done"));
  }
  expect(new Set(tasks.map(({ kind }) => kind))).toEqual(new Set([...KINDS, "nothing"]));
});

test("takes a cycle for each stride, one for each buffer that it adds and three for each link", async () => {
  for (const { samples } of await walk(tasksOf(new Random(3), 40, 4), 1, 400)) {
    const count = (output: string) => whenValid(samples, output).length;
    const [load, rest] = [1, 1];
    const walking = count("stride_valid") + count("request_extends") + 3 * count("request_follows");
    expect(samples).toHaveLength(load + walking + count("stride_finishes") + rest);
  }
});

test("needs a free buffer only to begin a chain or to add to one", async () => {
  const tasks = await walk(tasksOf(new Random(4), 30, 4), 0.5, 500);
  const needNone = tasks.filter(({ kind }) => kind !== "opens" && kind !== "is_alone");
  expect(needNone.filter(({ samples }) => !samples[0].start_loads)).toEqual([]);
  expect(needNone.filter(({ samples }) => !samples[0].free_valid).length).toBeGreaterThan(5);
});
