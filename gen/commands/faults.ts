import {
  CAMPAIGN_DEFAULTS,
  REQUIRED_SHARE,
  runFaultCampaign,
  survivorFolder,
} from "../../testbench/faults/campaign.js";
import { CheckFailure, formatTable } from "../../tools/index.js";
import { countFlag, defineCommand, jobsFlag, outFlag, textFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("out", outFlag("faults"))
      .option("seed", countFlag("Chooses the faults", CAMPAIGN_DEFAULTS.seed))
      .option("count", countFlag("How many faults to plant", CAMPAIGN_DEFAULTS.count))
      .option("only", textFlag("Plant only the faults with these numbers, as in 3,17"))
      .option("jobs", jobsFlag("Faults at once"))
      .option("baseline", {
        type: "boolean",
        default: true,
        describe: "First check that the sound core passes; --no-baseline trusts that",
      }),
  async run({ config, args: { out, seed, count, jobs, only, baseline } }) {
    const numbers = only?.split(",").map(Number);
    const options = { out, seed, count, jobs, only: numbers, skipBaseline: !baseline };
    const { faults, caught, equivalent, passed } = await runFaultCampaign(config, options);
    const rows = faults.map(({ number, signal, kind, caughtBy }) => [
      String(number),
      signal,
      kind,
      caughtBy?.test ?? "SURVIVED",
    ]);
    console.log(formatTable([["Fault", "Signal", "Mistake", "Caught by"], ...rows], 4));
    for (const fault of faults.filter(({ caughtBy }) => !caughtBy)) {
      const note = fault.equivalent
        ? `It changes nothing. ${fault.equivalent}`
        : survivorFolder(out, seed, fault.number);
      console.log(`\nFault ${fault.number} survived: ${fault.signal}, ${fault.change}.\n  ${note}`);
    }
    const aside = equivalent > 0 ? ` (${equivalent} of the survivors cannot be caught)` : "";
    const verdict = `The regression caught ${caught} of ${faults.length} faults${aside}`;
    if (!passed) throw new CheckFailure(`${verdict}, which is under ${100 * REQUIRED_SHARE}%.`);
    console.log(`\n${verdict}.`);
  },
});
