// @module-tag slow
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encodePcap, resolveConfig, simulateCapture, sweep, synthesize } from "../../../gen/index.js";
import { choose, smallestNearBest } from "../../../gen/sweep/choice.js";
import { Sender, UDP } from "../../packets/index.js";
import type { SweepPoint } from "../../report/sweep-summary.js";
import { decisionOf } from "../../report/sweep-decision.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";
import { openPage } from "./browser.js";

/** Four connections in turn. The time of day makes it a capture that the cache has not seen. */
function freshCapture(): Buffer {
  const senders = [1, 2, 3, 4].map((sourcePort) => new Sender({ sourcePort }));
  const frames = Array.from({ length: 10 }, () => senders.map((sender) => sender.data(500))).flat();
  return encodePcap(frames.map((bytes) => ({ bytes, timeNs: BigInt(Date.now()) * 1_000_000n })));
}

test("a sweep that was interrupted resumes, and each point is what sim gives", async () => {
  const [cwd, input] = [scratchFolder(), freshCapture()];
  const interrupt = () => {
    throw new Error("interrupted");
  };
  await expect(sweep({}, input, { flows: [1, 16], jobs: 1, onPoint: interrupt })).rejects.toThrow(
    "interrupted",
  );

  const { status, stdout } = await rscgen(["sweep", "-", "--flows", "16,1", "--buffer-kib", "128"], {
    cwd,
    input,
  });
  expect(status).toBe(0);
  expect(stdout).toContain("1 of 8 points came from the cache");
  expect(stdout).toMatch(/^Choice +16 flows, 128 KiB, idle timeout 20 µs, max age 100 µs: ratio 10.00/m);
  expect(stdout).toMatch(/^Area +[\d,]+ LUTs.*\nGenerate npx rscgen generate\n$/m);
  const { summary: crowded } = await simulateCapture(resolveConfig({ flows: 1 }), input);
  const [head, ...rows] = readFileSync(join(cwd, "out/sweep/sweep.csv"), "utf8").split("\n");
  expect([head, ...rows.filter((row) => row.endsWith(",20,100"))]).toEqual([
    expect.stringMatching(
      /^flows,bufferKib,framesIn,framesOut,framesDropped,ratio,.*,luts,flipFlops,blockRamKib,idleTimeoutUs,maxAgeUs$/,
    ),
    expect.stringMatching(`^1,128,40,${crowded.framesOut},0,.*,,,,20,100$`),
    expect.stringMatching(/^16,128,40,4,0,10,0,/),
  ]);
});

test("another capture, setting or remedy is not taken from the cache", async () => {
  const input = freshCapture();
  await sweep({}, input, {});
  expect((await sweep({}, input, {})).cachedPoints).toBe(1);
  expect((await sweep({ maxUnitBytes: 1100 }, input, {})).summary.choice.framesOut).toBe(20);
  expect((await sweep({}, input, { to: "192.0.2.9" })).summary.choice.framesIn).toBe(0);
  expect((await sweep({}, input.subarray(0, -1), {})).summary.choice.framesIn).toBe(39);
});

test("with synthesis the charts are against LUTs and block RAM", async () => {
  const out = scratchFolder();
  const { summary } = await sweep({}, freshCapture(), { synth: "xc7", out });
  const { luts, blockRamKib } = await synthesize(resolveConfig());
  const { problems, chartData, blankCanvases } = await openPage(join(out, "sweep.html"));
  expect((await chartData("ratio-logic"))[0]).toMatchObject([{ x: luts, y: 10 }]);
  expect((await chartData("delay-memory"))[0]).toMatchObject([
    { x: blockRamKib, y: summary.choice.latency?.p99Us },
  ]);
  expect((await chartData("ratio-delay"))[0]).toMatchObject([{ x: summary.choice.latency?.p99Us, y: 10 }]);
  expect(await blankCanvases()).toEqual([]);
  expect(problems).toEqual([]);
});

test("the choice is the smallest point within 5% of the best ratio", () => {
  const point = (flows: number, bufferKib: number, ratio: number, luts?: number) =>
    ({ flows, bufferKib, ratio, area: luts ? { luts, blockRamKib: bufferKib } : null }) as SweepPoint;
  const grid = [point(4, 64, 9.49), point(4, 256, 9.6), point(16, 64, 9.5), point(64, 256, 10)];
  expect(smallestNearBest(grid)).toBe(grid[2]);
  const measured = [point(4, 256, 10, 5000), point(64, 128, 10, 6000)];
  expect(smallestNearBest(measured)).toBe(measured[1]);
});

test("the choice loses no frame, and takes longer timers only for a real gain within the delay", () => {
  const point = (idleTimeoutUs: number, ratio: number, p99Us: number, framesDropped = 0) =>
    ({
      flows: 4,
      bufferKib: 64,
      idleTimeoutUs,
      maxAgeUs: 100,
      ratio,
      framesDropped,
      latency: { p99Us },
    }) as SweepPoint;
  const usual = point(20, 4.28, 33);
  const chosen = (other: SweepPoint, maxDelayUs = 250) =>
    choose([usual, other], usual, maxDelayUs).idleTimeoutUs;
  expect(chosen(point(80, 4.45, 200))).toBe(20);
  expect(chosen(point(5, 4.28, 30))).toBe(20);
  expect(chosen(point(80, 8, 200))).toBe(80);
  expect(chosen(point(80, 8, 200, 1))).toBe(20);
  expect(chosen(point(80, 8, 400))).toBe(20);
  expect(chosen(point(80, 8, 400), 500)).toBe(80);
  expect(chosen(point(5, 2, 10), 1)).toBe(5);
});

test("when every size merges alike, the sweep says what limits them, and what would help", async () => {
  const input = encodePcap(new Sender(UDP).burst(20, 500).map((bytes) => ({ bytes })));
  const { summary } = await sweep({}, input, { flows: [1, 16] });
  expect(decisionOf(summary)).toMatchObject({
    Size: expect.stringContaining("size does not limit merging"),
    Limit: expect.stringContaining("mostly UDP"),
    Area: expect.stringMatching(/not been measured.* With 16 flows and 128 KiB it takes [\d,]+ LUTs/),
    Try: ["--udp", expect.stringContaining("20 in, 1 out")],
    Generate: "npx rscgen generate --flows 1",
  });
});

test.each([
  [["--max-delay-us", "soon"], /--max-delay-us must be/],
  [["--max-age-us", "100,20000"], /max-age-us must be/],
  [["--flows", "4,0"], /flows must be .*got "0"/],
  [["--buffer-kib", "32,128", "--max-unit-bytes", "60000"], /does not fit buffer-kib 32/],
  [["--jobs", "0"], /--jobs must be/],
])("sweep %j is refused before any work", async (flags, message) => {
  const { status, stderr } = await rscgen(["sweep", "-", ...flags], { cwd: scratchFolder() });
  expect(status).toBe(2);
  expect(stderr).toMatch(message);
});
