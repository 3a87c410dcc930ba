import { join } from "node:path";
import { planTests } from "./plan.js";
import { runRegression, type Regression, type RegressionOptions } from "./regression.js";
import { ICARUS_TEST, RANDOM_TEST, type TestResult } from "./tests.js";
import { optionsOf, type Config } from "../../hdl/rsc/config.js";
import { clearSummary, withProgress, writeFileAtomic, writeSummary } from "../../tools/index.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";
import {
  buildOrRefuse,
  commandLine,
  readVerilog,
  saveFailure,
  type Places,
  type SavedFailure,
} from "./failure.js";
import { junitXml } from "./junit.js";

export interface CosimOptions extends Omit<RegressionOptions, "verilog">, Places {
  /** Where to write the results as JUnit XML. */
  readonly junit?: string;
}

export interface CosimResult extends Regression {
  /** The first failed simulation, shrunk. */
  readonly saved: SavedFailure | undefined;
}

/** The names that this summary first gave to `formatVersion` and `generatorVersion`. Scripts may read them. */
const RELEASED_KEYS = { version: 1, generator: GENERATOR_VERSION };

/** The command that runs one test of a regression again. */
export function rerunCommand({ test: { kind, seed, frames } }: TestResult, { out, rtl }: Places): string {
  const size = kind === RANDOM_TEST ? { seeds: 1, frames } : {};
  return commandLine({ config: join(out, "config.json"), only: kind, seed, ...size, rtl });
}

/** Runs the regression, or one shard of it, and writes what it found. A failed test is a result, not an error. */
export async function cosimulate(config: Config, options: CosimOptions): Promise<CosimResult> {
  const { out, junit, shard } = options;
  const planned = planTests(options, config).length;
  const build = { verilog: await readVerilog(options.rtl), quickBuild: options.quickBuild };
  await writeFileAtomic(join(out, "config.json"), `${JSON.stringify(optionsOf(config), null, 2)}\n`);
  // A path that cannot be written is found now, and an interrupted run leaves no earlier run's pass behind.
  if (junit !== undefined) await writeFileAtomic(junit, "");
  await clearSummary(out);
  if (build.verilog) await buildOrRefuse(config, build);

  let done = 0;
  const regression = await withProgress("Cosimulating", (progress) =>
    runRegression(config, {
      ...options,
      ...build,
      onResult(result) {
        progress.update(`${++done} of ${planned} tests`);
        options.onResult?.(result);
      },
    }),
  );
  await writeSummary(out, { ...RELEASED_KEYS, config: optionsOf(config), shard, ...regression });
  if (junit !== undefined) {
    const detail = (result: TestResult): string => `Run it again: ${rerunCommand(result, options)}`;
    await writeFileAtomic(junit, junitXml(`cosim.${config.name}`, regression, detail));
  }

  const failed = regression.results.find(
    ({ status, test }) => status === "failed" && test.kind !== ICARUS_TEST,
  );
  return { ...regression, saved: failed && (await saveFailure(config, failed.test, options, build)) };
}
