import { join } from "node:path";
import { DEFAULT_TIME_LIMIT, runProofs } from "../../formal/run.js";
import { describeProofs } from "../../formal/print.js";
import { CheckFailure } from "../../tools/index.js";
import { countFlag, defineCommand, outFlag, textFlag, yosysFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option("out", outFlag("formal"))
      .option("only", textFlag("Run only these proofs, as in comparator,fifo"))
      .option("time-limit", countFlag("Seconds for each proof", DEFAULT_TIME_LIMIT))
      .option("yosys", yosysFlag)
      .option("plant-faults", { type: "boolean", describe: "Give each proof faulty RTL, to see it fail" }),
  async run({ config, args: { out, only, timeLimit, plantFaults, yosys } }) {
    const names = only?.split(",").map((name) => name.trim());
    const { proofs, passed } = await runProofs(config, { out, only: names, timeLimit, plantFaults, yosys });
    console.log(describeProofs(proofs));
    const unproved = proofs.filter(({ status }) => status !== "proved").map(({ name }) => name);
    if (!passed) throw new CheckFailure(`Not proved: ${unproved.join(", ")}.`);
    console.log(`\nAll proved. Claims and assumptions are in ${join(out, "summary.json")}.`);
  },
});
