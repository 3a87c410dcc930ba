// @module-tag slow
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  findCompiler,
  findIcarus,
  findOnPath,
  findVerilator,
  packageFile,
  runChecked,
} from "../../../tools/index.js";
import { rscgen } from "../support/cli.js";
import { fakeProgram, scratchFolder } from "../support/programs.js";

test("with only a C++ compiler and a Python that lacks ensurepip, sim installs the wheel and runs", async () => {
  const [bin, modules, cache, out] = [scratchFolder(), scratchFolder(), scratchFolder(), scratchFolder()];
  const python = await runChecked("python3", ["-c", "import sys; print(sys.executable)"]);
  symlinkSync(python.stdout.trim(), join(bin, "python3"));
  symlinkSync((await findCompiler()).command, join(bin, "c++"));
  // The compiler's own helpers, and those that fetch pip where Python has none.
  for (const name of ["as", "ld", "dpkg", "dpkg-deb", "tar"]) {
    const path = findOnPath(name);
    if (path) symlinkSync(path, join(bin, name));
  }
  const apt = findOnPath("apt-get");
  if (apt) fakeProgram(bin, "apt-get", `case "$*" in *verilator*) exit 100;; esac; exec ${apt} "$@"`);
  writeFileSync(join(modules, "ensurepip.py"), "raise SystemExit(1)\n");

  const capture = packageFile("testbench/examples/bulk-v4.pcap");
  const env = { PATH: bin, PYTHONPATH: modules, RSCGEN_CACHE: cache, CXX: undefined };
  const { status, stderr } = await rscgen(["sim", capture, "--out", out], { env });
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringMatching(/^rscgen: warning: .*dau-dev.*\n$/),
  });
  expect(readdirSync(join(cache, "python"))).toEqual([expect.stringMatching(/^verilator-/)]);
  const summary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  expect(summary.framesIn).toBe(838);
  expect(summary.cycles).toBeGreaterThan(summary.framesIn);
});

test("Debian's Verilator and Icarus work from the cache, uninstalled", async ({ skip }) => {
  skip(!findOnPath("apt-get"), "There is no apt-get. Run this on Debian or Ubuntu.");
  const [bin, cache, cwd] = [scratchFolder(), scratchFolder(), scratchFolder()];
  for (const name of ["apt-get", "dpkg", "dpkg-deb", "tar"]) symlinkSync(findOnPath(name), join(bin, name));
  vi.stubEnv("PATH", bin);
  vi.stubEnv("RSCGEN_CACHE", cache);
  onTestFinished(() => void vi.unstubAllEnvs());
  const verilator = await findVerilator();
  expect(verilator.command).toContain(join(cache, "debian"));
  writeFileSync(join(cwd, "a.v"), "module a(input x, output y); assign y = ~x; endmodule\n");
  await runChecked(verilator, ["--cc", "a.v"], { cwd });
  expect(existsSync(join(cwd, "obj_dir/Va.cpp"))).toBe(true);
  expect(existsSync(join(verilator.root, "include/verilated.h"))).toBe(true);

  writeFileSync(join(cwd, "b.v"), 'module b; initial $display("runs"); endmodule\n');
  await runChecked(await findIcarus(), ["-o", "b.vvp", "b.v"], { cwd });
  expect(readFileSync(join(cwd, "b.vvp"), "utf8")).not.toContain('"/usr/');
  expect((await runChecked(await findIcarus("vvp"), ["b.vvp"], { cwd })).stdout).toBe("runs\n");
});
