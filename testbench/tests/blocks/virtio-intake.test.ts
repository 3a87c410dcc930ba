import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { JOB_DEPTH } from "../../../hdl/rsc/virtio/receive/frames/intake.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { stageOfPort } from "./ports.js";
import { cyclesWith, during, sampleOf, whenValid, type Sample } from "./samples.js";

const { plan, block } = blocksOf(VIRTIO_CORE);
const intake = block("receive.intake");
/** The stages in which a job and a summary are queued. */
const [JOB, SUMMARY] = ["verdict_sweeps", "verdict_header_valid"].map((port) => stageOfPort(intake, port));
/** From `isCongested` until the input has stopped. */
const REACTION_CYCLES = 8;
const TAKES_ALL = { takes: { job: 1, swept: 1, summary: 1 } };
const sum = (values: Sample[string][]) => values.reduce((total: number, value) => total + Number(value), 0);

describe("the intake", () => {
  test("queues each frame's verdict as a job, behind all the sweeps that came no later", async () => {
    const [random, script] = [new Random(1), new Script().from(0, TAKES_ALL)];
    const frames = [];
    let sweeps = 0;
    for (const cycle of range(450)) {
      const bit = () => random.int(0, 1);
      const valid = cycle % plan.lookupSpacing === 0 && random.chance(0.6);
      const kept = {
        ...{ entry: random.bits(3), bytes: random.bits(14), unitBytes: random.bits(17) },
        ...{ joins: bit(), opens: bit(), closesUnit: bit() },
        framing: { tags: random.int(0, 2), isIpv6: bit(), isUdp: bit() },
      };
      const [isBad, isEarly, tcpChecksum] = [bit(), bit(), random.int(0, 3)];
      const swept = random.chance(0.25) ? random.int(1, 3) : 0;
      script.item(cycle, {
        verdict: { sweeps: swept, frame: { valid, ...kept, sideband: { user: isBad, tcpChecksum } } },
      });
      script.at(cycle + JOB, { isRunning: !isEarly });
      sweeps += swept;
      if (!valid) continue;
      // These last for more than a cycle, so only a frame may drive them.
      const held = { hasTimestamp: bit(), payloadEnd: random.bits(14) };
      script.item(cycle, { verdict: { frame: held } });
      frames.push({ cycle, sweeps, job: { ...kept, ...held, isBad, isEarly, isVerified: tcpChecksum & 1 } });
    }
    const samples = await script.run(intake);
    const jobs = whenValid(samples, "job_valid");
    const sweepsIn = (some: Sample[]) => sum(some.map((job) => job.job_payload_sweeps));
    const withFrames = whenValid(jobs, "job_payload_has_frame");
    expect(withFrames).toMatchObject(frames.map(({ job }) => sampleOf(intake, { job: { payload: job } })));
    expect(withFrames.map((job) => sweepsIn(jobs.slice(0, jobs.indexOf(job) + 1)))).toEqual(
      frames.map(({ sweeps }) => sweeps),
    );
    expect(sweepsIn(jobs)).toBe(sweeps);
    for (const job of jobs.filter((job) => !job.job_payload_has_frame))
      expect([Number(job.job_payload_sweeps) > 0, job.job_payload_closes_unit]).toEqual([true, 0]);
    expect(cyclesWith(samples, "queues_job")).toHaveLength(jobs.length);
    expect(cyclesWith(samples, "frame_ends")).toEqual(
      frames.filter(({ job }) => !job.joins).map(({ cycle }) => cycle + JOB),
    );
  });

  test("sums up a header, with the pseudo-header's sum as its checksum from the second data segment on", async () => {
    const [random, script] = [new Random(2), new Script().from(0, TAKES_ALL)];
    const counts = [0, 1, 3, ...range(15).map((bit) => 2 << bit)];
    const summaries = range(2 * counts.length).map((index) => {
      const kept = {
        ...{ ack: random.bits(32), window: random.bits(16), tsval: random.bits(32), tsecr: random.bits(32) },
        ...{
          flags: random.bits(8),
          ttl: random.bits(8),
          ipChecksum: random.bits(16),
          segSize: random.bits(14),
        },
        ...{ count: counts[index >> 1], hasData: index % 2 === 1 },
      };
      const [pseudoSum, tcpChecksum] = [random.bits(16), random.bits(16)];
      script.item(index * plan.lookupSpacing, {
        verdict: { header: { valid: 1, payload: { ...kept, pseudoSum, tcpChecksum } } },
      });
      const isSegmented = kept.hasData && kept.count >= 2;
      return sampleOf(intake, {
        summary: { payload: { ...kept, isSegmented, checksum: isSegmented ? pseudoSum : tcpChecksum } },
      });
    });
    expect(whenValid(await script.run(intake), "summary_valid")).toMatchObject(summaries);
  });

  test("keeps swept entries in order, and has sweeps until the last is taken", async () => {
    // One for each open unit and each summary that can be queued.
    const [random, script] = [new Random(3), new Script()];
    const entries = range(plan.flows + 32).map(() => random.int(0, plan.flows - 1));
    entries.forEach((entry, cycle) => script.at(cycle, { verdict: { swept: { valid: 1, entry } } }));
    const samples = await script.from(50, TAKES_ALL).run(intake, 50);
    expect(whenValid(samples.slice(50), "swept_valid").map((sample) => sample.swept_payload)).toEqual(
      entries,
    );
    expect(cyclesWith(samples, "has_sweeps")).toEqual(during(1, 49 + entries.length));
  });

  test("gives sweeps a job of their own, but holds them while the queue is nearly full", async () => {
    const script = new Script().item(0, { verdict: { sweeps: 2 } });
    for (const frame of range(500)) script.item(10 + frame, { verdict: { frame: { valid: 1 } } });
    script
      .item(520, { verdict: { sweeps: 1 } })
      .item(530, { verdict: { sweeps: 4 } })
      .from(600, TAKES_ALL);
    const samples = await script.run(intake, 520);
    const jobs = whenValid(samples.slice(600), "job_valid").map((job) => [
      job.job_payload_sweeps,
      job.job_payload_has_frame,
    ]);
    expect(jobs).toEqual([[2, 0], ...range(500).map(() => [0, 1]), [5, 0]]);
    const relieved = Number(cyclesWith(samples, "is_congested").at(-1)) + 1;
    expect(cyclesWith(samples, "holds_sweeps")).toEqual([JOB + 1, ...during(520 + JOB + 1, relieved)]);
  });

  test("offers a job without waiting to be asked", async () => {
    const samples = await new Script().item(0, { verdict: { frame: { valid: 1 } } }).run(intake, 10);
    // Block RAM takes three cycles.
    expect(cyclesWith(samples, "job_valid")).toEqual(during(JOB + 3, samples.length - 1));
  });

  test.each([
    ["jobs", "frame", JOB_DEPTH, JOB + REACTION_CYCLES],
    ["summaries", "header", 32, Math.ceil((SUMMARY + REACTION_CYCLES) / plan.lookupSpacing)],
  ])("stops the input when there is just room for the %s under way", async (_, part, depth, underWay) => {
    const script = new Script();
    for (const cycle of range(depth)) script.item(cycle, { verdict: { [part]: { valid: 1 } } });
    const [first] = cyclesWith(await script.run(intake, 0), "is_congested");
    const room = depth - (first - (part === "frame" ? JOB : SUMMARY));
    expect(room).toBeGreaterThanOrEqual(underWay - 1);
    expect(room).toBeLessThanOrEqual(underWay);
  });
});
