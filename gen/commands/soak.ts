import { CheckFailure, formatCount, UsageError } from "../../tools/index.js";
import { OPTION_NAMES } from "../config/schema.js";
import { soak, SOAK_DEFAULTS, type SoakedCore } from "../soak.js";
import { countFlag, defineCommand, outFlag, parseShard, shardFlag } from "./command.js";

function describeCore({ number, config, frames, seconds, megabytes, failure }: SoakedCore): string {
  const { dataWidth, flows, delivery = "stream", tunnels, udp } = config;
  const core = [`${dataWidth} bits`, `${flows} flows`, delivery, tunnels && "tunnels", udp && "UDP"];
  const run = `${formatCount(frames)} frames in ${seconds} s, ${megabytes.join(" then ")} MB`;
  return `Core ${number} (${core.filter(Boolean).join(", ")}): ${failure ? `FAILED\n${failure}` : run}`;
}

export const command = defineCommand({
  hiddenOptions: OPTION_NAMES,
  flags: (parser) =>
    parser
      .option("out", outFlag("soak"))
      .option("seed", countFlag("Chooses the cores and their traffic", SOAK_DEFAULTS.seed))
      .option("frames", countFlag("Random frames, in all shards together", SOAK_DEFAULTS.frames))
      .option("cores", countFlag("How many configurations share them", SOAK_DEFAULTS.cores))
      .option("shard", shardFlag),
  async run({ options, args: { out, seed, frames, cores, shard } }) {
    if (Object.keys(options).length > 0)
      throw new UsageError(
        "soak chooses its own cores. To soak yours, run cosim --only random --seeds 10000.",
      );
    const onCore = (core: SoakedCore): void => console.log(describeCore(core));
    const summary = await soak({ out, seed, frames, cores, shard: parseShard(shard), onCore });
    const failed = summary.cores.filter(({ failure }) => failure).length;
    if (failed > 0) throw new CheckFailure(`${failed} of ${summary.cores.length} cores failed.`);
    console.log(`No mismatch in ${formatCount(summary.frames)} frames.`);
  },
});
