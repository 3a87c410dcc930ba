import { PLAN_DEFAULTS } from "../../testbench/cosim/plan.js";
import { cosimulate } from "../../testbench/cosim/cosimulate.js";
import { readVerilog, replay, type Places, type Replay } from "../../testbench/cosim/failure.js";
import { describeRegression, describeSpeed } from "../../testbench/cosim/print.js";
import { readCase } from "../../testbench/cosim/saved-case.js";
import { measureSpeed } from "../../testbench/cosim/speed.js";
import { CheckFailure, UsageError, withProgress } from "../../tools/index.js";
import { resolveConfig } from "../config/index.js";
import { countFlag, defineCommand, jobsFlag, outFlag, parseShard, shardFlag, textFlag } from "./command.js";

/** Runs a saved case on the configuration saved with it, and writes a waveform. */
export const replayCase = async (path: string, places: Places): Promise<Replay> =>
  replay(await readCase(path, resolveConfig), places);

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("out", outFlag("cosim"))
      .option("seed", countFlag("Seeds the directed tests and the first random one", PLAN_DEFAULTS.seed))
      .option("seeds", countFlag("How many random tests, with successive seeds", PLAN_DEFAULTS.seeds))
      .option("frames", countFlag("Frames in each random test", PLAN_DEFAULTS.frames))
      .option("shard", shardFlag)
      .option("jobs", jobsFlag("Tests at once"))
      .option("junit", textFlag("Write the results to this JUnit XML file"))
      .option("only", textFlag("Run only these tests, as in alignment,random"))
      .option("bail", { type: "boolean", describe: "Start no more tests after one has failed" })
      .option("rtl", textFlag("Check the Verilog in this folder in place of the generated one"))
      .option("replay", textFlag("Run a saved case.json again, and write its waveform"))
      .option("speed", { type: "boolean", describe: "Time the bench against the bare Verilated model" })
      .conflicts("replay", ["speed", "junit", "only", "shard"])
      .conflicts("speed", ["junit", "only", "shard"]),
  async run({ config, options, args: { out, rtl, seed, seeds, frames, jobs, junit, bail, ...args } }) {
    if (args.replay !== undefined) {
      if (Object.keys(options).length > 0) {
        throw new UsageError("A saved case holds its own configuration. Leave out the options of the core.");
      }
      const { failure, waveform } = await replayCase(args.replay, { out, rtl });
      console.log(`${failure === undefined ? "The case passes. " : ""}Wrote ${waveform}.`);
      if (failure !== undefined) throw new CheckFailure(failure);
    } else if (args.speed) {
      const plan = { seed, seeds, frames, verilog: await readVerilog(rtl) };
      console.log(describeSpeed(await withProgress("Timing", () => measureSpeed(config, plan))));
    } else {
      const only = args.only?.split(",").map((name) => name.trim());
      const shard = parseShard(args.shard);
      const result = await cosimulate(config, {
        out,
        rtl,
        seed,
        seeds,
        frames,
        jobs,
        junit,
        bail,
        only,
        shard,
      });
      console.log(describeRegression(result, { out, rtl }));
      const failed = result.results.filter(({ status }) => status === "failed").length;
      if (failed > 0) throw new CheckFailure(`${failed} of ${result.results.length} tests failed.`);
      if (!result.passed) throw new CheckFailure(`The tests never reached ${result.missed.join(", ")}.`);
    }
  },
});
