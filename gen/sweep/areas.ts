import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { CoreArea } from "../../testbench/report/sweep-summary.js";
import { packageFile } from "../../tools/index.js";
import { resolveConfig, type Config, type Options } from "../config/index.js";

/** Leaves out what changes no more than a name or a few constants in the Verilog. */
const logicOf = (config: Config): object => ({
  ...config,
  preset: "",
  name: "",
  linkGbps: 0,
  resetSettings: {},
});

/** The area that `npm run figures` measured for this core, if it did. */
export function publishedArea(config: Config): CoreArea | null {
  const text = readFileSync(packageFile("gen/synth/areas.json"), "utf8");
  const areas = JSON.parse(text) as (CoreArea & { options: Options })[];
  const found = areas.find(({ options }) =>
    isDeepStrictEqual(logicOf(resolveConfig(options)), logicOf(config)),
  );
  if (!found) return null;
  const { family, luts, flipFlops, blockRamKib } = found;
  return { family, luts, flipFlops, blockRamKib };
}
