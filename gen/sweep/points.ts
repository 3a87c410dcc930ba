import { createHash } from "node:crypto";
import { coreVerilog } from "../../hdl/rsc/core.js";
import { feedSettings, type FeedOptions } from "../../testbench/capture/feed.js";
import {
  openCapture,
  storeCapture,
  type Capture,
  type CaptureSource,
} from "../../testbench/capture/reader.js";
import type { RunFindings } from "../../testbench/report/summary.js";
import type { Config } from "../config/index.js";
import { CaptureRun } from "../../testbench/sim/capture/capture-run.js";
import { hardwareOf, runnerFor } from "../../testbench/sim/capture/runner.js";
import { cachedResult, contentKey } from "../../tools/index.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";

/** A capture that can be read once for each point. */
export interface StoredCapture extends Capture {
  readonly digest: string;
}

/** Hashes the capture. What can be read only once, such as a pipe, is copied into `scratch`. */
export async function hashedCapture(source: CaptureSource, scratch: string): Promise<StoredCapture> {
  const capture = await openCapture(source);
  await storeCapture(capture, scratch);
  const digests: string[] = [];
  for (const part of capture.parts) {
    const hash = createHash("sha256");
    for await (const chunk of part.chunks()) hash.update(chunk);
    digests.push(hash.digest("hex"));
  }
  return { ...capture, digest: digests.join() };
}

type PointRunner = (config: Config) => Promise<{ run: RunFindings; isCached: boolean }>;

/** Runs the capture through one core under any settings, unless the cache has that result for the same Verilog. */
export function pointsOf(core: Config, capture: StoredCapture, options: FeedOptions): PointRunner {
  const feed = feedSettings(options);
  const verilog = coreVerilog(hardwareOf(core)).map(({ text }) => text);
  const runner = runnerFor(core);
  return async (config) => {
    const key = contentKey(GENERATOR_VERSION, capture.digest, JSON.stringify([config, feed]), ...verilog);
    let isCached = true;
    const text = await cachedResult("sweep-points", key, "run.json", async () => {
      isCached = false;
      return JSON.stringify(await new CaptureRun(config, feed, runner).run(capture));
    });
    const stored = JSON.parse(text.toString()) as RunFindings;
    return { run: { ...stored, capture: { ...stored.capture, name: capture.name } }, isCached };
  };
}
