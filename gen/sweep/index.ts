import { availableParallelism } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import type { FeedOptions } from "../../testbench/capture/feed.js";
import type { CaptureSource } from "../../testbench/capture/reader.js";
import type { SimSummary } from "../../testbench/report/summary.js";
import { sweepPage } from "../../testbench/report/sweep-page.js";
import {
  smallestNearBest,
  type SweepPoint,
  type SweepSummary,
} from "../../testbench/report/sweep-summary.js";
import { sweepCsv } from "../../testbench/report/sweep-table.js";
import { resolveConfig, type Config, type Options } from "../config/index.js";
import { synthesize, type Family } from "../synth/index.js";
import { makeFolder, UsageError, withTempFolder, writeFileAtomic } from "../../tools/index.js";
import { hashedCapture, runPoint, type StoredCapture } from "./points.js";

export interface SweepOptions extends FeedOptions {
  /** Every pair of these two is a point. A list that is left out is the configuration's one value. */
  readonly flows?: readonly number[];
  readonly bufferKib?: readonly number[];
  /** Takes the place of `bufferKib` with virtio. */
  readonly queueSize?: readonly number[];
  /** Also measures each point's area, for this family. */
  readonly synth?: Family;
  /** How many points run at once. By default one for each processor. */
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

interface Measured {
  readonly point: SweepPoint;
  readonly run: SimSummary;
  readonly isCached: boolean;
}

const MOST_POINTS = 256;

function configsOf(base: Options, options: SweepOptions): Config[] {
  const sorted = (list: readonly number[]): number[] => [...new Set(list)].sort((a, b) => a - b);
  const flowCounts = options.flows ? sorted(options.flows) : [base.flows];
  const bufferSizes = options.bufferKib ? sorted(options.bufferKib) : [base.bufferKib];
  const queueSizes = options.queueSize ? sorted(options.queueSize) : [base.queueSize];
  const count = flowCounts.length * bufferSizes.length * queueSizes.length;
  if (count < 1 || count > MOST_POINTS) {
    throw new UsageError(
      `A sweep has 1 to ${MOST_POINTS} points, not ${count}. Change --flows or --${options.queueSize ? "queue-size" : "buffer-kib"}.`,
    );
  }
  return flowCounts.flatMap((flows) =>
    bufferSizes.flatMap((bufferKib) =>
      queueSizes.map((queueSize) => resolveConfig({ ...base, flows, bufferKib, queueSize })),
    ),
  );
}

async function measure(config: Config, capture: StoredCapture, options: SweepOptions): Promise<Measured> {
  const { summary: run, isCached } = await runPoint(config, capture, options);
  const synthesis = options.synth && (await synthesize(config, { family: options.synth }));
  const area = synthesis
    ? { luts: synthesis.luts, flipFlops: synthesis.flipFlops, blockRamKib: synthesis.blockRamKib }
    : null;
  const { flows, bufferKib, queueSize } = config;
  const sizes = queueSize ? { flows, bufferKib: 0, queueSize } : { flows, bufferKib };
  const { framesIn, framesOut, framesDropped, ratio, stallCycles, latency } = run;
  const point = { ...sizes, framesIn, framesOut, framesDropped, ratio, stallCycles, latency, area };
  return { point, run, isCached };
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

function summarise(measured: readonly Measured[], family: Family | undefined): SweepSummary {
  const points = measured.map(({ point }) => point);
  const choice = smallestNearBest(points);
  const { capture, options, best, warnings, mainCause, config } = measured[points.indexOf(choice)].run;
  return {
    formatVersion: 1,
    points,
    choice,
    best,
    family: family ?? null,
    warnings,
    mainCause,
    capture,
    options,
    config,
  };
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
 * Runs one capture through the Verilog of several sizes of core. `base` has the options that all share.
 * Each point is cached as it finishes, so a sweep that was interrupted goes on where it stopped.
 */
export async function sweep(
  base: Options,
  source: CaptureSource,
  options: SweepOptions,
): Promise<SweepResult> {
  const { jobs = availableParallelism(), out } = options;
  if (!Number.isInteger(jobs) || jobs < 1) throw new UsageError("--jobs must be a whole number from 1 up.");
  const configs = configsOf(base, options);
  const measured = await withTempFolder(async (scratch) => {
    const capture = await hashedCapture(source, scratch);
    if (out !== undefined) await makeFolder(out);
    let done = 0;
    return mapInParallel(configs, jobs, async (config) => {
      const result = await measure(config, capture, options);
      options.onPoint?.(result.point, ++done, configs.length);
      return result;
    });
  });
  const summary = summarise(measured, options.synth);
  const files = out === undefined ? [] : await writeFiles(summary, out);
  return { summary, files, cachedPoints: measured.filter(({ isCached }) => isCached).length };
}
