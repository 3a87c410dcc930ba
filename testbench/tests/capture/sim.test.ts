import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { encodePcap, resolveConfig, simulateCapture, type Options } from "../../../gen/index.js";
import { packageFile } from "../../../tools/index.js";
import { hostAddress, Sender } from "../../packets/index.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";
import { read } from "./files.js";
import { tsharkFields } from "./tshark.js";
import { describeCores } from "../support/describe-cores.js";

const TIMERS_OFF = { idleTimeoutUs: 0, maxAgeUs: 0 };
const example = (name: string) => packageFile(`testbench/examples/${name}.pcap`);
const captureOf = (frames: Uint8Array[]) => encodePcap(frames.map((bytes) => ({ bytes })));
const unitsIn = (out: string) =>
  readFileSync(join(out, "units.jsonl"), "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

describeCores(["10g", "100g"] as const)("real Linux traffic through the %s Verilog", (preset) => {
  test.each<[string, Options, number, number]>([
    ["bulk-v4", {}, 838, 24],
    ["bulk-v4", { rules: "gro" }, 838, 36],
    ["two-way-v6", {}, 686, 313],
    ["two-way-v6", { dupAcks: "count" }, 686, 313],
    ["two-way-v6", { rules: "gro" }, 686, 319],
  ])("%s with %j: %i frames become %i", async (name, settings, framesIn, framesOut) => {
    const out = scratchFolder();
    const config = resolveConfig({ preset, ...TIMERS_OFF, ...settings, linkGbps: 1600 });
    const { summary } = await simulateCapture(config, example(name), { out });
    expect(summary).toMatchObject({
      framesIn,
      framesOut,
      framesDropped: 0,
      best: { framesOut },
      warnings: [],
    });
    expect(summary.beatsIn / summary.inputCycles).toBeGreaterThanOrEqual(0.95);

    const units = unitsIn(out);
    expect(units.flatMap(({ inputs }) => inputs).sort((a, b) => a - b)).toEqual(
      Array.from({ length: framesIn }, (_, at) => at + 1),
    );
    const fields = ["frame.len", "ip.checksum.status", "tcp.checksum.status"];
    const seen = await tsharkFields(join(out, "out.pcap"), fields);
    expect(seen.map(([length]) => Number(length))).toEqual(units.map(({ frameBytes }) => frameBytes));
    const merged = seen.filter((_, at) => units[at].segCount > 0).map(([, ...checksums]) => checksums);
    expect(merged).toEqual(
      Array(summary.counters.coalesceEvents).fill([name.endsWith("v4") ? "1" : "", "1"]),
    );
  });
});

describe("time in the Verilog", () => {
  test("line rate takes as long as the wire would", async () => {
    const { summary } = await simulateCapture(resolveConfig(), captureOf(new Sender().burst(101, 1460)));
    // 100 frames of 1,538 bytes on the wire at 8 bytes a cycle, and the 190 beats of the last.
    expect(summary).toMatchObject({ inputCycles: 19225 + 190, stallCycles: 0 });
  });

  const HOUR_NS = 3600n * 10n ** 9n;
  const START_NS = 1_700_000_000n * 10n ** 9n;
  const hourly = encodePcap(
    new Sender().burst(4, 100).map((bytes, at) => ({ bytes, timeNs: START_NS + BigInt(at) * HOUR_NS })),
  );

  test("hours of silence pass at once, and the idle timeout ends each unit", async () => {
    const out = scratchFolder();
    const { summary } = await simulateCapture(resolveConfig(), hourly, { pace: "capture", out });
    expect(unitsIn(out).map(({ reason }) => reason)).toEqual([
      "idleTimeout",
      "idleTimeout",
      "idleTimeout",
      "flush",
    ]);
    expect(summary.cycles / 156.25e6).toBeCloseTo(3 * 3600, 3);
    expect(summary.latency?.maxUs).toBeGreaterThanOrEqual(20);
    expect(summary.latency?.maxUs).toBeLessThan(22);
    const { frames } = await read(join(out, "out.pcap"));
    expect(frames[2].timeNs).toBe(START_NS + 2n * HOUR_NS + 20_000n);
  });

  test("with the timers off a unit waits through them", async () => {
    const { summary } = await simulateCapture(resolveConfig(TIMERS_OFF), hourly, { pace: "capture" });
    expect(summary.framesOut).toBe(1);
    expect((summary.latency?.medianUs ?? 0) / 3600e6).toBeCloseTo(1, 2);
    expect((summary.latency?.maxUs ?? 0) / 3600e6).toBeCloseTo(3, 5);
  });
});

describe("the command", () => {
  const sender = new Sender();
  const elsewhere = new Sender({ destinationIp: hostAddress(9) });
  const withGap = captureOf([elsewhere.data(5), ...sender.burst(2, 100), sender.data(100, { seq: 9999 })]);

  test(
    "reads a pipe, prints a summary, explains a frame, and writes its files and a waveform",
    { tags: "slow" },
    async () => {
      const cwd = scratchFolder();
      const args = [
        "sim",
        "-",
        "--to",
        "192.0.2.2",
        "--explain",
        "4",
        "--trace",
        "--flows",
        "1",
        "--buffer-kib",
        "32",
      ];
      const { status, stdout, stderr } = await rscgen(args, { cwd, input: gzipSync(withGap) });
      expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
      const [summary, explanation] = stdout.split("\n\n");
      expect(summary).toContain("Generate npx rscgen generate --flows 1 --buffer-kib 32\n");
      expect(summary).toContain("3 in, 2 out, 0 dropped");
      expect(explanation).toMatch(/^Frame 4 .* rule M5\./);
      expect(explanation).toMatch(/M5 +NO +SEQ: 9999; the unit expects 1200/);
      expect(explanation).toContain("alone, as frame 2 of out.pcap");

      const out = join(cwd, "out/sim");
      expect(readdirSync(out).sort()).toEqual([
        "out.pcap",
        "report.html",
        "summary.json",
        "trace.vcd",
        "units.jsonl",
      ]);
      expect(readFileSync(join(out, "trace.vcd"), "utf8")).toContain("m_axis_tdata");
      expect(unitsIn(out)).toMatchObject([
        { segCount: 2, dupAckCount: 0, tsDelta: 0, segSize: 100, reason: "sequenceGap", inputs: [2, 3] },
        { segCount: 0, dupAckCount: 0, tsDelta: 0, segSize: 0, reason: "flush", inputs: [4] },
      ]);
      expect(JSON.parse(readFileSync(join(out, "summary.json"), "utf8"))).toMatchObject({
        framesIn: 3,
        framesOut: 2,
        framesDropped: 0,
        stallCycles: 0,
        counters: { coalesceEvents: 1, coalescedPkts: 2, coalescedOctets: 200, aborts: 1 },
        config: { flows: 1, bufferKib: 32 },
      });
    },
  );

  test("runs the model with no tool on PATH", async () => {
    const cwd = scratchFolder();
    const env = { PATH: "", RSCGEN_CACHE: join(cwd, "cache") };
    const { status, stdout } = await rscgen(["sim", example("bulk-v4"), "--engine", "model"], { cwd, env });
    expect(status).toBe(0);
    expect(stdout).toContain("838 in, 24 out");
  });

  test("Ctrl-C leaves no half-written file", async () => {
    const out = scratchFolder();
    const args = ["--import", "tsx", "gen/cli.ts", "sim", "-", "--engine", "model", "--out", out];
    const child = spawn(process.execPath, args, {
      cwd: packageFile("."),
      stdio: ["pipe", "ignore", "inherit"],
    });
    onTestFinished(() => void child.kill());
    child.stdin.write(withGap);
    await expect.poll(() => readdirSync(out), { timeout: 120_000 }).toHaveLength(4);
    // Once the pipe has taken this, the command is past setting up.
    await new Promise((done) => child.stdin.write(captureOf(sender.burst(1000, 1000)).subarray(24), done));
    child.kill("SIGINT");
    await once(child, "exit");
    expect(readdirSync(out)).toEqual([]);
  });

  test("a missing capture ends with status 2 and one line, and writes nothing", async () => {
    const cwd = scratchFolder();
    const { status, stderr } = await rscgen(["sim", "gone.pcap"], { cwd });
    expect(status).toBe(2);
    expect(stderr).toMatch(/^rscgen: Cannot read gone\.pcap: .*\n$/);
    expect(existsSync(join(cwd, "out"))).toBe(false);
  });

  test.each([
    [
      "damage after the first frames",
      Buffer.concat([withGap, Buffer.alloc(16, 0xff)]),
      {},
      /damaged at byte/,
    ],
    ["a frame to explain that is not there", withGap, { explain: 5 }, /has 4 frames/],
    ["a frame to explain that cannot be", withGap, { explain: 0.5 }, /counted from 1/],
    ["a waveform of the model", withGap, { trace: true, engine: "model" }, /needs the Verilog/],
    ["its own out.pcap as input", undefined, {}, /overwrite its own input/],
  ] as const)("%s is refused, and the last run's files stay", async (_, source, options, message) => {
    const out = scratchFolder();
    writeFileSync(join(out, "out.pcap"), withGap);
    const run = simulateCapture(resolveConfig(), source ?? join(out, "out.pcap"), { out, ...options });
    await expect(run).rejects.toMatchObject({ name: "UsageError", message: expect.stringMatching(message) });
    expect(readdirSync(out)).toEqual(["out.pcap"]);
    expect(readFileSync(join(out, "out.pcap"))).toEqual(withGap);
  });

  test.each([
    [1, /--to left it out/],
    [3, /rule J1\.\nIt joined the unit that frame 2 opened/],
  ])("explains frame %i with the model", async (explain, words) => {
    const options = { engine: "model", to: "192.0.2.2", explain } as const;
    expect((await simulateCapture(resolveConfig(), withGap, options)).explanation?.join("\n")).toMatch(words);
  });

  test("an empty capture gives empty files", async () => {
    const out = scratchFolder();
    const { summary } = await simulateCapture(resolveConfig(), encodePcap([]), { out });
    expect(summary).toMatchObject({ framesIn: 0, framesOut: 0, ratio: 1, latency: null });
    expect(await tsharkFields(join(out, "out.pcap"), ["frame.len"])).toEqual([]);
  });
});
