import type { CoreParams } from "../../hdl/rsc/params.js";
import { buildSimulator, type BuildOptions } from "../sim/index.js";
import { addHits, excusesFor, goalsLeftOut, type Goal, type Hits } from "./coverage.js";
import { planTests, wholeNumber, type PlanOptions } from "./plan.js";
import { runPool } from "./pool.js";
import { goalsOf, ICARUS_TEST, nameOf, type TestResult } from "./tests.js";

export interface RegressionOptions extends PlanOptions, BuildOptions {
  /** How many tests run at once. */
  readonly jobs?: number;
  /** Starts no more tests after one has failed. */
  readonly bail?: boolean;
  readonly onResult?: (result: TestResult) => void;
}

export interface Regression {
  /** No test failed and no goal was missed. */
  readonly passed: boolean;
  readonly results: readonly TestResult[];
  readonly hits: Hits;
  /** Goals that a passing test of this run answers for, and that no test reached. */
  readonly missed: readonly Goal[];
  readonly excused: Partial<Record<Goal, string>>;
  /** The goals of options that the core was built without. */
  readonly leftOut?: readonly Goal[];
}

const MOST_JOBS = 256;

export async function runRegression(
  params: CoreParams,
  options: RegressionOptions = {},
): Promise<Regression> {
  const tests = planTests(options, params);
  const jobs = wholeNumber("jobs", options.jobs ?? 1, 1, MOST_JOBS);
  const { verilog, quickBuild, thoroughBuild, plantedFault } = options;
  const build = { verilog, quickBuild, thoroughBuild, plantedFault };
  // Verilog that does not compile is an error here, and not a failure of every test.
  if (tests.some(({ kind }) => kind !== ICARUS_TEST)) await buildSimulator(params, build);
  const results = await runPool({ params, build }, tests, jobs, (result) => {
    options.onResult?.(result);
    return !(options.bail && result.status === "failed");
  });

  const hits: Hits = {};
  for (const result of results) addHits(hits, result.hits);
  const owed = results.flatMap(({ test, status }) => (status === "passed" ? goalsOf(test, params) : []));
  const missed = owed.filter((goal) => !hits[goal]);
  const passed = missed.length === 0 && results.every(({ status }) => status !== "failed");
  return { passed, results, hits, missed, excused: excusesFor(params), leftOut: goalsLeftOut(params) };
}

/**
 * Runs the regression on these Verilog files until something fails, and says what did; nothing if all passes.
 * Throws if the files do not compile.
 */
export async function firstFailure(
  params: CoreParams,
  verilog: NonNullable<BuildOptions["verilog"]>,
  options: RegressionOptions = {},
): Promise<{ test: string; message: string } | undefined> {
  const { results, missed } = await runRegression(params, { ...options, verilog, bail: true });
  const failed = results.find(({ status }) => status === "failed");
  if (failed) return { test: nameOf(failed.test), message: failed.message ?? "" };
  return missed.length > 0
    ? { test: "coverage", message: `Never reached: ${missed.join(", ")}.` }
    : undefined;
}
