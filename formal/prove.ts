import { CheckFailure } from "../gen/tools/index.js";
import { circuitOf, type Circuit } from "./netlist.js";
import { stateProblem, type Goal, type Problem } from "./problem.js";
import type { Method, Setup } from "./proof.js";
import { sbyFile } from "./sby.js";
import { OutOfTime, Solver, type Answer } from "./solver.js";
import { waveformOf } from "./waveform.js";

/**
 * Only `proved` is a pass. `failed` has a counterexample from reset; `empty` a cover that was not reached;
 * `undecided` ran out of time, lost its solver, or is not inductive.
 */
export type Status = "proved" | "failed" | "empty" | "undecided";

export interface Verdict {
  readonly status: Status;
  /** Why it is not proved. */
  readonly message?: string;
  /** The assertions that a counterexample breaks. */
  readonly broken?: readonly string[];
  /** The cycle in which each cover was first reached, or null. */
  readonly covers?: Readonly<Record<string, number | null>>;
}

export interface Attempt extends Verdict {
  readonly assertions: readonly string[];
  /** The Verilog, the .sby file, the solver's log and any waveform, by relative path. */
  readonly files: Readonly<Record<string, string>>;
}

export const COUNTEREXAMPLE_FILE = "counterexample.vcd";
export const INDUCTION_FILE = "induction.vcd";

function cyclesFromReset(method: Method): number | undefined {
  if (method.kind === "pdr") return undefined;
  return method.kind === "bounded" ? method.depth : method.depth + 1;
}

async function decide(
  { harness, method, reach }: Setup,
  problem: Problem,
  solver: Solver,
  files: Record<string, string>,
): Promise<Verdict> {
  const netlist = await solver.read(problem.top, problem.files);
  const circuit = circuitOf(netlist, harness.resetsOnce ? "onlyReset" : "reset");
  const explain = (goal: Goal, answer: Answer, circuit: Circuit): Verdict => {
    if (answer.kind !== "refuted") return { status: "undecided", message: "The solver gave no answer." };
    const { cycles } = answer;
    const failures = circuit.signals.get(goal)?.map(cycles[cycles.length - 1]);
    const broken = problem.assertions.filter((_, index) => failures?.[index]);
    files[goal === "fails" ? COUNTEREXAMPLE_FILE : INDUCTION_FILE] = waveformOf(problem.top, circuit, cycles);
    return goal === "fails"
      ? { status: "failed", broken, message: `Cycle ${cycles.length - 1} breaks ${broken.join(", ")}.` }
      : {
          status: "undecided",
          message: `Induction fails for ${broken.join(", ")}. No run of ${reach} cycles from reset does.`,
        };
  };

  const fromReset = await solver.never(circuit, "fails", cyclesFromReset(method));
  if (fromReset.kind !== "holds") return explain("fails", fromReset, circuit);
  if (method.kind === "induction") {
    const unreset = circuitOf(netlist, "anywhere");
    const step = await solver.never(unreset, "step_fails", method.depth + 1);
    if (step.kind !== "holds") {
      const notInductive = explain("step_fails", step, unreset);
      const deeper = await solver.never(circuit, "fails", reach);
      if (deeper.kind !== "refuted") return notInductive;
      Reflect.deleteProperty(files, INDUCTION_FILE);
      return explain("fails", deeper, circuit);
    }
  }

  const cycles = await solver.reach(circuit, reach);
  const covers = Object.fromEntries(problem.covers.map((name, index) => [name, cycles[index] ?? null]));
  const missed = problem.covers.filter((name) => covers[name] === null);
  if (missed.length === 0) return { status: "proved", covers };
  return { status: "empty", covers, message: `No run of ${reach} cycles reaches ${missed.join(", ")}.` };
}

export async function prove(name: string, setup: Setup, timeoutMs: number): Promise<Attempt> {
  const problem = stateProblem(setup);
  const files = Object.fromEntries(problem.files.map((file) => [`rtl/${file.name}`, file.text]));
  files[`${name}.sby`] = sbyFile(setup, problem);
  const solver = new Solver(timeoutMs);
  const verdict = await decide(setup, problem, solver, files).catch((error: unknown): Verdict => {
    if (error instanceof OutOfTime)
      return { status: "undecided", message: "It ran out of time. Raise the time limit." };
    if (error instanceof CheckFailure) return { status: "undecided", message: error.message };
    throw error;
  });
  return { ...verdict, assertions: problem.assertions, files: { ...files, "solver.log": solver.log } };
}
