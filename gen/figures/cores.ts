// Rows that each measure one core. A core is measured once, however many tables show it.
import { readFile } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import type { BenchSummary } from "../../testbench/bench/bench.js";
import { packageFile, writeFileAtomic } from "../../tools/index.js";
import { bench } from "../commands/bench.js";
import { resolveConfig, type Config, type Options } from "../config/index.js";
import { flagOf, type OptionName } from "../config/schema.js";
import { synthesize, type SynthSummary } from "../synth/index.js";
import type { Row } from "./table.js";

/** Every area that was measured, which `sweep` quotes for the core that it recommends. */
const AREAS = packageFile("gen/synth/areas.json");

export const STREAM_PRESETS: readonly Options[] = [
  { preset: "10g" },
  { preset: "25g" },
  { preset: "100g" },
  { preset: "200g" },
];

export const CARD_PRESETS: readonly Options[] = [{ preset: "nic-10g" }, { preset: "nic-100g" }];

/** As on the command line: `10g --flows 64 --no-ipv6`. */
function labelOf({ preset, ...others }: Options): string {
  const flags = Object.entries(others).map(([name, value]) => {
    const flag = flagOf(name as OptionName);
    return typeof value === "boolean" ? `--${value ? "" : "no-"}${flag}` : `--${flag} ${value}`;
  });
  return `\`${[preset, ...flags].join(" ")}\``;
}

function once<T>(measure: (options: Options) => Promise<T>): (options: Options) => Promise<T> {
  const results = new Map<string, Promise<T>>();
  return (options) => {
    const result = results.get(labelOf(options)) ?? measure(options);
    results.set(labelOf(options), result);
    return result;
  };
}

async function recordArea(
  options: Options,
  { family, luts, flipFlops, blockRamKib }: SynthSummary,
): Promise<void> {
  const areas = JSON.parse(await readFile(AREAS, "utf8")) as { options: Options }[];
  const old = areas.findIndex((area) => isDeepStrictEqual(area.options, options));
  const area = { options, family, luts, flipFlops, blockRamKib };
  areas[old < 0 ? areas.length : old] = area;
  await writeFileAtomic(AREAS, `[\n${areas.map((each) => `  ${JSON.stringify(each)}`).join(",\n")}\n]\n`);
}

export const benchOf = once<BenchSummary>((options) => bench(resolveConfig(options)));

export const synthesisOf = once(async (options) => {
  const summary = await synthesize(resolveConfig(options));
  await recordArea(options, summary);
  return summary;
});

export const coreRows = (
  cores: readonly Options[],
  measure: (options: Options, config: Config) => Promise<readonly string[]>,
): Row[] =>
  cores.map((options) => ({
    label: labelOf(options),
    measure: () => measure(options, resolveConfig(options)),
  }));

/** With thousands separated, and `digits` after the point. */
export const figure = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
