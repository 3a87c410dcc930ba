// @module-tag slow
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BUNDLED_YOSYS, withTempFolder } from "../../../tools/index.js";
import { rscgen } from "../support/cli.js";

/** Says that it is Yosys 9.9, and does `job` with a script. */
function ownYosys(folder: string, job: string): string {
  const path = join(folder, "my yosys");
  writeFileSync(path, `#!/bin/sh\n[ "$1" = -V ] && exec echo "Yosys 9.9 (mine)"\n${job}\n`, { mode: 0o755 });
  return path;
}

test("formal proves with the Yosys that it is given, and records its version", () =>
  withTempFolder(async (out) => {
    const bundled = [BUNDLED_YOSYS.command, ...BUNDLED_YOSYS.args].map((word) => `'${word}'`).join(" ");
    const yosys = ownYosys(out, `echo run >> '${out}/runs'; exec ${bundled} "$@"`);
    const { status } = await rscgen(["formal", "--only", "output-queue", "--yosys", yosys, "--out", out]);
    expect(status).toBe(0);
    expect(readFileSync(join(out, "runs"), "utf8")).toBe("run\nrun\n");
    expect(JSON.parse(readFileSync(join(out, "summary.json"), "utf8")).tools).toEqual({ yosys: "9.9" });
  }));

test("synth takes no other Yosys's result from the cache", () =>
  withTempFolder(async (out) => {
    const yosys = ownYosys(out, "echo 'ERROR: mine ran'; exit 1");
    const { status, stderr } = await rscgen(["synth", "--yosys", yosys, "--out", out]);
    expect([status, stderr]).toEqual([1, "rscgen: Yosys failed: ERROR: mine ran\nSee yosys.log.\n"]);
  }));

test.each([
  ["synth", "no-such-yosys", "is not on PATH"],
  ["formal", "./no/such/yosys", "cannot be started"],
  ["synth", "true", "does not answer -V"],
])("%s --yosys %s is bad usage", async (command, program, cause) => {
  const { status, stderr } = await rscgen([command, "--yosys", program]);
  expect(status).toBe(2);
  expect(stderr).toContain(cause);
});
