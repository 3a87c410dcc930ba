import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROOFS } from "../../../formal/proofs/list.js";
import { packageFile, withTempFolder } from "../../../tools/index.js";
import { rscgen } from "../support/cli.js";

test("a counterexample is saved as a waveform, which the next run removes", { tags: "slow" }, () =>
  withTempFolder(async (out) => {
    const args = ["formal", "--only", "output-queue", "--name", "my_core", "--out", out];
    const read = (path: string) => readFileSync(join(out, path), "utf8");
    const faulty = await rscgen([...args, "--plant-faults"]);
    expect(faulty.status).toBe(1);
    expect(faulty.stdout).toMatch(/output-queue: Cycle \d+ breaks egress_queue_never_overflows/);
    expect(read("output-queue/counterexample.vcd")).toMatch(/\$var wire 1 \w+ m_axis_tready \$end/);

    const sound = await rscgen(args);
    expect([sound.status, sound.stderr]).toEqual([0, ""]);
    expect(sound.stdout).toMatch(/output-queue +proved +unbounded/);
    expect(JSON.parse(read("summary.json"))).toMatchObject({ passed: true, proofs: [{ status: "proved" }] });
    expect(existsSync(join(out, "output-queue/counterexample.vcd"))).toBe(false);
    const sources = read("output-queue/output-queue.sby").split("[files]")[1].trim().split("\n");
    expect(sources.map((path) => read(join("output-queue", path))).join()).toContain(
      "assert_egress_queue_never_overflows: assert",
    );
  }),
);

test("a time-out is no pass", { tags: "slow" }, () =>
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
  }),
);

test.each([
  [["--only", "fifo,nonsense"], 'There is no proof "nonsense"'],
  [["--time-limit", "soon"], "time limit"],
])("%j is bad usage", async (args, message) => {
  const { status, stderr } = await rscgen(["formal", ...args]);
  expect(status).toBe(2);
  expect(stderr).toContain(message);
});

test("the manual has every proof", () => {
  const manual = readFileSync(packageFile("docs/formal.md"), "utf8");
  for (const { name } of PROOFS) expect(manual).toContain(`| \`${name}\` |`);
});
