import { CheckFailure, type Yosys } from "../tools/index.js";
import type { Literal } from "./graph.js";
import { stepsOf } from "./induction.js";
import { circuitOf, type Circuit } from "./netlist.js";
import { stateProblem, type Problem } from "./problem.js";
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

export interface Effort {
  readonly timeoutMs: number;
  readonly yosys?: Yosys;
  /** Seeks a counterexample first, where that is the quicker way to one. */
  readonly expectsFault?: boolean;
}

export const COUNTEREXAMPLE_FILE = "counterexample.vcd";
export const INDUCTION_FILE = "induction.vcd";

/** A verdict, with the run that shows it. */
type Finding = Verdict & { readonly waveform?: string };

/** A search of one late cycle finds its run soon or never. */
const LATE_SEARCH_MS = 240_000;

const NO_ANSWER: Verdict = { status: "undecided", message: "The solver gave no answer." };

function cyclesFromReset(method: Method): number | undefined {
  if (method.kind === "pdr") return undefined;
  return method.kind === "bounded" ? method.depth : method.depth + 1;
}

/** The run is the solver's inputs played through our own circuit, so a witness that breaks nothing is not believed. */
function explain(problem: Problem, circuit: Circuit, answer: Answer, isFromReset: boolean): Finding {
  if (answer.kind !== "refuted") return NO_ANSWER;
  const { cycles } = answer;
  const last = cycles[cycles.length - 1];
  const failures = circuit.signals.get("fails")?.map(last);
  const broken = isFromReset
    ? problem.assertions.filter((_, index) => failures?.[index])
    : (answer.broken ?? []);
  if (broken.length === 0) return NO_ANSWER;
  const waveform = waveformOf(problem.top, circuit, cycles);
  return isFromReset
    ? {
        status: "failed",
        broken,
        waveform,
        message: `Cycle ${cycles.length - 1} breaks ${broken.join(", ")}.`,
      }
    : { status: "undecided", waveform, message: `Induction fails for ${broken.join(", ")}.` };
}

/** A run from reset that breaks an assertion, if the solver finds one in time. */
async function seekRun(
  { reach, soughtLate }: Setup,
  problem: Problem,
  circuit: Circuit,
  solver: Solver,
): Promise<Finding | undefined> {
  const { graph, signals } = circuit;
  const fails = signals.get("fails") ?? [];
  const anySought = (sought: RegExp): Literal[] => [
    fails.filter((_, index) => sought.test(problem.assertions[index])).reduce((a, b) => graph.or(a, b)),
  ];
  const searched = { graph, signals: new Map([["fails", soughtLate ? anySought(soughtLate) : fails]]) };
  const run = await (soughtLate ? solver.within(LATE_SEARCH_MS) : solver)
    .ask(searched, { cycles: reach, from: soughtLate ? reach - 1 : 0 })
    .catch((error: unknown) => {
      if (error instanceof OutOfTime) return undefined;
      throw error;
    });
  return run?.kind === "refuted" ? explain(problem, circuit, run, true) : undefined;
}

async function decide(
  setup: Setup,
  problem: Problem,
  solver: Solver,
  expectsFault: boolean,
): Promise<Finding> {
  const { harness, method, reach, soughtLate } = setup;
  const netlist = await solver.read(problem.top, problem.files);
  const circuit = circuitOf(netlist, harness.resetsOnce ? "onlyReset" : "reset");
  const found =
    expectsFault && soughtLate && (await seekRun(setup, problem, circuitOf(netlist, "onlyReset"), solver));
  if (found) return found;
  if (method.kind === "induction") {
    const unreset = circuitOf(netlist, "anywhere");
    const step = await solver.take(stepsOf(setup, method.depth, unreset));
    // The step may have begun in a state that no run reaches, so only a run from reset is a counterexample.
    if (step.kind !== "holds")
      return (await seekRun(setup, problem, circuit, solver)) ?? explain(problem, unreset, step, false);
  }

  const answer = await solver.ask(circuit, {
    cycles: cyclesFromReset(method),
    coverCycles: reach,
    coversFrom: soughtLate ? reach - 1 : 0,
  });
  if (answer.kind !== "holds") return explain(problem, circuit, answer, true);
  const covers = Object.fromEntries(problem.covers.map((name, index) => [name, answer.covers[index]]));
  const missed = problem.covers.filter((name) => covers[name] === null);
  if (missed.length === 0) return { status: "proved", covers };
  return { status: "empty", covers, message: `No run of ${reach} cycles reaches ${missed.join(", ")}.` };
}

export async function prove(
  name: string,
  setup: Setup,
  { timeoutMs, yosys, expectsFault = false }: Effort,
): Promise<Attempt> {
  const problem = stateProblem(setup);
  const files = Object.fromEntries(problem.files.map((file) => [`rtl/${file.name}`, file.text]));
  files[`${name}.sby`] = sbyFile(setup, problem);
  const solver = new Solver(timeoutMs, yosys);
  const { waveform, ...verdict } = await decide(setup, problem, solver, expectsFault).catch(
    (error: unknown): Finding => {
      if (error instanceof OutOfTime)
        return { status: "undecided", message: "It ran out of time. Raise the time limit." };
      if (error instanceof CheckFailure) return { status: "undecided", message: error.message };
      throw error;
    },
  );
  if (waveform) files[verdict.status === "failed" ? COUNTEREXAMPLE_FILE : INDUCTION_FILE] = waveform;
  return { ...verdict, assertions: problem.assertions, files: { ...files, "solver.log": solver.log } };
}
