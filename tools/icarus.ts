import { rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { MULTIARCH } from "./debian.js";
import { findDebianTool } from "./find-tool.js";
import type { Tool } from "./run.js";

/** The compiler looks for its parts under /usr. A script tells it better, also when cocotb or FuseSoC starts it. */
async function relocate(folder: string): Promise<void> {
  const program = join(folder, "usr/bin/iverilog");
  await rename(program, `${program}.real`);
  const script = `#!/bin/sh\nexec "$0.real" -B "\${0%/*}/../lib/${MULTIARCH}/ivl" "$@"\n`;
  await writeFile(program, script, { mode: 0o755 });
}

/** Icarus Verilog's compiler, or `vvp`, which runs what that writes. */
export const findIcarus = (command: "iverilog" | "vvp" = "iverilog"): Promise<Tool> =>
  findDebianTool({ command, debian: ["iverilog"], brew: "icarus-verilog" }, relocate);
