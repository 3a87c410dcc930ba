import { join } from "node:path";
import { benchSome, runBench, type BenchOptions, type BenchSummary } from "../../testbench/bench/bench.js";
import { describeHostRows } from "../../testbench/bench/host-print.js";
import { describeBench } from "../../testbench/bench/print.js";
import { TRIAL_CYCLES } from "../../testbench/bench/wire-trial.js";
import { CheckFailure } from "../../tools/index.js";
import type { Config } from "../config/index.js";
import { measureDesign } from "../synth/index.js";
import { defineCommand, driverFlag, outFlag, textFlag } from "./command.js";

/** Measures a core's throughput and latency in cycles, beside those of a plain FIFO. */
export const bench = (config: Config, options: BenchOptions = {}): Promise<BenchSummary> =>
  runBench(config, options, (design) => measureDesign(design, { family: "xc7" }));

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("out", outFlag("bench"))
      .option("driver", driverFlag)
      .option("cycles", {
        type: "number",
        requiresArg: true,
        describe: `With virtio: the least length of a trial (default ${TRIAL_CYCLES.usual})`,
      })
      .option(
        "only",
        textFlag(
          "With virtio: just print the rows whose names hold this text, or one of several with ; between",
        ),
      ),
  async run({ config, args: { out, driver, cycles, only } }) {
    if (only !== undefined) {
      const rows = await benchSome(
        config,
        only.split(";").map((text) => text.trim()),
        { driver, cycles },
      );
      return console.log(describeHostRows(config, rows, { driver }).join("\n").trimEnd());
    }
    const summary = await bench(config, { out, driver, cycles });
    console.log(describeBench(summary, config, { driver }));
    console.log(`Wrote ${join(out, "summary.json")}.`);
    const missed = summary.targets.find(({ met }) => !met);
    if (missed && !summary.passed) throw new CheckFailure(`A target is missed. ${missed.finding}`);
  },
});
