import { decisionOf, lossAmong } from "../../testbench/report/sweep-decision.js";
import { sweepTable } from "../../testbench/report/sweep-table.js";
import { captureText, labelled } from "../../testbench/report/terminal.js";
import { valuesOf } from "../config/flags.js";
import { parseOption, type Config, type Options } from "../config/index.js";
import { LARGEST_BUFFER_KIB } from "../config/schema.js";
import { DEFAULT_MAX_DELAY_US } from "../sweep/choice.js";
import { sweep, type SweepOptions } from "../sweep/index.js";
import { FAMILIES } from "../synth/index.js";
import { UsageError, withProgress } from "../../tools/index.js";
import { addCaptureFlags, captureOf, feedOptionsOf, printWarnings } from "./capture-flags.js";
import { defineCommand, outFlag } from "./command.js";

const LISTS = ["flows", "bufferKib", "queueSize", "idleTimeoutUs", "maxAgeUs"] as const;
const DEFAULT_SIZES = { flows: [4, 16, 64], queueSize: [256, 4096] };
/** The second pair is the default of every core. The third is about the most that the default delay allows. */
const DEFAULT_TIMERS = [
  { idleTimeoutUs: 5, maxAgeUs: 25 },
  { idleTimeoutUs: 20, maxAgeUs: 100 },
  { idleTimeoutUs: 100, maxAgeUs: 200 },
  { idleTimeoutUs: 500, maxAgeUs: 2000 },
];

function gridOf(flags: Readonly<Record<string, unknown>>, config: Config, options: Options): SweepOptions {
  const [flows, bufferKib, queueSize, idles, ages] = LISTS.map((name) =>
    flags[name]
      ?.toString()
      .split(",")
      .map((value) => Number(parseOption(name, value))),
  );
  const each = (list: number[] | undefined, own: number): number[] => [...new Set(list ?? [own])];
  const { idleTimeoutUs, maxAgeUs } = config.resetSettings;
  const areTimersGiven = (idles ?? ages ?? options.idleTimeoutUs ?? options.maxAgeUs) !== undefined;
  const timers = areTimersGiven
    ? each(idles, idleTimeoutUs).flatMap((idle) =>
        each(ages, maxAgeUs).map((age) => ({ idleTimeoutUs: idle, maxAgeUs: age })),
      )
    : DEFAULT_TIMERS;
  if (flows ?? bufferKib ?? queueSize) return { flows, bufferKib, queueSize, timers };
  if (config.delivery === "virtio") return { ...DEFAULT_SIZES, timers };
  const buffers = [config.bufferKib, Math.min(2 * config.bufferKib, LARGEST_BUFFER_KIB)];
  return { flows: DEFAULT_SIZES.flows, bufferKib: buffers, timers };
}

export const command = defineCommand({
  listOptions: LISTS,
  flags: (parser) =>
    addCaptureFlags(parser)
      .describe("flows", `The flow table sizes to try, with commas between: ${valuesOf("flows")}`)
      .describe("buffer-kib", "The buffer sizes to try, with commas between: powers of two, 32 to 8192")
      .describe(
        "queue-size",
        `With virtio, the ring sizes to try, with commas between: ${valuesOf("queueSize")}`,
      )
      .describe(
        "idle-timeout-us",
        `The idle timeouts to try, with commas between: ${valuesOf("idleTimeoutUs")}`,
      )
      .describe("max-age-us", `The maximum ages to try, with commas between: ${valuesOf("maxAgeUs")}`)
      .option("max-delay-us", {
        type: "number",
        requiresArg: true,
        default: DEFAULT_MAX_DELAY_US,
        describe: "Choose timers that deliver 99% of the frames within this time",
      })
      .option("out", outFlag("sweep"))
      .option("synth", { type: "boolean", describe: "Also measure each size's LUTs and block RAM" })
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
        describe: "How many sizes run at once",
      })
      .epilogue(
        `With no list of sizes: --flows ${DEFAULT_SIZES.flows} with the preset's buffer and twice that, ` +
          `or with virtio --queue-size ${DEFAULT_SIZES.queueSize}. With no timer given, these idle timeouts and maximum ages: ` +
          `${DEFAULT_TIMERS.map(({ idleTimeoutUs, maxAgeUs }) => `${idleTimeoutUs}/${maxAgeUs}`).join(", ")} µs.`,
      ),
  async run({ config, options, args }) {
    const { out, jobs, family, maxDelayUs } = args;
    if (family && !args.synth)
      throw new UsageError("--family is for synthesis. Add --synth, or leave it out.");
    const synth = args.synth ? (family ?? "xc7") : undefined;
    const { summary, files, cachedPoints } = await withProgress("Sweeping", (progress) =>
      sweep(options, captureOf(args), {
        ...feedOptionsOf(args),
        ...gridOf(args, config, options),
        ...{ synth, jobs, out, maxDelayUs },
        onPoint: (_, done, all) => progress.update(`${done} of ${all} points done`),
      }),
    );
    printWarnings(summary.warnings);
    const loss = lossAmong(summary);
    const lines = [
      ...(loss ? labelled("LOST", loss) : []),
      ...labelled("Capture", `${summary.capture.name}: ${captureText(summary)}`),
      ...labelled("Files", files.join(", ")),
      ...labelled("Cache", `${cachedPoints} of ${summary.points.length} points came from the cache`),
      `\n${sweepTable(summary)}\n`,
      ...Object.entries(decisionOf(summary)).flatMap(([label, text]) => labelled(label, text)),
    ];
    console.log(lines.join("\n"));
  },
});
