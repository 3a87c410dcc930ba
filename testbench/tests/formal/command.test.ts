import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROOFS } from "../../../formal/proofs/list.js";
import { packageFile, withTempFolder } from "../../../gen/tools/index.js";
import { rscgen } from "../support/cli.js";

test("a counterexample is saved as a waveform, which the next run removes", () =>
  withTempFolder(async (out) => {
    const args = ["formal", "--only", "axi-lite", "--name", "my_core", "--out", out];
    const read = (path: string) => readFileSync(join(out, path), "utf8");
    const faulty = await rscgen([...args, "--plant-faults"]);
    expect(faulty.status).toBe(1);
    expect(faulty.stdout).toMatch(/axi-lite: Cycle \d+ breaks read_answer_holds/);
    expect(read("axi-lite/counterexample.vcd")).toMatch(/\$var wire 1 \w+ s_axil_rvalid \$end/);

    const sound = await rscgen(args);
    expect([sound.status, sound.stderr]).toEqual([0, ""]);
    expect(sound.stdout).toMatch(/axi-lite +proved +unbounded/);
    expect(JSON.parse(read("summary.json"))).toMatchObject({ passed: true, proofs: [{ status: "proved" }] });
    expect(existsSync(join(out, "axi-lite/counterexample.vcd"))).toBe(false);
    const sources = read("axi-lite/axi-lite.sby").split("[files]")[1].trim().split("\n");
    expect(sources.map((path) => read(join("axi-lite", path))).join()).toContain(
      "assert_read_answer_holds: assert",
    );
  }));

test("a time-out is no pass", () =>
  withTempFolder(async (out) => {
    const { status, stdout } = await rscgen([
      "formal",
      "--only",
      "fifo",
      "--time-limit",
      "0.05",
      "--out",
      out,
    ]);
    expect(status).toBe(1);
    expect(stdout).toMatch(/fifo +UNDECIDED[^]*ran out of time/);
  }));

test.each([
  [["--only", "fifo,nonsense"], 'There is no proof "nonsense"'],
  [["--time-limit", "soon"], "time limit"],
])("%j is bad usage", async (args, message) => {
  const { status, stderr } = await rscgen(["formal", ...args]);
  expect(status).toBe(2);
  expect(stderr).toContain(message);
});

test("the manual has every proof and its planted fault", () => {
  const manual = readFileSync(packageFile("docs/formal.md"), "utf8");
  for (const { name, fault } of PROOFS) {
    expect(manual).toContain(`| \`${name}\` |`);
    expect(manual).toContain(fault.description);
  }
});
