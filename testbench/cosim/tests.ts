import { CheckFailure, UsageError } from "../../tools/index.js";
import type { CoreParams, Hardware } from "../../hdl/rsc/params.js";
import type { BuildOptions } from "../sim/index.js";
import { bothTunnels } from "../traffic/connection.js";
import { Random } from "../traffic/random.js";
import { excusesFor, goalsLeftOut, type Goal, type Hits } from "./coverage.js";
import { DIRECTED, randomScenario } from "./scenarios/index.js";
import { isVirtio, roomyHost } from "./scenarios/scenario.js";
import { runTrial, type Trial } from "./trial.js";
import { checkUnknowns, findIcarusTools } from "./unknowns.js";

export const RANDOM_TEST = "random";
export const ICARUS_TEST = "icarus-x";

/** One test of the regression. It is plain data, so that another process can run it. */
export interface Test {
  /** A directed scenario's name, `random` or `icarus-x`. */
  readonly kind: string;
  readonly seed: number;
  /** How many frames a random test sends. */
  readonly frames: number;
}

export interface TestResult {
  readonly test: Test;
  readonly status: "passed" | "failed" | "skipped";
  /** Why it failed or was skipped. */
  readonly message?: string;
  readonly frames: number;
  readonly cycles: number;
  readonly seconds: number;
  readonly hits: Hits;
}

export const nameOf = ({ kind, seed }: Test): string => (kind === RANDOM_TEST ? `${kind}-${seed}` : kind);

/** The goals for which this test answers on this core. */
export function goalsOf({ kind }: Test, hardware: Hardware): Goal[] {
  const excuses = excusesFor(hardware);
  const leftOut = goalsLeftOut(hardware);
  return (DIRECTED.find(({ name }) => name === kind)?.reaches ?? []).filter(
    (goal) => !excuses[goal] && !leftOut.includes(goal),
  );
}

export function trialOf({ kind, seed, frames }: Test, hardware: Hardware): Trial {
  const scenario = DIRECTED.find(({ name }) => name === kind) ?? randomScenario(seed, frames);
  const { gapChance, stallChance, oneHash } = scenario;
  // A driver may switch on a port that is off after reset, and the directed tests count on both.
  const settings = { ...(kind !== RANDOM_TEST && bothTunnels(hardware)), ...scenario.settings };
  const random = new Random(seed);
  const host = isVirtio(hardware) ? { host: (scenario.host ?? roomyHost)(random, hardware) } : {};
  return {
    steps: scenario.steps(random, hardware),
    conditions: { settings, seed, gapChance, stallChance, oneHash, ...host },
  };
}

async function outcomeOf(params: CoreParams, test: Test, build: BuildOptions): Promise<Partial<TestResult>> {
  if (test.kind !== ICARUS_TEST) {
    const { summary, hits } = await runTrial(params, trialOf(test, params), build);
    return { frames: summary.framesIn, cycles: summary.evaluatedCycles, hits };
  }
  const tools = await findIcarusTools().catch((error: unknown) => {
    if (error instanceof UsageError) return error;
    throw error;
  });
  if (tools instanceof UsageError) return { status: "skipped", message: tools.message.replace("\n", " ") };
  return checkUnknowns(params, tools, test.seed, build.verilog);
}

/** A fault in the core is a result; only a fault of the tools throws. */
export async function runTest(params: CoreParams, test: Test, build: BuildOptions): Promise<TestResult> {
  const started = performance.now();
  const outcome = await outcomeOf(params, test, build).catch((error: unknown) => {
    if (error instanceof CheckFailure) return { status: "failed" as const, message: error.message };
    throw error;
  });
  const seconds = (performance.now() - started) / 1000;
  return { test, status: "passed", frames: 0, cycles: 0, hits: {}, seconds, ...outcome };
}
