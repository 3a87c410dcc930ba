import { join } from "node:path";
import pLimit from "p-limit";
import { optionsOf, type Config } from "../../hdl/rsc/config.js";
import { buildCore } from "../../hdl/rsc/core.js";
import {
  CheckFailure,
  clearSummary,
  UsageError,
  withProgress,
  writeFileAtomic,
  writeSummary,
} from "../../tools/index.js";
import { planTests, wholeNumber } from "../cosim/plan.js";
import { runRegression } from "../cosim/regression.js";
import { ICARUS_TEST } from "../cosim/tests.js";
import { failingBlockTests, hasBlockTests } from "./block-tests.js";
import { hunt, isMissed, type FaultResult, type Ground, type Judges } from "./hunt.js";
import { chooseFaults, verilogWith, verilogWithAll, type Fault, type Mutation } from "./plant.js";
import { asSourceMistake, sitesLike, type SourceMistake } from "./sites.js";
import { judgeSurvivors } from "./survivors.js";

export type { FaultResult };

export interface CampaignOptions {
  readonly seed?: number;
  /** How many faults to plant. */
  readonly count?: number;
  /** Plants only the faults with these numbers, counted from 1. */
  readonly only?: readonly number[];
  /** Plants them only in these instances of the top module. */
  readonly blocks?: readonly string[];
  /** Faults at once. */
  readonly jobs?: number;
  /** Leaves out the run that shows that the sound core passes. */
  readonly skipBaseline?: boolean;
  /** Gets summary.json, and the Verilog of each survivor. Without it nothing is written. */
  readonly out?: string;
}

export interface Campaign {
  readonly seed: number;
  readonly faults: readonly FaultResult[];
  /** By the regression. */
  readonly caught: number;
  /** By a proof or a block test. */
  readonly caughtElsewhere: number;
  /** A solver showed that they change nothing. */
  readonly equivalent: number;
  readonly missed: number;
  /** An installed package has no block tests. */
  readonly hasBlockTests: boolean;
  /** At least `REQUIRED_SHARE` of the faults that may change something were caught. */
  readonly passed: boolean;
}

/** One core, or several by name, which take turns. */
export type Cores = readonly { readonly name?: string; readonly config: Config }[];

type Planted = Fault & Mutation & Pick<FaultResult, "core">;

export const CAMPAIGN_DEFAULTS = { seed: 1, count: 60 } as const;
export const REQUIRED_SHARE = 0.99;
const MOST_FAULTS = 500;
const MOST_JOBS = 256;

export const survivorFolder = (out: string, seed: number, fault: number): string =>
  join(out, `survivor-${seed}-${fault}`);

function numbersOf({ only, count = CAMPAIGN_DEFAULTS.count }: CampaignOptions): Set<number> {
  if (only?.length === 0) throw new UsageError("only names no fault. Give their numbers, as in 3,17.");
  if (only) return new Set(only.map((number) => wholeNumber("A fault's number", number, 1, MOST_FAULTS)));
  return new Set(
    Array.from({ length: wholeNumber("count", count, 1, MOST_FAULTS) }, (_, index) => index + 1),
  );
}

function plantIn(
  cores: Cores,
  turn: number,
  seed: number,
  numbers: Set<number>,
  blocks?: readonly string[],
): [Ground, Planted[]] {
  const { name: core, config: params } = cores[turn];
  const top = buildCore(params);
  const planted: Planted[] = [];
  let number = turn + 1;
  for (const mutation of chooseFaults(top, `${seed}${core ?? ""}`, blocks)) {
    if (number > Math.max(...numbers)) break;
    if (numbers.has(number)) planted.push({ number, core, ...mutation });
    number += cores.length;
  }
  const files = verilogWithAll(top, new Map(planted.map(({ number, site }) => [number, site])));
  return [{ params, top, files }, planted];
}

/** A regression that fails anyway would catch every fault. */
async function checkSound({ params, files }: Ground, jobs: number): Promise<void> {
  const only = planTests({}, params).flatMap(({ kind }) => (kind === ICARUS_TEST ? [] : kind));
  const { passed } = await runRegression(params, { verilog: files, only, jobs, bail: true });
  if (!passed) throw new CheckFailure("The regression fails with no fault planted. Run rscgen cosim.");
}

function tally(seed: number, faults: readonly FaultResult[]): Campaign {
  const count = (has: (fault: FaultResult) => unknown): number => faults.filter(has).length;
  const [caught, caughtElsewhere, equivalent] = (["caughtBy", "caughtElsewhere", "equivalent"] as const).map(
    (verdict) => count((fault) => fault[verdict]),
  );
  const passed = caught + caughtElsewhere >= REQUIRED_SHARE * (faults.length - equivalent);
  const missed = count(isMissed);
  return {
    seed,
    faults,
    caught,
    caughtElsewhere,
    equivalent,
    missed,
    hasBlockTests: hasBlockTests(),
    passed,
  };
}

/** Plants faults at random, and decides each. One that is missed is a result, not an error. */
export async function runCampaign(cores: Cores, options: CampaignOptions, judges: Judges): Promise<Campaign> {
  const { out } = options;
  const seed = wholeNumber("seed", options.seed ?? CAMPAIGN_DEFAULTS.seed, 0, 2 ** 32 - 1);
  const jobs = wholeNumber("jobs", options.jobs ?? 1, 1, MOST_JOBS);
  const numbers = numbersOf(options);
  await clearSummary(out);
  const grounds = cores
    .map((_, turn) => plantIn(cores, turn, seed, numbers, options.blocks))
    .filter(([, planted]) => planted.length > 0);
  for (const [ground] of options.skipBaseline ? [] : grounds)
    await withProgress("Checking the sound core", () => checkSound(ground, jobs));

  const quarry = grounds.flatMap(([ground, planted]) => planted.map((fault) => ({ ground, fault })));
  let done = 0;
  let results = await withProgress("Hunting faults", (progress) =>
    pLimit(jobs).map(quarry, async ({ ground, fault }) => {
      const result = await hunt(ground, fault, judges);
      progress.update(`${++done} of ${quarry.length}`);
      if (result.caughtBy || out === undefined) return result;
      for (const { name, text } of verilogWith(ground.top, fault.site))
        await writeFileAtomic(join(survivorFolder(out, seed, fault.number), name), text);
      return result;
    }),
  );
  const mistakeOf = (index: number): SourceMistake => asSourceMistake(quarry[index].fault.site);
  if (hasBlockTests())
    results = await withProgress("Running block tests", () =>
      judgeSurvivors(results, (left) => failingBlockTests(left.map(mistakeOf), jobs)),
    );
  const limit = pLimit(jobs);
  const failingProof = (index: number): ReturnType<Judges["failingProof"]> =>
    judges.failingProof(quarry[index].ground.params, (other) => sitesLike(other, mistakeOf(index)));
  results = await withProgress("Running proofs", () =>
    judgeSurvivors(results, (left) => left.map((index) => limit(failingProof, index))),
  );

  const campaign = tally(
    seed,
    results.sort((a, b) => a.number - b.number),
  );
  const named = cores.flatMap(({ name, config }) => (name ? [[name, optionsOf(config)] as const] : []));
  await writeSummary(out, {
    config: optionsOf(cores[0].config),
    ...(named.length > 0 && { cores: Object.fromEntries(named) }),
    ...campaign,
  });
  return campaign;
}
