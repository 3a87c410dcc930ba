import { rm } from "node:fs/promises";
import { join } from "node:path";
import { buildCore } from "../../hdl/rsc/core.js";
import { wholeNumber } from "../cosim/plan.js";
import { runRegression } from "../cosim/regression.js";
import { hunt, type FaultResult } from "./hunt.js";
import { plantFaults, type FaultyDesign } from "./plant.js";
import { optionsOf, type Config } from "../../hdl/rsc/config.js";
import { CheckFailure, makeFolder, UsageError, withProgress, writeFileAtomic } from "../../tools/index.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";

export type { FaultResult };

export interface CampaignOptions {
  readonly seed?: number;
  /** How many faults to plant. */
  readonly count?: number;
  /** Plants only the faults with these numbers, counted from 1. */
  readonly only?: readonly number[];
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
  readonly caught: number;
  /** Survivors that are known to change nothing. */
  readonly equivalent: number;
  /** The regression caught at least `REQUIRED_SHARE` of the other faults. */
  readonly passed: boolean;
}

export const CAMPAIGN_DEFAULTS = { seed: 1, count: 60 } as const;
export const REQUIRED_SHARE = 0.95;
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

function* chosenFaults(config: Config, seed: number, numbers: ReadonlySet<number>): Generator<FaultyDesign> {
  const last = Math.max(...numbers);
  for (const design of plantFaults(buildCore(config), seed)) {
    if (numbers.has(design.fault.number)) yield design;
    if (design.fault.number === last) return;
  }
}

/** Plants faults at random in a core, and runs the regression on each. A survivor is a result, not an error. */
export async function runFaultCampaign(config: Config, options: CampaignOptions = {}): Promise<Campaign> {
  const { out } = options;
  const seed = wholeNumber("seed", options.seed ?? CAMPAIGN_DEFAULTS.seed, 0, 2 ** 32 - 1);
  const jobs = wholeNumber("jobs", options.jobs ?? 1, 1, MOST_JOBS);
  const numbers = numbersOf(options);
  if (out !== undefined) {
    await makeFolder(out);
    await rm(join(out, "summary.json"), { force: true });
  }
  // A regression that fails anyway would catch every fault.
  if (!options.skipBaseline) {
    const { passed } = await withProgress("Checking the sound core", () =>
      runRegression(config, { jobs, bail: true }),
    );
    if (!passed) throw new CheckFailure("The regression fails with no fault planted. Run rscgen cosim.");
  }

  const designs = chosenFaults(config, seed, numbers);
  const faults: FaultResult[] = [];
  await withProgress("Hunting faults", async (progress) => {
    const work = async (): Promise<void> => {
      for (const design of designs) {
        const result = await hunt(config, design);
        progress.update(`${faults.push(result)} of ${numbers.size}`);
        if (result.caughtBy || out === undefined) continue;
        const folder = survivorFolder(out, seed, result.number);
        for (const { name, text } of design.files) await writeFileAtomic(join(folder, name), text);
      }
    };
    await Promise.all(Array.from({ length: jobs }, work));
  });

  faults.sort((a, b) => a.number - b.number);
  const caught = faults.filter(({ caughtBy }) => caughtBy).length;
  const equivalent = faults.filter((fault) => fault.equivalent).length;
  const passed = caught >= REQUIRED_SHARE * (faults.length - equivalent);
  const campaign = { seed, faults, caught, equivalent, passed };
  if (out !== undefined) {
    const summary = {
      formatVersion: 1,
      generatorVersion: GENERATOR_VERSION,
      config: optionsOf(config),
      ...campaign,
    };
    await writeFileAtomic(join(out, "summary.json"), `${JSON.stringify(summary, null, 2)}\n`);
  }
  return campaign;
}
