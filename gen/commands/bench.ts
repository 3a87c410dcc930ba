import { join } from "node:path";
import { bench } from "../bench/index.js";
import { describeBench } from "../bench/print.js";
import { CheckFailure } from "../tools/index.js";
import { defineCommand, outFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) => parser.option("out", outFlag("bench")),
  async run({ config, args: { out } }) {
    const summary = await bench(config, { out });
    console.log(describeBench(summary, config));
    console.log(`Wrote ${join(out, "summary.json")}.`);
    const missed = summary.targets.find(({ met }) => !met);
    if (missed && !summary.passed) throw new CheckFailure(`A target is missed. ${missed.finding}`);
  },
});
