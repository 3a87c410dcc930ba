import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { GENERATOR_VERSION } from "../../../hdl/rsc/version.js";
import { writeSummary } from "../../../tools/index.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";

test("a summary begins with its format's version and the generator's", async () => {
  const out = scratchFolder();
  const summary = await writeSummary(out, { passed: true });
  expect(summary).toEqual({ formatVersion: 1, generatorVersion: GENERATOR_VERSION, passed: true });
  expect(JSON.parse(readFileSync(join(out, "summary.json"), "utf8"))).toEqual(summary);
});

test.each(["bench", "cosim", "guest", "synth --timeout-min 0.0001"])(
  "%s leaves no earlier pass behind when it fails",
  { tags: "slow" },
  async (command) => {
    const out = scratchFolder();
    writeFileSync(join(out, "summary.json"), '{ "passed": true }');
    const env = { PATH: "", RSCGEN_CACHE: join(out, "config.json", "cannot be made") };
    writeFileSync(join(out, "config.json"), "");
    expect((await rscgen([...command.split(" "), "--out", out], { env })).ok).toBe(false);
    expect(existsSync(join(out, "summary.json"))).toBe(false);
  },
);
