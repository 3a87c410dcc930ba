import { join } from "node:path";
import { printVerilog, type VerilogFile } from "../../hdl/lang/index.js";
import { geometryOf } from "../../hdl/rsc/geometry.js";
import {
  BASELINE_TOP,
  baselineDelays,
  buildBaseline,
  crowded,
  crowdedSaving,
  latencyOf,
  lineRate,
  loneFrames,
  loneLatency,
  measuredWireRate,
  measureWorkload,
  nastyMixes,
  streams,
  takingTurns,
  wireRateOf,
  type Latency,
  type Target,
  type Throughput,
  type WireRate,
  type Workload,
} from "./index.js";
import { overlayMixes } from "./overlays.js";
import { optionsOf, type Config, type SpeltOptions } from "../../hdl/rsc/config.js";
import { makeFolder, withProgress, writeFileAtomic } from "../../tools/index.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";

export interface BenchOptions {
  /** Where summary.json goes. Without it nothing is written. */
  readonly out?: string;
}

type Area = Readonly<Record<"luts" | "flipFlops" | "blockRamKib", number>>;

/** Synthesizes a design for xc7. */
export type AreaOf = (design: { top: string; files: VerilogFile[] }) => Promise<Area>;

export interface BenchRow extends Throughput {
  /** Of the same frames in a store-and-forward FIFO. */
  readonly baselineLatency: Latency;
}

export interface BenchSummary extends WireRate {
  readonly formatVersion: 1;
  /** False when the stall or the latency target is missed by a core whose buffer is large enough for them. */
  readonly passed: boolean;
  /** Whether the buffer is that large. */
  readonly promisesLineRate: boolean;
  readonly targets: readonly Target[];
  readonly workloads: readonly BenchRow[];
  readonly loneFrames: BenchRow;
  /** Of the FIFO, on xc7. */
  readonly baselineArea: Area;
  readonly generatorVersion: string;
  readonly config: SpeltOptions;
}

async function benchRow(config: Config, workload: Workload): Promise<BenchRow> {
  const core = await measureWorkload(config, workload);
  return { ...core, baselineLatency: latencyOf(await baselineDelays(config, workload.steps())) };
}

async function baselineArea(config: Config, areaOf: AreaOf): Promise<Area> {
  const design = { top: BASELINE_TOP, files: printVerilog(buildBaseline(config)) };
  const { luts, flipFlops, blockRamKib } = await areaOf(design);
  return { luts, flipFlops, blockRamKib };
}

export async function runBench(config: Config, { out }: BenchOptions, areaOf: AreaOf): Promise<BenchSummary> {
  if (out !== undefined) await makeFolder(out);
  const { worstWireShare, worstFrameBytes } = wireRateOf(config);
  const sized = streams(config, worstWireShare < 1 ? [worstFrameBytes] : []);
  const all = [
    loneFrames(config),
    crowded(config),
    ...sized,
    takingTurns(config),
    ...nastyMixes(config),
    ...overlayMixes(config),
  ];
  const rows: BenchRow[] = [];
  await withProgress("Running workloads", async (progress) => {
    for (const workload of all) {
      progress.update(`${rows.length + 1}/${all.length}: ${workload.name}`);
      rows.push(await benchRow(config, workload));
    }
  });

  const [lone, crowd, ...others] = rows;
  const workloads = [...others, crowd];
  const promised = [lineRate(workloads), loneLatency(lone)];
  const { neverStalls } = geometryOf(config);
  const summary: BenchSummary = {
    formatVersion: 1,
    passed: !neverStalls || promised.every(({ met }) => met),
    promisesLineRate: neverStalls,
    ...measuredWireRate(config, workloads),
    targets: [...promised, crowdedSaving(crowd)],
    workloads,
    loneFrames: lone,
    baselineArea: await baselineArea(config, areaOf),
    generatorVersion: GENERATOR_VERSION,
    config: optionsOf(config),
  };
  if (out !== undefined)
    await writeFileAtomic(join(out, "summary.json"), `${JSON.stringify(summary, null, 2)}\n`);
  return summary;
}
