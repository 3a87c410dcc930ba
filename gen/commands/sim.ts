import { ENGINES } from "../../testbench/report/summary.js";
import { summaryLines } from "../../testbench/report/terminal.js";
import { simulateCapture } from "../sim/index.js";
import { addCaptureFlags, captureOf, feedOptionsOf, printWarnings } from "./capture-flags.js";
import { defineCommand, outFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) =>
    addCaptureFlags(parser)
      .option("out", outFlag("sim"))
      .option("engine", {
        choices: ENGINES,
        default: ENGINES[0],
        requiresArg: true,
        describe:
          "The Verilog checked against the golden model, or the model alone: unlimited room, no timers",
      })
      .option("advice", {
        type: "boolean",
        default: true,
        describe: "Try other options on the capture, and show those that help; --no-advice saves that time",
      })
      .option("trace", { type: "boolean", describe: "Also write the waveform trace.vcd" })
      .option("explain", {
        type: "number",
        requiresArg: true,
        describe: "Say which rule decided the frame with this number, and what was compared",
      }),
  async run({ config, args }) {
    const { out, engine, trace, explain, advice } = args;
    const options = { ...feedOptionsOf(args), out, engine, trace, explain, advice };
    const { summary, files, explanation } = await simulateCapture(config, captureOf(args), options);
    printWarnings(summary.warnings);
    console.log(summaryLines(summary, files).join("\n"));
    if (explanation) console.log(`\n${explanation.join("\n")}`);
  },
});
