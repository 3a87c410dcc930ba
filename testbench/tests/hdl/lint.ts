import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect } from "vitest";
import { printVerilog, type Module } from "../../../hdl/lang/index.js";
import { findVerilator, run, withTempFolder } from "../../../tools/index.js";

export async function expectLintClean(m: Module, ...moreFlags: string[]) {
  const files = printVerilog(m);
  // Random comparisons are often always true, which is no fault of the printer.
  const flags = ["--lint-only", "-Wall", "-Wno-UNSIGNED", "-Wno-CMPCONST", ...moreFlags];
  const { stderr, status } = await withTempFolder(async (cwd) => {
    for (const { name, text } of files) await writeFile(join(cwd, name), text);
    return run(await findVerilator(), [...flags, ...files.map(({ name }) => name)], { cwd });
  });
  expect(stderr.slice(0, 2000)).toBe("");
  expect(status).toBe(0);
}
