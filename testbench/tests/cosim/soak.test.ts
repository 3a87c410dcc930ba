import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { planSoak } from "../../../gen/soak.js";
import { elaborate } from "../../../hdl/lang/index.js";
import { optionsOf } from "../../../hdl/rsc/config.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";

test("the default soak has 100 million frames, over every width, table, delivery and protocol", () => {
  const plan = planSoak(1, 40, 100_000_000);
  const valuesOf = (key: string) => new Set(plan.map(({ config }) => config[key]));
  expect(plan.reduce((sum, { frames }) => sum + frames, 0)).toBeGreaterThanOrEqual(100_000_000);
  expect(valuesOf("dataWidth")).toEqual(new Set([64, 128, 256, 512, 1024]));
  expect([...valuesOf("flows")]).toEqual(expect.arrayContaining([1, 3, 4096]));
  for (const key of ["delivery", "tunnels", "udp", "ingress"])
    expect(valuesOf(key).size, key).toBeGreaterThan(1);
});

test("cores with any options elaborate", { tags: "slow" }, () => {
  for (const { config } of planSoak(2, 40, 100_000))
    expect(() => elaborate(buildCore(config)), JSON.stringify(optionsOf(config))).not.toThrow();
});

test("a shard runs its own cores, and says what it ran", { tags: "slow" }, async () => {
  const out = scratchFolder();
  const { status, stdout } = await rscgen(["soak", "--frames", "20000", "--shard", "24/40", "--out", out]);
  const { cores, frames, isComplete } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  expect([status, cores.map(({ number }) => number), isComplete]).toEqual([0, [24], true]);
  expect(frames).toBe(planSoak(1, 40, 20000)[23].frames);
  expect(stdout).toContain(`No mismatch in ${frames} frames.`);
});

test.each([
  [["--shard", "41/41"], /number of shards cannot be 41/],
  [["--frames", "3"], /frames cannot be 3/],
  [["--preset", "10g"], /soak chooses its own cores/],
])("soak %j is refused", { tags: "slow" }, async (args, message) => {
  const { status, stderr } = await rscgen(["soak", ...args], { cwd: scratchFolder() });
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
});
