import { choiceText, sweepTable } from "../../testbench/report/sweep-table.js";
import { captureText, causeText } from "../../testbench/report/terminal.js";
import { valuesOf } from "../config/flags.js";
import { parseOption } from "../config/index.js";
import { sweep } from "../sweep/index.js";
import { FAMILIES } from "../synth/index.js";
import { UsageError, withProgress } from "../../tools/index.js";
import { addCaptureFlags, captureOf, feedOptionsOf, printWarnings } from "./capture-flags.js";
import { defineCommand, outFlag } from "./command.js";

const DEFAULT_GRID = { flows: [4, 16, 64], bufferKib: [64, 256], queueSize: [256, 4096] };

function gridOf(flags: Readonly<Record<string, unknown>>, isVirtio: boolean): Partial<typeof DEFAULT_GRID> {
  const list = (name: keyof typeof DEFAULT_GRID): number[] | undefined =>
    flags[name]
      ?.toString()
      .split(",")
      .map((value) => Number(parseOption(name, value)));
  const grid = { flows: list("flows"), bufferKib: list("bufferKib"), queueSize: list("queueSize") };
  if (Object.values(grid).some(Boolean)) return grid;
  const { flows, bufferKib, queueSize } = DEFAULT_GRID;
  return isVirtio ? { flows, queueSize } : { flows, bufferKib };
}

export const command = defineCommand({
  listOptions: ["flows", "bufferKib", "queueSize"],
  flags: (parser) =>
    addCaptureFlags(parser)
      .describe("flows", `The flow table sizes to try, with commas between: ${valuesOf("flows")}`)
      .describe("buffer-kib", "The buffer sizes to try, with commas between: powers of two, 32 to 8192")
      .describe(
        "queue-size",
        `With virtio, the ring sizes to try, with commas between: ${valuesOf("queueSize")}`,
      )
      .option("out", outFlag("sweep"))
      .option("synth", { type: "boolean", describe: "Also measure each point's LUTs and block RAM" })
      .option("family", {
        choices: FAMILIES,
        requiresArg: true,
        defaultDescription: "xc7",
        describe: "The FPGA family for --synth",
      })
      .option("jobs", {
        type: "number",
        requiresArg: true,
        defaultDescription: "one for each processor",
        describe: "How many points run at once",
      })
      .epilogue(
        `With no list: --flows ${DEFAULT_GRID.flows} --buffer-kib ${DEFAULT_GRID.bufferKib}, or with virtio --queue-size ${DEFAULT_GRID.queueSize}.`,
      ),
  async run({ config, options, args }) {
    const { out, jobs, family } = args;
    if (family && !args.synth)
      throw new UsageError("--family is for synthesis. Add --synth, or leave it out.");
    const synth = args.synth ? (family ?? "xc7") : undefined;
    const { summary, files, cachedPoints } = await withProgress("Sweeping", (progress) =>
      sweep(options, captureOf(args), {
        ...feedOptionsOf(args),
        ...gridOf(args, config.delivery === "virtio"),
        ...{ synth, jobs, out },
        onPoint: (_, done, all) => progress.update(`${done} of ${all} points done`),
      }),
    );
    printWarnings(summary.warnings);
    console.log(`${summary.capture.name}: ${captureText(summary)}\n`);
    console.log(`${sweepTable(summary)}\n\n${choiceText(summary)}`);
    if (summary.mainCause) console.log(`At that point ${causeText(summary.mainCause)}.`);
    console.log(
      `${cachedPoints} of ${summary.points.length} points came from the cache. Wrote ${files.join(", ")}.`,
    );
  },
});
