import { join } from "node:path";
import { FAMILIES, SYNTH_DEFAULTS, synthesize } from "../synth/index.js";
import { describeMeasurement } from "../synth/print.js";
import { defineCommand, outFlag, yosysFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("out", outFlag("synth"))
      .option("family", {
        choices: FAMILIES,
        requiresArg: true,
        defaultDescription: "xc7, or ecp5 with --route",
        describe: "Xilinx 7 series, UltraScale+ or Lattice ECP5",
      })
      .option("route", { type: "boolean", describe: "Place and route for the LFE5U-85F, and report Fmax" })
      .option("seed", {
        type: "number",
        default: SYNTH_DEFAULTS.seed,
        requiresArg: true,
        describe: "Seeds the placer",
      })
      .option("yosys", yosysFlag)
      .option("timeout-min", {
        type: "number",
        default: SYNTH_DEFAULTS.timeoutMin,
        requiresArg: true,
        describe: "The most minutes for each tool",
      }),
  async run({ config, args: { family, route, seed, timeoutMin, yosys, out } }) {
    const summary = await synthesize(config, { family, route, seed, timeoutMin, yosys, out });
    console.log(describeMeasurement(summary, config.clockMhz));
    console.log(`Wrote ${join(out, "summary.json")}, with the tools' logs beside it.`);
  },
});
