// Yosys reads the Verilog, and ABC, which the npm package of Yosys holds, searches the circuit.
import { CheckFailure, runYosys, type YosysJob, type YosysResult } from "../gen/tools/index.js";
import type { VerilogFile } from "../hdl/lang/index.js";
import { toAiger, type Aiger } from "./aiger.js";
import type { Cycle } from "./graph.js";
import type { Circuit, Netlist } from "./netlist.js";
import { powerUpCommand, type Goal } from "./problem.js";

export class OutOfTime extends Error {}

export type Answer =
  | { readonly kind: "holds" }
  | { readonly kind: "refuted"; readonly cycles: readonly Cycle[] }
  | { readonly kind: "unknown" };

/** Whether ABC says in so many words that no output is ever high, or none within `cycles`. */
export function saysNever(log: string, cycles?: number): boolean {
  if (cycles === undefined) return /^ABC: Property proved\./m.test(log);
  return Number(/^ABC: No output asserted in (\d+) frames/m.exec(log)?.[1]) >= cycles;
}

/** Solves one problem, within one time limit. */
export class Solver {
  log = "";
  private readonly deadline: number;

  constructor(timeoutMs: number) {
    this.deadline = Date.now() + timeoutMs;
  }

  async read(top: string, files: readonly VerilogFile[]): Promise<Netlist> {
    const script = [
      `read_verilog ${files.map(({ name }) => name).join(" ")}`,
      `hierarchy -check -top ${top}`,
      powerUpCommand(top),
      ...["proc -noopt", "memory_collect", "memory_map", "flatten -noscopeinfo"],
      "write_json netlist.json",
    ];
    const made = await this.yosys({
      script: script.join("\n"),
      files: Object.fromEntries(files.map(({ name, text }) => [name, text])),
    });
    const { modules } = JSON.parse(made.files["netlist.json"].toString()) as {
      modules: Record<string, Netlist>;
    };
    return modules[top];
  }

  /** Whether `goal` stays low for `cycles` cycles or, without them, for ever. */
  async never({ graph, signals }: Circuit, goal: Goal, cycles?: number): Promise<Answer> {
    const aiger = toAiger(graph, signals.get(goal) ?? []);
    const search = cycles === undefined ? ["orpos", "scorr", "dc2", "pdr"] : [`bmc3 -g -F ${cycles}`];
    const { log, files } = await this.abc(aiger, [...search, "write_cex -a witness.aiw"]);
    const witness = files["witness.aiw"]?.toString();
    if (witness) return { kind: "refuted", cycles: graph.simulate(aiger.stimulusOf(witness)) };
    return { kind: saysNever(log, cycles) ? "holds" : "unknown" };
  }

  /** For each cover, the first cycle in which it can hold, if that is within `cycles`. */
  async reach({ graph, signals }: Circuit, cycles: number): Promise<(number | undefined)[]> {
    const covers = signals.get("reaches") ?? [];
    const { log } = await this.abc(toAiger(graph, covers), [`bmc3 -g -a -F ${cycles}`]);
    return covers.map((_, index) => {
      const found = new RegExp(`^ABC: Output +${index} was asserted in frame +(\\d+)`, "m").exec(log);
      return found ? Number(found[1]) : undefined;
    });
  }

  /** Yosys runs ABC only to map logic, so it gets one gate to map, and a script that has our commands first. */
  private async abc({ bytes }: Aiger, commands: readonly string[]): Promise<YosysResult> {
    const script = ["backup", "read design.aig", "print_stats", ...commands, "restore", "map"];
    const result = await this.yosys({
      script: `read_verilog gate.v\nsimplemap\nabc -script +${script.join(";").replaceAll(" ", ",")}`,
      files: {
        "gate.v": "module gate(input a, b, output y); assign y = a & b; endmodule",
        "design.aig": bytes,
      },
    });
    this.log += `${result.log.match(/^ABC: .+/gm)?.join("\n")}\n\n`;
    return result;
  }

  private async yosys(job: YosysJob): Promise<YosysResult> {
    const result = await runYosys({ ...job, timeoutMs: Math.max(0, this.deadline - Date.now()) });
    if (result.timedOut) throw new OutOfTime();
    if (result.ok) return result;
    this.log += result.log;
    throw new CheckFailure(`Yosys failed: ${result.error}`);
  }
}
