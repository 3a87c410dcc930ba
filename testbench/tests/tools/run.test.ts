import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import {
  CheckFailure,
  formatTable,
  packageFile,
  run,
  runChecked,
  runYosys,
  UsageError,
  withProgress,
  writeFileAtomic,
} from "../../../tools/index.js";
import { scratchFolder } from "../support/programs.js";

const node = (script: string, ...args: string[]) => ["-e", script, "--", ...args];
const FOREVER = node("setInterval(() => {}, 1000)");

/** A process that has ended stays listed, as a zombie, until its new parent collects it. */
async function isRunning(pid: number) {
  const { stdout } = await run("ps", ["-o", "stat=", "-p", String(pid)]);
  return /^\s*[^Z\s]/.test(stdout);
}

afterEach(() => vi.unstubAllGlobals());

test("arguments and input reach a program as they are", async () => {
  const words = ["a b", "$(id)", "*", "'\";"];
  const echo = node(
    "console.log(JSON.stringify([process.argv.slice(1), fs.readFileSync(0, 'utf8')]))",
    ...words,
  );
  const { stdout } = await runChecked(process.execPath, echo, { input: "é\n" });
  expect(JSON.parse(stdout)).toEqual([words, "é\n"]);
});

test("a failure names the line that says why", async () => {
  const failing = node("console.error('start\\nERROR: no room\\nend'); process.exit(3)");
  expect(await run(process.execPath, failing)).toMatchObject({ ok: false, status: 3, timedOut: false });
  await expect(runChecked(process.execPath, failing)).rejects.toEqual(
    new CheckFailure("node failed: ERROR: no room"),
  );
});

test("a missing program is a usage error", async () => {
  await expect(run("rscgen-no-such-program", [])).rejects.toThrow(UsageError);
});

test("a time limit or a signal ends a program, and that is no success", async () => {
  expect(await run(process.execPath, FOREVER, { timeoutMs: 50 })).toMatchObject({
    ok: false,
    timedOut: true,
  });
  const signal = AbortSignal.timeout(50);
  expect(await run(process.execPath, FOREVER, { signal })).toMatchObject({ ok: false, timedOut: false });
});

test("withChildren ends what a program started, as a native Yosys starts ABC", async () => {
  const parent = node(
    `console.log(String(child_process.spawn(process.execPath, ${JSON.stringify(FOREVER)}).pid))`,
  );
  const stopper = new AbortController();
  const settings = { withChildren: true, signal: stopper.signal, onOutput: () => stopper.abort() };
  const { stdout } = await run(process.execPath, parent, settings);
  expect(stdout).toMatch(/^\d+\n$/);
  await expect.poll(() => isRunning(Number(stdout)), { timeout: 30_000 }).toBe(false);
});

test("a signal leaves no temporary folder and no program behind", async () => {
  const folder = scratchFolder();
  const script = `
    import { run, withTempFolder } from ${JSON.stringify(packageFile("tools/index.ts"))};
    const onOutput = (pid) => process.stdout.write(pid, () => process.kill(process.pid, "SIGTERM"));
    const child = ["-e", "console.log(String(process.pid)); setTimeout(() => {}, 60000)"];
    await withTempFolder(() => run(process.execPath, child, { onOutput }));`;
  const args = ["--import", "tsx", "--input-type=module", "-e", script];
  const { status, stdout } = await run(process.execPath, args, {
    cwd: packageFile("."),
    env: { TMPDIR: folder },
  });
  expect(status).toBeNull();
  expect(readdirSync(folder).filter((name) => name.startsWith("rscgen-"))).toEqual([]);
  expect(stdout).toMatch(/^\d+\n$/);
  await expect.poll(() => isRunning(Number(stdout)), { timeout: 30_000 }).toBe(false);
});

test(
  "Yosys reads the files that it is given, and hands back those that it wrote, even if it then fails",
  { tags: "slow" },
  async () => {
    const files = { "rtl/a.v": "module a(input x, output y); assign y = ~x; endmodule" };
    const result = await runYosys({
      files,
      script: "read_verilog rtl/a.v\nwrite_verilog b.v\nhierarchy -top b",
    });
    expect(Object.keys(result.files)).toEqual(["b.v"]);
    expect(result.files["b.v"].toString()).toContain("module a(x, y);");
    expect(result).toMatchObject({ ok: false, error: "ERROR: Module `b' not found!" });
  },
);

test("a time limit ends Yosys in the middle of a proof", { tags: "slow" }, async () => {
  const hard =
    "module a(input [31:0] x, y, z, output same); assign same = x * (y + z) == x * y + x * z; endmodule";
  const job = { files: { "a.v": hard }, script: "read_verilog a.v\nsat -prove same 1", timeoutMs: 2000 };
  expect(await runYosys(job)).toMatchObject({ ok: false, timedOut: true, error: "it ran out of time" });
});

test("a write replaces a file whole, and a failed one leaves nothing behind", async () => {
  const folder = scratchFolder();
  await writeFileAtomic(join(folder, "new/file"), "first");
  await writeFileAtomic(join(folder, "new/file"), "second");
  await expect(writeFileAtomic(join(folder, "new"), "over a folder")).rejects.toThrow(UsageError);
  writeFileSync(join(folder, "plain"), "");
  await expect(writeFileAtomic(join(folder, "plain/file"), "under a file")).rejects.toThrow(UsageError);
  expect(readdirSync(folder, { recursive: true }).sort()).toEqual(["new", "new/file", "plain"]);
  expect(readFileSync(join(folder, "new/file"), "utf8")).toBe("second");
});

test.each([
  [true, "\r\x1b[KOuter (0 s) \r\x1b[KInner [2J (0 s) \r\x1b[KOuter (0 s) \r\x1b[K"],
  [false, ""],
])("progress shows on a terminal only (terminal: %s)", async (isTTY, shown) => {
  let written = "";
  const stderr = { isTTY, columns: 80, write: (text: string) => (written += text) };
  vi.stubGlobal("process", { ...process, env: {}, stderr });
  await withProgress("Outer", () => withProgress("Inner\x1b[2J", async () => undefined));
  expect(written.replace(/\d+ s/g, "0 s")).toBe(shown);
});

test("a table aligns text to the left and numbers to the right", () => {
  expect(
    formatTable([
      ["Block", "LUTs"],
      ["a", 12345],
      ["parser", 2.25],
    ]),
  ).toBe("Block     LUTs\na       12,345\nparser    2.25");
});
