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
import {
  hostWireRate,
  measureLengths,
  measureTransmit,
  type LengthRate,
  type TransmitRate,
} from "./host-rate.js";
import { hasRoomForRoundRobin, isOfCommonSize, roundRobins } from "./host-workloads.js";
import { overlayMixes } from "./overlays.js";
import { roundRobin } from "./targets.js";
import { optionsOf, type Config, type SpeltOptions } from "../../hdl/rsc/config.js";
import { clearSummary, withProgress, writeSummary, type SummaryHead } from "../../tools/index.js";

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

export interface BenchSummary extends SummaryHead, WireRate {
  /** False when a target is missed by a core whose sizes allow it. */
  readonly passed: boolean;
  /** Whether the buffer is large enough that no traffic stalls the input. Never with virtio. */
  readonly promisesLineRate: boolean;
  readonly targets: readonly Target[];
  readonly workloads: readonly BenchRow[];
  /** This and the next only with virtio. */
  readonly lengths?: readonly LengthRate[];
  readonly transmit?: readonly TransmitRate[];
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

async function benchVirtio(config: Config): Promise<Findings> {
  const all = [
    loneFrames(config),
    ...roundRobins(config),
    ...streams(config).filter(isOfCommonSize),
    crowded(config),
  ];
  const [lone, ...workloads] = await benchRows(config, all);
  const lengths = await withProgress("Measuring frame lengths", (progress) =>
    measureLengths(config, (name) => progress.update(name)),
  );
  const target = roundRobin(workloads[0], config);
  return {
    passed: target.met || !hasRoomForRoundRobin(config),
    promisesLineRate: false,
    ...hostWireRate(config, lengths),
    targets: [target],
    workloads,
    lengths,
    transmit: await withProgress("Transmitting", () => measureTransmit(config)),
    loneFrames: lone,
  };
}

export async function runBench(config: Config, { out }: BenchOptions, areaOf: AreaOf): Promise<BenchSummary> {
  await clearSummary(out);
  return writeSummary(out, {
    ...(await (config.delivery === "virtio" ? benchVirtio : benchStream)(config)),
    baselineArea: await baselineArea(config, areaOf),
    config: optionsOf(config),
  });
}
