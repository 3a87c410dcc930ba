import { CheckFailure, type Yosys } from "../tools/index.js";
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

/** A verdict, with the run that shows it. */
type Finding = Verdict & { readonly waveform?: string };

const NO_ANSWER: Verdict = { status: "undecided", message: "The solver gave no answer." };

function cyclesFromReset(method: Method): number | undefined {
  if (method.kind === "pdr") return undefined;
  return method.kind === "bounded" ? method.depth : method.depth + 1;
}

/** The run is the solver's inputs played through our own circuit, so a witness that breaks nothing is not believed. */
function explain(problem: Problem, circuit: Circuit, goal: Goal, answer: Answer): Finding {
  if (answer.kind !== "refuted") return NO_ANSWER;
  const { cycles } = answer;
  const failures = circuit.signals.get(goal)?.map(cycles[cycles.length - 1]);
  const broken = problem.assertions.filter((_, index) => failures?.[index]);
  if (broken.length === 0) return NO_ANSWER;
  const waveform = waveformOf(problem.top, circuit, cycles);
  return goal === "fails"
    ? {
        status: "failed",
        broken,
        waveform,
        message: `Cycle ${cycles.length - 1} breaks ${broken.join(", ")}.`,
      }
    : { status: "undecided", waveform, message: `Induction fails for ${broken.join(", ")}.` };
}

async function decide({ harness, method, reach }: Setup, problem: Problem, solver: Solver): Promise<Finding> {
  const netlist = await solver.read(problem.top, problem.files);
  const circuit = circuitOf(netlist, harness.resetsOnce ? "onlyReset" : "reset");
  if (method.kind === "induction") {
    const unreset = circuitOf(netlist, "anywhere");
    const step = await solver.ask(unreset, { goal: "step_fails", cycles: method.depth + 1 });
    if (step.kind !== "holds") {
      // The step may have begun in a state that no run reaches, so only a run from reset is a counterexample.
      const run = await solver.ask(circuit, { goal: "fails", cycles: reach });
      return run.kind === "refuted"
        ? explain(problem, circuit, "fails", run)
        : explain(problem, unreset, "step_fails", step);
    }
  }

  const answer = await solver.ask(circuit, {
    goal: "fails",
    cycles: cyclesFromReset(method),
    coverCycles: reach,
  });
  if (answer.kind !== "holds") return explain(problem, circuit, "fails", answer);
  const covers = Object.fromEntries(problem.covers.map((name, index) => [name, answer.covers[index]]));
  const missed = problem.covers.filter((name) => covers[name] === null);
  if (missed.length === 0) return { status: "proved", covers };
  return { status: "empty", covers, message: `No run of ${reach} cycles reaches ${missed.join(", ")}.` };
}

export async function prove(name: string, setup: Setup, timeoutMs: number, yosys?: Yosys): Promise<Attempt> {
  const problem = stateProblem(setup);
  const files = Object.fromEntries(problem.files.map((file) => [`rtl/${file.name}`, file.text]));
  files[`${name}.sby`] = sbyFile(setup, problem);
  const solver = new Solver(timeoutMs, yosys);
  const { waveform, ...verdict } = await decide(setup, problem, solver).catch((error: unknown): Finding => {
    if (error instanceof OutOfTime)
      return { status: "undecided", message: "It ran out of time. Raise the time limit." };
    if (error instanceof CheckFailure) return { status: "undecided", message: error.message };
    throw error;
  });
  if (waveform) files[verdict.status === "failed" ? COUNTEREXAMPLE_FILE : INDUCTION_FILE] = waveform;
  return { ...verdict, assertions: problem.assertions, files: { ...files, "solver.log": solver.log } };
}
