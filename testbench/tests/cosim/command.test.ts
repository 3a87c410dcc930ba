import { mkdtemp, readFile, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { runChecked, writeFileAtomic } from "../../../tools/index.js";
import { coreVerilog } from "../../../hdl/rsc/core.js";
import { readCapture } from "../../capture/reader.js";
import { firstFailure } from "../../cosim/regression.js";
import { rscgen } from "../support/cli.js";
import { CORES } from "../support/cores.js";

const TINY = ["--flows", "1", "--buffer-kib", "32"];
const folder = await mkdtemp(join(tmpdir(), "rscgen-cosim-"));
const cosim = (...args: string[]) => rscgen(["cosim", ...args], { cwd: folder });
afterAll(() => rm(folder, { recursive: true }));

/** The test cases of a JUnit file, as Python's XML parser reads them. */
async function junitCases(name: string): Promise<Record<string, string[]>> {
  const script =
    "import json, sys, xml.etree.ElementTree as xml\n" +
    "print(json.dumps({c.get('name'): [e.tag for e in c] for c in xml.parse(sys.argv[1]).iter('testcase')}))";
  return JSON.parse((await runChecked("python3", ["-c", script, join(folder, name)])).stdout);
}

/** The tiny core, with a change to what drives one of its outputs. */
function planted(port: string, change: (driver: string) => string) {
  const assignment = new RegExp(`assign ${port} = ([^;]+);`);
  return coreVerilog(CORES.tiny).map(({ name, text }) => {
    if (name !== `${CORES.tiny.name}.v`) return { name, text };
    expect(text).toMatch(assignment);
    return { name, text: text.replace(assignment, (_, driver) => change(driver)) };
  });
}

test("the default run passes, with every goal reached or excused by name", { tags: "slow" }, async () => {
  const { status, stdout, stderr } = await cosim("--jobs", "2", "--junit", "all.xml");
  expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: "" });
  expect(stdout).toContain("Rules: 39 of 39 reached.");
  expect(stdout).toContain("Reasons: 32 of 33 reached; excused: vlanLeftOut (both VLAN tags are built in).");
  const cases = await junitCases("all.xml");
  expect(cases).toMatchObject({ alignment: [], "random-8": [], "icarus-x": [], coverage: [] });
  expect(Object.values(cases).flat()).toEqual([]);
});

test("a shard does not fail for the coverage that others hold", { tags: "slow" }, async () => {
  const { status, stdout } = await cosim("--shard", "2/100", "--frames", "50", "--junit", "shard.xml");
  expect(status).toBe(0);
  expect(stdout).toContain("left to other tests");
  expect(await junitCases("shard.xml")).toEqual({ "random-1": [], coverage: [] });
});

test("--speed reports both rates", { tags: "slow" }, async () => {
  const { stdout } = await cosim("--speed", "--seeds", "1", "--frames", "200");
  expect(stdout).toMatch(/Bare Verilated model.* [1-9][\d,]+ +100%\nWhole bench.* [1-9][\d,]+ +\d+%\n/);
});

describe("a planted fault", { tags: "slow" }, () => {
  const rtl = "it's rtl";
  const verilog = planted(
    "m_meta_ts_delta",
    (driver) => `assign m_meta_ts_delta = (${driver}) & 32'hfffffffe;`,
  );
  beforeAll(async () => {
    for (const { name, text } of verilog) await writeFileAtomic(join(folder, rtl, name), text);
  });

  test("is shrunk to a few frames, and saved with a pcap, a waveform and a command that replays it", async () => {
    const run = await cosim(...TINY, "--rtl", rtl, "--bail", "--jobs", "1", "--junit", "bad.xml");
    expect(run.status).toBe(1);
    expect(run.stderr).toBe("rscgen: 1 of 1 tests failed.\n");
    expect(run.stdout).toMatch(/every-rule shrunk to 2 frames: .*ts.?delta/i);
    expect(await junitCases("bad.xml")).toEqual({ "every-rule": ["failure"], coverage: [] });

    const saved = join(folder, "out/cosim/every-rule-1");
    const frames = [];
    for await (const frame of readCapture(join(saved, "frames.pcap"))) frames.push(frame);
    expect(frames).toHaveLength(2);
    expect(await readFile(join(saved, "waveform.vcd"), "utf8")).toContain("m_meta_ts_delta");

    // The shell splits the saved command, so its quoting is tried too.
    const script = (await readFile(join(saved, "replay.sh"), "utf8")).replace(
      "npx rscgen cosim",
      "printf '%s\\n'",
    );
    const words = (await runChecked("sh", ["-c", script])).stdout.trimEnd().split("\n");
    await rm(join(saved, "waveform.vcd"));
    const replay = await cosim(...words);
    expect(replay.status).toBe(1);
    expect(run.stdout).toContain(replay.stderr.replace("rscgen: ", ""));
    expect((await stat(join(saved, "waveform.vcd"))).size).toBeGreaterThan(0);

    const again = await cosim("--config", "out/cosim/config.json", "--only", "every-rule");
    expect(again.status).toBe(0);
  });

  test("stops firstFailure at once", async () => {
    expect(await firstFailure(CORES.tiny, verilog)).toMatchObject({ test: "every-rule" });
  });

  test("that only a four-state simulator sees is caught under Icarus", async () => {
    const unreset = planted(
      "m_meta_seg_size",
      (driver) => `reg never_reset; assign m_meta_seg_size = (${driver}) ^ {16{never_reset ^ never_reset}};`,
    );
    const failure = await firstFailure(CORES.tiny, unreset, { only: ["icarus-x"] });
    expect(failure?.message).toMatch(/Under Icarus Verilog, cycle \d+: m_meta_seg_size is unknown/);
  });
});

describe("bad usage", { tags: "slow" }, () => {
  beforeAll(async () => {
    const head = { format: "rscgen-cosim-case", version: 1, config: {}, conditions: {} };
    await writeFile(join(folder, "cut.json"), JSON.stringify(head).slice(0, 40));
    await writeFile(join(folder, "newer.json"), JSON.stringify({ ...head, version: 3 }));
    await writeFile(
      join(folder, "odd.json"),
      JSON.stringify({ ...head, steps: [{ kind: "frame", bytes: "abc" }] }),
    );
    await writeFileAtomic(join(folder, "broken/rsc_core.v"), "module rsc_core(");
  });

  test.each([
    ["--shard 3", /Write I\/N/],
    ["--shard 0/4", /shard cannot be 0.*from 1 to 4/],
    ["--seeds many", /seeds is not a number/],
    ["--jobs 0", /jobs cannot be 0/],
    ["--frames 1e9", /from 1 to 200000/],
    ["--only alinement", /no test "alinement"/],
    ["--only random --seeds 0", /no test to run/],
    ["--junit cut.json/results.xml", /Cannot write/],
    ["--rtl nowhere", /no \.v files in nowhere/],
    ["--rtl broken", /verilator failed/],
    ["--replay nothing.json", /no such file/],
    ["--replay cut.json", /not a saved case/],
    ["--replay newer.json", /format version/],
    ["--replay odd.json", /steps\.0\.bytes/],
    ["--replay odd.json --flows 4", /holds its own configuration/],
  ])("%s", async (words, complaint) => {
    const { status, stderr } = await cosim(...words.split(" "));
    expect(stderr).toMatch(complaint);
    expect(stderr.trimEnd().split("\n").length).toBeLessThanOrEqual(2);
    expect(status).toBe(2);
  });
});
