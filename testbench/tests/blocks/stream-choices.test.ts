// What the rules leave to the stream delivery, so that the regression cannot hold it to them.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { blocksOf, Script, whenValid } from "./driver.js";

test.each([
  ["a CAM", {}, 13, 6],
  ["the large table", { dataWidth: 512, flows: 512, bufferKib: 128, tunnels: true, udp: true }, 34, 7],
] as const)(
  "with %s, the ledger keeps slots for the frames on their way",
  async (_, hardware, warning, last) => {
    const { plan, block } = blocksOf(hardware);
    const [start, spacing] = [plan.slots + 8, 4];
    const script = new Script();
    for (const taken of range(plan.slots - 4)) script.at(start + spacing * taken, { frame: { opens: 1 } });
    const samples = (await script.run(block("ledger"))).slice(start);
    const freeAt = (cycle: number) => plan.slots - Math.ceil(cycle / spacing);
    expect(freeAt(samples.findIndex((sample) => sample.slots_run_low))).toBe(warning);
    expect(freeAt(samples.findIndex((sample) => !sample.has_slot))).toBe(last);
  },
);

test("sweeps wait for the next frame's job while the writer is at work, and else get their own", async () => {
  const jobsOf = async (script: Script) => {
    const samples = await script.from(20, { jobDone: 1 }).run(blocksOf({}).block("dispatcher"));
    return whenValid(samples.slice(20), "job_valid").map((job) => [
      job.job_payload_sweeps,
      job.job_payload_has_frame,
    ]);
  };
  const sweep = () => new Script().at(2, { sweeps: 2 });
  expect(await jobsOf(sweep().at(10, { frame: { valid: 1, bytes: 60 } }))).toEqual([[2, 1]]);
  expect(await jobsOf(sweep())).toEqual([[2, 0]]);
});

test("a lone frame skips the buffer, unless a stored beat has just gone ahead of it", async () => {
  const job = (opens: number) => ({ job: { valid: 1, payload: { hasFrame: 1, isSingleBeat: 1, opens } } });
  const script = new Script().from(0, { hasRoom: 1, output: { hasRoom: 1 } });
  script.at(10, job(0)).at(20, job(1)).at(24, job(0)).at(40, job(0));
  const samples = await script.run(blocksOf({}).block("writer"));
  expect(whenValid(samples, "placed_valid").map((beat) => beat.direct_valid)).toEqual([1, 0, 0, 1]);
});

test("idle falls with a beat that is taken, and rises as soon as every frame has ended and nothing is read", async () => {
  const script = new Script().at(5, { accepts: 1 }).at(10, { isReading: 1 });
  script
    .at(20, { starts: 1 })
    .at(21, { starts: 1 })
    .at(22, { starts: 1 })
    .at(30, { ends: { dropped: 1, joined: 1, left: 1 } });
  const samples = await script.run(blocksOf({}).block("monitor"));
  expect(samples.flatMap(({ idle }, cycle) => (idle === 1 ? [] : cycle))).toEqual([
    6,
    11,
    ...range(12).map((at) => 21 + at),
  ]);
});

test("the buffer is short from one page over the limit, and all units close from one over the ceiling", async () => {
  const { plan, block } = blocksOf({});
  const holding = async (pages: number) => {
    const unit = { frame: { staysOpen: 1 }, lastByte: pages * plan.pageBytes - 1 };
    const samples = await new Script()
      .item(0, unit)
      .item(20, { sweepsAll: 1 })
      .item(40, unit)
      .run(block("page_budget"));
    return [whenValid(samples.slice(0, 45), "is_short").length, whenValid(samples, "is_exhausted").length];
  };
  const { openPageLimit: limit, openPageCeiling: ceiling } = plan;
  expect(await Promise.all([limit, limit + 1, ceiling, ceiling + 1].map(holding))).toEqual([
    [0, 0],
    [20, 0],
    [20, 0],
    [20, 2],
  ]);
});

test("the sink counts as slow from a refused beat until the output has run empty", async () => {
  const script = new Script()
    .at(0, { push: { valid: 1 } })
    .from(0, { isBusy: 1 })
    .from(6, { tready: 1 })
    .from(12, { isBusy: 0 });
  script.at(20, { push: { valid: 1 }, isBusy: 1 }).at(30, { tready: 0, isBusy: 1 });
  script
    .at(40, { push: { valid: 1 } })
    .at(41, { push: { valid: 1 } })
    .at(42, { tready: 0 });
  const samples = await script.run(blocksOf({}).block("egress"));
  expect(samples.flatMap(({ sink_is_slow: isSlow }, cycle) => (isSlow === 0 ? [] : cycle))).toEqual([
    ...range(10).map((at) => 3 + at),
    43,
    44,
    45,
  ]);
});
