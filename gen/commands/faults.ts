import { CAMPAIGN_DEFAULTS, REQUIRED_SHARE } from "../../testbench/faults/campaign.js";
import { describeCampaign } from "../../testbench/faults/print.js";
import { CheckFailure } from "../../tools/index.js";
import { runFaultCampaign } from "../faults.js";
import { countFlag, defineCommand, jobsFlag, outFlag, textFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("out", outFlag("faults"))
      .option("seed", countFlag("Chooses the faults", CAMPAIGN_DEFAULTS.seed))
      .option("count", countFlag("How many faults to plant", CAMPAIGN_DEFAULTS.count))
      .option("only", textFlag("Plant only the faults with these numbers, as in 3,17"))
      .option("blocks", textFlag("Plant only in these instances of the top module, as in receive,transmit"))
      .option("jobs", jobsFlag("Faults at once"))
      .option("baseline", {
        type: "boolean",
        default: true,
        describe: "First check that the sound core passes; --no-baseline trusts that",
      }),
  async run({ config, options: core, args: { out, seed, count, jobs, only, blocks, baseline } }) {
    const options = {
      out,
      seed,
      count,
      jobs,
      only: only?.split(",").map(Number),
      blocks: blocks?.split(","),
      skipBaseline: !baseline,
    };
    const campaign = await runFaultCampaign(Object.keys(core).length > 0 ? config : undefined, options);
    console.log(describeCampaign(campaign, out));
    if (!campaign.passed) throw new CheckFailure(`Under ${100 * REQUIRED_SHARE}% of the faults were caught.`);
  },
});
