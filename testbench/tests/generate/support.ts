import { join } from "node:path";
import { expect } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { generate } from "../../../gen/emit/index.js";
import { findIcarus, run, withTempFolder } from "../../../tools/index.js";

/** Lends `work` a freshly generated package, in a folder with a space in its name. */
export const withPackage = (options, work) =>
  withTempFolder(async (scratch) => {
    const folder = join(scratch, "my ip");
    const config = resolveConfig(options);
    const { files } = await generate(config, folder, { vendorModule: true });
    const under = (...parents) => files.filter((path) => parents.includes(path.split("/")[0]));
    return work({ folder, config, under });
  });

/** Runs a tool that must succeed, and gives all that it printed. */
export async function outputOf(tool, args, cwd, env?) {
  const { ok, stdout, stderr } = await run(tool, args, { cwd, env });
  expect(ok, stdout + stderr).toBe(true);
  return stdout + stderr;
}

/** Compiles in Icarus Verilog, which must have nothing to say, and runs. */
export async function runInIcarus(cwd, sources) {
  expect(await outputOf(await findIcarus(), ["-g2005", "-Wall", "-o", "tb.vvp", ...sources], cwd)).toBe("");
  return run(await findIcarus("vvp"), ["tb.vvp"], { cwd });
}
