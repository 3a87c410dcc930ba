import { join } from "node:path";
import { runBench, type BenchOptions, type BenchSummary } from "../../testbench/bench/bench.js";
import { describeBench } from "../../testbench/bench/print.js";
import { CheckFailure } from "../../tools/index.js";
import type { Config } from "../config/index.js";
import { measureDesign } from "../synth/index.js";
import { defineCommand, outFlag } from "./command.js";

/** Measures a core's throughput and latency in cycles, beside those of a plain FIFO. */
export const bench = (config: Config, options: BenchOptions = {}): Promise<BenchSummary> =>
  runBench(config, options, (design) => measureDesign(design, { family: "xc7" }));

export const command = defineCommand({
  flags: (parser) => parser.option("out", outFlag("bench")),
  async run({ config, args: { out } }) {
    const summary = await bench(config, { out });
    console.log(describeBench(summary, config));
    console.log(`Wrote ${join(out, "summary.json")}.`);
    const missed = summary.targets.find(({ met }) => !met);
    if (missed && !summary.passed) throw new CheckFailure(`A target is missed. ${missed.finding}`);
  },
});
