import { expect } from "vitest";
import type { VerilogFile } from "../../../hdl/lang/index.js";

const BLOCK_RAM =
  /(no_rw_check \*\)\s+reg .*\s+always .*\s+if \(([^;]*?)\)\s+(\w+_ram)\[([^;]*?)\] <=\s+([^;]*);\s+(?:if \([^;]*?\)\s+)?\w+ <=\s+)(\3\[([^;]*)\]);/g;

/** Simulators return the old word when it is read as it is written. The RAMs are marked no_rw_check, so real ones may return anything. */
export function withUndefinedCollisions(files: readonly VerilogFile[]): VerilogFile[] {
  const verilog = files.map((file) => {
    const text = file.text.replace(BLOCK_RAM, "$1(($2) && ($4) == ($7)) ? ~($5) : $6; // spoilt");
    expect(text.split("// spoilt").length, file.name).toBe(text.split("no_rw_check").length);
    return { ...file, text };
  });
  expect(verilog).not.toEqual(files);
  return verilog;
}
