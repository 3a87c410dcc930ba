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
  type Target,
  type WireRate,
  type Workload,
} from "./index.js";
import { conditionsOf, measureHost, type HostOptions, type HostRows } from "./host-bench.js";
import { hostWireRate } from "./host-rate.js";
import { hostTargets } from "./host-targets.js";
import { hasRoomForRoundRobin } from "./host-workloads.js";
import type { BenchRow } from "./measure.js";
import { overlayMixes } from "./overlays.js";
import type { Loss } from "./wire-trial.js";
import { optionsOf, type Config, type SpeltOptions } from "../../hdl/rsc/config.js";
import { clearSummary, UsageError, withProgress, writeSummary, type SummaryHead } from "../../tools/index.js";

export type { BenchRow };

export interface BenchOptions extends HostOptions {
  /** Where summary.json goes. Without it nothing is written. */
  readonly out?: string;
}

type Area = Readonly<Record<"luts" | "flipFlops" | "blockRamKib", number>>;

/** Synthesizes a design for xc7. */
export type AreaOf = (design: { top: string; files: VerilogFile[] }) => Promise<Area>;

export interface BenchSummary extends SummaryHead, WireRate {
  /** False when a target is missed by a core whose sizes allow it. */
  readonly passed: boolean;
  /** Whether the buffer is large enough that no traffic stalls the input. Never with virtio. */
  readonly promisesLineRate: boolean;
  readonly targets: readonly Target[];
  readonly workloads: readonly (BenchRow & Partial<Loss>)[];
  /** This and the next only with virtio, as is a workload's loss. */
  readonly lengths?: HostRows["lengths"];
  readonly transmit?: HostRows["transmit"];
  readonly loneFrames: BenchRow;
  /** Of the FIFO, on xc7. */
  readonly baselineArea: Area;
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

type Findings = Omit<BenchSummary, keyof SummaryHead | "baselineArea" | "config">;

function benchRows(config: Config, all: readonly Workload[]): Promise<BenchRow[]> {
  return withProgress("Running workloads", async (progress) => {
    const rows: BenchRow[] = [];
    for (const workload of all) {
      progress.update(`${rows.length + 1}/${all.length}: ${workload.name}`);
      rows.push(await benchRow(config, workload));
    }
    return rows;
  });
}

async function benchStream(config: Config): Promise<Findings> {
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
  const [lone, crowd, ...others] = await benchRows(config, all);
  const workloads = [...others, crowd];
  const promised = [lineRate(workloads), loneLatency(lone)];
  const { neverStalls } = geometryOf(config);
  return {
    passed: !neverStalls || promised.every(({ met }) => met),
    promisesLineRate: neverStalls,
    ...measuredWireRate(config, workloads),
    targets: [...promised, crowdedSaving(crowd)],
    workloads,
    loneFrames: lone,
  };
}

async function benchVirtio(config: Config, options: HostOptions): Promise<Findings> {
  const conditions = conditionsOf(config, options);
  const rows = await measureHost(conditions, () => true);
  const targets = hostTargets(config, rows);
  return {
    passed: targets[0].met || !hasRoomForRoundRobin(config),
    promisesLineRate: false,
    ...hostWireRate(config, rows.lengths),
    targets,
    ...rows,
    loneFrames: await benchRow(conditions.config, { ...loneFrames(config), host: conditions.host }),
  };
}

function refuseUnlessVirtio({ delivery }: Config, options: Readonly<Record<string, unknown>>): void {
  const stray = Object.keys(options).find((name) => options[name] !== undefined);
  if (stray && delivery !== "virtio")
    throw new UsageError(`${stray} needs delivery virtio. Set that, or leave ${stray} out.`);
}

/** Only the rows of a virtio core whose names hold one of these texts. */
export async function benchSome(
  config: Config,
  only: readonly string[],
  options: HostOptions = {},
): Promise<HostRows> {
  refuseUnlessVirtio(config, { only });
  const names: string[] = [];
  const rows = await measureHost(conditionsOf(config, options), (name) => {
    names.push(name);
    return only.some((text) => name.toLowerCase().includes(text.toLowerCase()));
  });
  if (Object.values(rows).flat().length > 0) return rows;
  throw new UsageError(
    `No row's name holds ${JSON.stringify(only.join())}.\nChoose among: ${names.join("; ")}.`,
  );
}

export async function runBench(
  config: Config,
  { out, driver, cycles }: BenchOptions,
  areaOf: AreaOf,
): Promise<BenchSummary> {
  refuseUnlessVirtio(config, { driver, cycles });
  await clearSummary(out);
  return writeSummary(out, {
    ...(await (config.delivery === "virtio" ? benchVirtio(config, { driver, cycles }) : benchStream(config))),
    baselineArea: await baselineArea(config, areaOf),
    config: optionsOf(config),
  });
}
