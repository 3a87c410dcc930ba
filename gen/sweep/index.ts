import { availableParallelism } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { defaultSettings } from "../../hdl/rsc/geometry.js";
import type { FeedOptions } from "../../testbench/capture/feed.js";
import type { CaptureSource } from "../../testbench/capture/reader.js";
import type { Timers } from "../../testbench/report/format.js";
import { sweepPage } from "../../testbench/report/sweep-page.js";
import type { SweepPoint, SweepSummary } from "../../testbench/report/sweep-summary.js";
import { sweepCsv } from "../../testbench/report/sweep-table.js";
import { hardwareOf } from "../../testbench/sim/capture/runner.js";
import { resolveConfig, type Config, type Options } from "../config/index.js";
import { synthesize, type Family } from "../synth/index.js";
import { makeFolder, UsageError, withTempFolder, writeFileAtomic } from "../../tools/index.js";
import { choose, DEFAULT_MAX_DELAY_US } from "./choice.js";
import { hashedCapture, pointsOf, type StoredCapture } from "./points.js";
import { summarise, type Measured } from "./summary.js";

export interface SweepOptions extends FeedOptions {
  /** Every pair of these two is a size. A list that is left out is the configuration's one value. */
  readonly flows?: readonly number[];
  readonly bufferKib?: readonly number[];
  /** Takes the place of `bufferKib` with virtio. */
  readonly queueSize?: readonly number[];
  /** Each size is run with each of these, and each such run is a point. By default the configuration's timers. */
  readonly timers?: readonly Partial<Timers>[];
  /** The choice keeps the 99th percentile of the delay within this, if any timers do. By default 250. */
  readonly maxDelayUs?: number;
  /** Also measures each size's area, for this family. */
  readonly synth?: Family;
  /** How many sizes run at once. By default one for each processor. */
  readonly jobs?: number;
  /** The folder for sweep.csv, sweep.json and sweep.html. Without it nothing is written. */
  readonly out?: string;
  /** Called as each point finishes. */
  readonly onPoint?: (point: SweepPoint, done: number, all: number) => void;
}

export interface SweepResult {
  readonly summary: SweepSummary;
  readonly files: readonly string[];
  /** How many points were not simulated again, because an earlier sweep had finished them. */
  readonly cachedPoints: number;
}

const MOST_POINTS = 1024;

/** For each size, a configuration for each pair of timers. */
function configsOf(base: Options, options: SweepOptions): Config[][] {
  const { timers = [{}] } = options;
  const sorted = (list: readonly number[]): number[] => [...new Set(list)].sort((a, b) => a - b);
  const flowCounts = options.flows ? sorted(options.flows) : [base.flows];
  const bufferSizes = options.bufferKib ? sorted(options.bufferKib) : [base.bufferKib];
  const queueSizes = options.queueSize ? sorted(options.queueSize) : [base.queueSize];
  const count = flowCounts.length * bufferSizes.length * queueSizes.length * timers.length;
  if (count < 1 || count > MOST_POINTS) {
    throw new UsageError(
      `A sweep has 1 to ${MOST_POINTS} points, not ${count}. Change --flows, --${options.queueSize ? "queue-size" : "buffer-kib"} or the timers.`,
    );
  }
  return flowCounts.flatMap((flows) =>
    bufferSizes.flatMap((bufferKib) =>
      queueSizes.map((queueSize) =>
        timers.map((pair) => resolveConfig({ ...base, flows, bufferKib, queueSize, ...pair })),
      ),
    ),
  );
}

async function measureSize(
  configs: readonly Config[],
  capture: StoredCapture,
  options: SweepOptions,
  onPoint: (point: SweepPoint) => void,
): Promise<Measured[]> {
  const [core] = configs;
  const synthesis = options.synth && (await synthesize(hardwareOf(core), { family: options.synth }));
  const area = synthesis
    ? { luts: synthesis.luts, flipFlops: synthesis.flipFlops, blockRamKib: synthesis.blockRamKib }
    : null;
  const { flows, bufferKib, queueSize } = core;
  const sizes = queueSize ? { flows, bufferKib: 0, queueSize } : { flows, bufferKib };
  const runPoint = pointsOf(core, capture, options);
  const measured: Measured[] = [];
  for (const config of configs) {
    const { run, isCached } = await runPoint(config);
    const { idleTimeoutUs, maxAgeUs } = config.resetSettings;
    const { framesIn, framesOut, framesDropped, ratio, stallCycles, latency } = run;
    const figures = { framesIn, framesOut, framesDropped, ratio, stallCycles, latency, area };
    const point = { ...sizes, idleTimeoutUs, maxAgeUs, ...figures };
    measured.push({ point, config, run, isCached });
    onPoint(point);
  }
  return measured;
}

/** After a failure no more is started, and what is under way finishes, so that it reaches the cache. */
async function mapInParallel<T, R>(
  items: readonly T[],
  jobs: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const limit = pLimit(jobs);
  const failures: unknown[] = [];
  const results: R[] = [];
  await limit.map(items, async (item, index) => {
    try {
      if (failures.length === 0) results[index] = await work(item);
    } catch (error) {
      failures.push(error);
    }
  });
  if (failures.length > 0) throw failures[0];
  return results;
}

async function writeFiles(summary: SweepSummary, out: string): Promise<string[]> {
  const files = [
    [join(out, "sweep.csv"), sweepCsv(summary)],
    [join(out, "sweep.json"), `${JSON.stringify(summary, null, 2)}\n`],
    [join(out, "sweep.html"), sweepPage(summary)],
  ];
  for (const [path, text] of files) await writeFileAtomic(path, text);
  return files.map(([path]) => path);
}

/**
 * Runs one capture through the Verilog of several sizes of core, and chooses one. `base` has the options that all share.
 * Each point is cached as it finishes, so a sweep that was interrupted goes on where it stopped.
 */
export async function sweep(
  base: Options,
  source: CaptureSource,
  options: SweepOptions,
): Promise<SweepResult> {
  const { jobs = availableParallelism(), maxDelayUs = DEFAULT_MAX_DELAY_US, out } = options;
  if (!Number.isInteger(jobs) || jobs < 1) throw new UsageError("--jobs must be a whole number from 1 up.");
  if (!(maxDelayUs > 0)) throw new UsageError("--max-delay-us must be a number above 0.");
  const sizes = configsOf(base, options);
  return withTempFolder(async (scratch) => {
    const capture = await hashedCapture(source, scratch);
    if (out !== undefined) await makeFolder(out);
    let done = 0;
    const onPoint = (point: SweepPoint): void => options.onPoint?.(point, ++done, sizes.flat().length);
    const bySize = await mapInParallel(sizes, jobs, (configs) =>
      measureSize(configs, capture, options, onPoint),
    );
    const measured = bySize.flat();
    const points = measured.map(({ point }) => point);
    const choice = choose(points, defaultSettings(sizes[0][0]), maxDelayUs);
    const facts = { points, family: options.synth ?? null, maxDelayUs };
    const summary = await summarise(measured[points.indexOf(choice)], measured, capture, facts);
    const files = out === undefined ? [] : await writeFiles(summary, out);
    return { summary, files, cachedPoints: measured.filter(({ isCached }) => isCached).length };
  });
}
