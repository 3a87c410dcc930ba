import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { findIcarus, runChecked, withTempFolder } from "../../../tools/index.js";
import type { Module } from "../../../hdl/lang/index.js";
import { verilogUnderTest } from "./planting.js";

export type Inputs = Readonly<Record<string, bigint | number>>;
/** An output with any X or Z bit is undefined. */
export type Outputs = Record<string, bigint | undefined>;

/**
 * Runs a module in Icarus Verilog, a clock cycle for each of `cycles`, and returns its outputs just before each
 * edge. An input keeps its value until a later cycle names it, and starts at 0.
 */
export async function runInIcarus(module: Module, cycles: readonly Inputs[]): Promise<Outputs[]> {
  const ports = (kind: string) => [...module.signals.values()].filter((signal) => signal.kind === kind);
  const [inputs, outputs] = [ports("input"), ports("output")];
  const assignments = (values: Inputs) =>
    Object.entries(values).map(([name, value]) => `${name} = ${module.signals.get(name)?.width}'d${value};`);
  const bench = [
    "`timescale 1ns / 1ps",
    "module bench;",
    "reg clk = 0;",
    ...inputs.map(({ name, width }) => `reg [${width - 1}:0] ${name} = 0;`),
    ...outputs.map(({ name, width }) => `wire [${width - 1}:0] ${name};`),
    `${module.name} dut (.clk(clk)${[...inputs, ...outputs].map(({ name }) => `, .${name}(${name})`).join("")});`,
    "task tick; begin #1;",
    ...outputs.map(({ name }) => `$write("%h ", ${name});`),
    "$display; clk = 1; #1 clk = 0; end endtask",
    "initial begin",
    ...cycles.map((values) => [...assignments(values), "tick;"].join(" ")),
    "end",
    "endmodule",
  ];
  const files = [...verilogUnderTest(module), { name: "bench.v", text: bench.join("\n") }];
  const iverilog = await findIcarus();
  const { stdout } = await withTempFolder(async (cwd) => {
    for (const { name, text } of files) await writeFile(join(cwd, name), text);
    await runChecked(iverilog, ["-g2005", "-o", "bench.vvp", ...files.map(({ name }) => name)], { cwd });
    return runChecked("vvp", ["-n", "bench.vvp"], { cwd });
  });
  const parse = (hex: string) => (/[xz]/i.test(hex) ? undefined : BigInt(`0x${hex}`));
  return stdout
    .trim()
    .split("\n")
    .map((line) => line.trim().split(" "))
    .map((words) => Object.fromEntries(outputs.map(({ name }, index) => [name, parse(words[index])])));
}
