// @module-tag slow
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { baselineDelays } from "../../bench/run-baseline.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";

test("bench prints its table, writes it, and sets the core beside the FIFO", async () => {
  const out = scratchFolder();
  const { status, stdout, stderr } = await rscgen(["bench", "--out", out]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  // 60 bytes are 8 beats, so 156.25 MHz carries 19.53 million frames a second.
  expect(stdout).toMatch(/^pure ACKs +1\.000 +0 +0 +19\.53 +1\.00 /m);
  expect(stdout).not.toContain("MISSED");

  const summary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  expect(summary).toMatchObject({
    formatVersion: 1,
    passed: true,
    worstWireShare: 1,
    config: { dataWidth: 64 },
  });
  expect(summary.loneFrames.baselineLatency.max).toBeLessThan(summary.loneFrames.latency.max);
  expect(summary.baselineArea.luts).toBeLessThan(100);
  expect(summary.baselineArea.blockRamKib).toBeGreaterThan(9728 / 1024);
});

test("the FIFO is simulated at the widest beat too", async () => {
  const frames = [60, 128, 200].map(
    (length) => ({ kind: "frame", bytes: new Uint8Array(length).fill(length) }) as const,
  );
  expect(await baselineDelays(resolveConfig({ preset: "200g" }), frames)).toEqual([3, 3, 2]);
});
