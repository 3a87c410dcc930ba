import { rm } from "node:fs/promises";
import { join } from "node:path";
import { coreVerilog } from "../../hdl/rsc/core.js";
import { optionsOf, type Config, type Options } from "../config/index.js";
import {
  clearSummary,
  findYosys,
  UsageError,
  writeFileAtomic,
  writeSummary,
  type SummaryHead,
} from "../../tools/index.js";
import type { Family } from "./map.js";
import { checkFlow, measureDesign, type Flow, type Measurement } from "./measure.js";
import { refuseUnlessItFits } from "./route.js";

export type { Area, BlockArea } from "./area.js";
export { FAMILIES, type Family } from "./map.js";
export { measureDesign, type Measurement } from "./measure.js";

export interface SynthOptions {
  /** By default xc7, or ecp5 with `route`. */
  readonly family?: Family;
  /** Also place and route, for the ECP5. */
  readonly route?: boolean;
  /** Seeds the placer. */
  readonly seed?: number;
  /** The most minutes for each tool. */
  readonly timeoutMin?: number;
  /** A Yosys program to use in place of the bundled one. */
  readonly yosys?: string;
  /** Where summary.json and the tools' logs go. Without it nothing is written. */
  readonly out?: string;
}

/** What summary.json holds. */
export interface SynthSummary extends SummaryHead, Measurement {
  readonly config: Options;
}

export const SYNTH_DEFAULTS = { seed: 1, timeoutMin: 120 } as const;
const LARGEST_SEED = 2 ** 31 - 1;
const STA_FILES = ["sta.ys", "sta.log"];
const ROUTE_FILES = ["nextpnr.log", "nextpnr-report.json"];

function flowOf(config: Config, options: SynthOptions): Flow {
  const { route, out, seed = SYNTH_DEFAULTS.seed, timeoutMin = SYNTH_DEFAULTS.timeoutMin } = options;
  if (!Number.isInteger(seed) || seed < 1 || seed > LARGEST_SEED) {
    throw new UsageError(`seed must be a whole number from 1 to ${LARGEST_SEED}.`);
  }
  if (!(timeoutMin > 0)) throw new UsageError("timeout-min must be a number of minutes above 0.");
  const flow: Flow = {
    family: options.family ?? (route ? "ecp5" : "xc7"),
    route: route ? { clockMhz: config.clockMhz, seed } : undefined,
    timeoutMs: timeoutMin * 60_000,
    keep: out === undefined ? undefined : (name, text) => writeFileAtomic(join(out, name), text),
  };
  checkFlow(flow);
  if (route && config.delivery !== "virtio") refuseUnlessItFits({ blockRamKib: config.bufferKib });
  return flow;
}

/** Measures the area and timing of a core. Synthesis is cached by content; place and route is not. */
export async function synthesize(config: Config, options: SynthOptions = {}): Promise<SynthSummary> {
  const { out } = options;
  const flow = { ...flowOf(config, options), yosys: await findYosys(options.yosys) };
  await clearSummary(out);
  const measurement = await measureDesign({ top: config.name, files: coreVerilog(config) }, flow);
  if (out !== undefined) {
    // An earlier run's reports would seem to belong to this summary.
    const stale = [...(flow.route ? [] : ROUTE_FILES), ...(flow.family === "xc7" ? [] : STA_FILES)];
    for (const name of stale) await rm(join(out, name), { force: true });
  }
  return writeSummary(out, { ...measurement, config: optionsOf(config) });
}
