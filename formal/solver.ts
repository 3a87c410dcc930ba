// Yosys reads the Verilog, and ABC, which comes with Yosys, searches the circuit.
import { CheckFailure, runYosys, type Yosys, type YosysJob, type YosysResult } from "../tools/index.js";
import type { VerilogFile } from "../hdl/lang/index.js";
import { toAiger } from "./aiger.js";
import { FALSE, type Cycle } from "./graph.js";
import type { Step } from "./induction.js";
import type { Circuit, Netlist } from "./netlist.js";
import { powerUpCommand } from "./problem.js";

/** Starting the solver costs a second, and it does not stop at a step that fails. */
const STEPS_AT_ONCE = 8;

export class OutOfTime extends Error {}

/** The goal is the circuit's `fails`. */
export interface Question {
  /** Whether the goal stays low for this many cycles or, without them, for ever. */
  readonly cycles?: number;
  /** Skips the cycles before this one. That finds a long run much sooner, but shows nothing. */
  readonly from?: number;
  /** Also looks for the covers, in this many cycles. Starting the solver costs more than most searches. */
  readonly coverCycles?: number;
  readonly coversFrom?: number;
}

export type Answer =
  /** `covers` has the first cycle in which each can hold, or null. */
  | { readonly kind: "holds"; readonly covers: readonly (number | null)[] }
  | { readonly kind: "refuted"; readonly cycles: readonly Cycle[]; readonly broken?: readonly string[] }
  | { readonly kind: "unknown" };

/** Whether ABC says in so many words that no output is ever high, or none within `cycles`. */
export function saysNever(log: string, cycles?: number): boolean {
  if (cycles === undefined) return /^ABC: Property proved\./m.test(log);
  return Number(/^ABC: No output asserted in (\d+) frames/m.exec(log)?.[1]) >= cycles;
}

function firstCycleOf(log: string, output: number): number | null {
  const found = new RegExp(`^ABC: Output +${output} was asserted in frame +(\\d+)`, "m").exec(log);
  return found && Number(found[1]);
}

/** Solves one problem, within one time limit. */
export class Solver {
  log = "";
  private readonly deadline: number;

  constructor(
    timeoutMs: number,
    private readonly program?: Yosys,
  ) {
    this.deadline = Date.now() + timeoutMs;
  }

  get hasTime(): boolean {
    return Date.now() < this.deadline;
  }

  /** A solver for a side question, which gets no more than this of the time that is left. */
  within(timeoutMs: number): Solver {
    return new Solver(Math.min(timeoutMs, this.deadline - Date.now()), this.program);
  }

  async read(top: string, files: readonly VerilogFile[]): Promise<Netlist> {
    const script = [
      `read_verilog ${files.map(({ name }) => name).join(" ")}`,
      `hierarchy -check -top ${top}`,
      powerUpCommand(top),
      ...["proc -noopt", "memory_collect", "memory_map", "flatten -noscopeinfo"],
      // Writing is slow in WebAssembly, so all that is not needed goes first.
      ...[`hierarchy -top ${top}`, "setattr -unset src -unset hdlname"],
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

  async ask(
    { graph, signals }: Circuit,
    { cycles, from = 0, coverCycles, coversFrom = 0 }: Question = {},
  ): Promise<Answer> {
    const aiger = toAiger(graph, signals.get("fails") ?? []);
    const covers = coverCycles === undefined ? [] : (signals.get("reaches") ?? []);
    const search = cycles === undefined ? ["orpos", "pdr"] : [`bmc3 -g -S ${from} -F ${cycles}`];
    const { log, files } = await this.abc(
      [
        ...["read goal.aig", "print_stats", ...search, "write_cex -a witness.aiw"],
        ...(covers.length > 0 ? ["read covers.aig", `bmc3 -g -a -S ${coversFrom} -F ${coverCycles}`] : []),
      ],
      { "goal.aig": aiger.bytes, "covers.aig": toAiger(graph, covers).bytes },
    );
    const witness = files["witness.aiw"]?.toString();
    if (witness) return { kind: "refuted", cycles: graph.simulate(aiger.stimulusOf(witness)) };
    const [ofGoal, ofCovers = ""] = log.split("ABC: + read covers.aig");
    if (from > 0 || !saysNever(ofGoal, cycles)) return { kind: "unknown" };
    return { kind: "holds", covers: covers.map((_, index) => firstCycleOf(ofCovers, index)) };
  }

  /** Whether all these steps of an induction hold. A run is one that defeats the first that does not. */
  async take(steps: readonly Step[]): Promise<Answer> {
    for (let first = 0; first < steps.length; first += STEPS_AT_ONCE) {
      const some = steps.slice(first, first + STEPS_AT_ONCE);
      const aigers = some.map(({ graph, failures }) => toAiger(graph, failures));
      const { log, files } = await this.abc(
        // ABC's search wants a latch.
        some.flatMap((_, at) => [
          `read step${at}.aig`,
          "addflop",
          "bmc3 -g -F 1",
          `write_cex -a step${at}.aiw`,
        ]),
        Object.fromEntries(aigers.map(({ bytes }, at) => [`step${at}.aig`, bytes])),
      );
      const logs = log.split("ABC: + read step").slice(1);
      for (const [at, { failures, explain }] of some.entries()) {
        if (failures.every((failure) => failure === FALSE) || saysNever(logs[at] ?? "", 1)) continue;
        const witness = files[`step${at}.aiw`]?.toString();
        return witness
          ? { kind: "refuted", ...explain(aigers[at].stimulusOf(witness)[0]) }
          : { kind: "unknown" };
      }
    }
    return { kind: "holds", covers: [] };
  }

  /** Yosys runs ABC only to map logic, so it gets one gate to map, and a script that has our commands first. */
  private async abc(commands: readonly string[], files: YosysJob["files"]): Promise<YosysResult> {
    const script = ["backup", ...commands, "restore", "map"];
    const result = await this.yosys({
      script: `read_verilog gate.v\nsimplemap\nabc -script +${script.join(";").replaceAll(" ", ",")}`,
      files: { ...files, "gate.v": "module gate(input a, b, output y); assign y = a & b; endmodule" },
    });
    this.log += `${result.log.match(/^ABC: .+/gm)?.join("\n")}\n\n`;
    return result;
  }

  private async yosys(job: YosysJob): Promise<YosysResult> {
    const result = await runYosys({
      ...job,
      yosys: this.program,
      timeoutMs: Math.max(0, this.deadline - Date.now()),
    });
    if (result.timedOut) throw new OutOfTime();
    if (result.ok) return result;
    this.log += result.log;
    throw new CheckFailure(`Yosys failed: ${result.error}`);
  }
}
