import { bridge, type BridgeResult } from "../../testbench/bridge/bridge.js";
import { startProgress, type Progress } from "../../tools/index.js";
import { defineCommand } from "./command.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

function summaryLines({ framesIn, framesOut, framesLost, cycles, counters }: BridgeResult): string[] {
  const ratio = framesOut > 0 ? ` (${(framesIn / framesOut).toFixed(2)} to 1)` : "";
  const lost = framesLost > 0 ? `; ${framesLost} more were lost on purpose` : "";
  return [
    `${framesIn} frames in, ${framesOut} out${ratio}, in ${cycles} cycles${lost}. The core agreed with the model.`,
    ...Object.entries(counters).map(([name, count]) => `  ${name.padEnd(18)} ${count}`),
  ];
}

const device = (
  describe: string,
): { type: "string"; demandOption: true; requiresArg: true; describe: string } => ({
  type: "string",
  demandOption: true,
  requiresArg: true,
  describe,
});

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("from", device("The TAP device whose frames pass through the core: DEVICE or NAMESPACE/DEVICE"))
      .option("to", device("The TAP device that receives them"))
      .option("loss", {
        type: "number",
        default: 0,
        requiresArg: true,
        describe: "Percent of frames to lose before the core",
      }),

  async run({ config, args: { from, to, loss } }) {
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    let progress: Progress | undefined;
    const result = await bridge(config, {
      from,
      to,
      lossPercent: loss,
      signal: stop.signal,
      onReady() {
        // Only the first is caught, so that a second Ctrl-C ends the program at once.
        for (const name of STOP_SIGNALS) process.once(name, abort);
        console.log(`Bridging ${from} through the core to ${to}. Ctrl-C stops.`);
        progress = startProgress("Bridging");
      },
      onProgress: (framesIn, framesOut) => progress?.update(`${framesIn} frames in, ${framesOut} out`),
    }).finally(() => progress?.done());
    console.log(summaryLines(result).join("\n"));
    if (result.failure) throw result.failure;
  },
});
