import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { findIcarus, runChecked, withTempFolder } from "../../../tools/index.js";
import type { Module } from "../../../hdl/lang/index.js";
import { verilogUnderTest } from "./planting.js";

/** An input keeps its value until a later cycle names it, and starts at 0. */
export type Inputs = Readonly<Record<string, bigint | number>>;
/** Taken just before the clock's edge. An output with any X or Z bit is undefined. */
export type Outputs = Record<string, bigint | undefined>;
/** Runs a clock cycle for each of `cycles`. */
export type Advance = (cycles: readonly Inputs[]) => Promise<Outputs[]>;

const portsOf = (module: Module, kind: string) =>
  [...module.signals.values()].filter((signal) => signal.kind === kind);

/** Reads lines of an input's number and its value. Any other number ends the cycle. */
function benchOf(module: Module) {
  const [inputs, outputs] = [portsOf(module, "input"), portsOf(module, "output")];
  return [
    "`timescale 1ns / 1ps",
    "module bench;",
    "reg clk = 0;",
    "integer bench_port;",
    `reg [${Math.max(...inputs.map(({ width }) => width)) - 1}:0] bench_value;`,
    ...inputs.map(({ name, width }) => `reg [${width - 1}:0] ${name} = 0;`),
    ...outputs.map(({ name, width }) => `wire [${width - 1}:0] ${name};`),
    `${module.name} dut (.clk(clk)${[...inputs, ...outputs].map(({ name }) => `, .${name}(${name})`).join("")});`,
    `initial while ($fscanf(32'h8000_0000, "%d %h", bench_port, bench_value) == 2) case (bench_port)`,
    ...inputs.map(({ name }, port) => `${port}: ${name} = bench_value;`),
    "default: begin #1;",
    ...outputs.map(({ name }) => `$write("%h ", ${name});`),
    "$display; $fflush; clk = 1; #1 clk = 0; end",
    "endcase",
    "endmodule",
  ].join("\n");
}

/** Keeps a module running in Icarus Verilog for as long as `use` takes. */
export async function withIcarus<T>(module: Module, use: (advance: Advance) => Promise<T>): Promise<T> {
  const files = [...verilogUnderTest(module), { name: "bench.v", text: benchOf(module) }];
  const [iverilog, { command, env }] = [await findIcarus(), await findIcarus("vvp")];
  const numbers = new Map(portsOf(module, "input").map(({ name }, port) => [name, port]));
  const outputs = portsOf(module, "output");
  const assignment = ([name, value]: [string, bigint | number]) => {
    if (!numbers.has(name)) throw new Error(`${module.name} has no input ${name}`);
    return `${numbers.get(name)} ${value.toString(16)}\n`;
  };
  const parse = (hex: string) => (/[xz]/i.test(hex) ? undefined : BigInt(`0x${hex}`));

  return withTempFolder(async (cwd) => {
    for (const { name, text } of files) await writeFile(join(cwd, name), text);
    await runChecked(iverilog, ["-g2005", "-o", "bench.vvp", ...files.map(({ name }) => name)], { cwd });
    const vvp = spawn(command, ["-n", "bench.vvp"], {
      cwd,
      env: { ...process.env, ...env },
    });
    let complaints = "";
    vvp.stderr.on("data", (text) => (complaints += text));
    // A failed assertion ends the simulation while inputs may still be on their way.
    vvp.stdin.on("error", () => undefined);
    const hasEnded = once(vvp, "close");
    const lines = createInterface({ input: vvp.stdout })[Symbol.asyncIterator]();
    const advance: Advance = async (cycles) => {
      vvp.stdin.write(
        cycles.map((values) => `${Object.entries(values).map(assignment).join("")}-1 0\n`).join(""),
      );
      const samples: Outputs[] = [];
      while (samples.length < cycles.length) {
        const { value, done } = await lines.next();
        if (done || value.includes("$stop")) {
          await hasEnded;
          throw new Error(`The simulation of ${module.name} ended early. ${complaints}`);
        }
        const words = value.split(" ");
        samples.push(Object.fromEntries(outputs.map(({ name }, index) => [name, parse(words[index])])));
      }
      return samples;
    };
    try {
      const result = await use(advance);
      vvp.stdin.end();
      await hasEnded;
      if (complaints) throw new Error(complaints);
      return result;
    } finally {
      vvp.stdin.end();
      await hasEnded;
    }
  });
}

export const runInIcarus = (module: Module, cycles: readonly Inputs[]): Promise<Outputs[]> =>
  withIcarus(module, (advance) => advance(cycles));
