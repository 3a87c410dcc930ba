import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { defaultSettings } from "../../hdl/rsc/geometry.js";
import { coreVerilog } from "../../hdl/rsc/core.js";
import type { FeedOptions } from "../../testbench/capture/feed.js";
import { captureName, readChunks, type CaptureSource } from "../../testbench/capture/reader.js";
import type { SimSummary } from "../../testbench/report/summary.js";
import type { Config } from "../config/index.js";
import { CaptureRun } from "../../testbench/sim/capture/capture-run.js";
import { cachedFolder, contentKey } from "../../tools/index.js";
import { GENERATOR_VERSION } from "../../hdl/rsc/version.js";

/** A capture that can be read once for each point. */
export interface StoredCapture {
  readonly path: string;
  readonly name: string;
  readonly digest: string;
}

/** Hashes the capture. What can be read only once, such as a pipe, is copied into `scratch`. */
export async function storeCapture(source: CaptureSource, scratch: string): Promise<StoredCapture> {
  const isFile =
    typeof source === "string" && source !== "-" && (await stat(source).catch(() => {}))?.isFile();
  const path = isFile ? source : join(scratch, "capture");
  if (!isFile) await pipeline(readChunks(source), createWriteStream(path));
  const hash = createHash("sha256");
  for await (const chunk of readChunks(path)) hash.update(chunk);
  return { path, name: captureName(source), digest: hash.digest("hex") };
}

/** Runs the capture through one core, unless the cache has that result for the same Verilog. */
export async function runPoint(
  config: Config,
  capture: StoredCapture,
  options: FeedOptions,
): Promise<{ summary: SimSummary; isCached: boolean }> {
  const { pace = "line-rate", to, repairChecksums = false, fillTruncated = false } = options;
  const feed = { pace, to, repairChecksums, fillTruncated };
  const verilog = coreVerilog({ ...config, resetSettings: defaultSettings(config) }).map(({ text }) => text);
  const key = contentKey(GENERATOR_VERSION, capture.digest, JSON.stringify([config, feed]), ...verilog);
  let isCached = true;
  const folder = await cachedFolder("sweep-points", key, async (empty) => {
    isCached = false;
    const summary = await new CaptureRun(config, capture.path, { ...feed, name: capture.name }).run();
    await writeFile(join(empty, "summary.json"), JSON.stringify(summary));
  });
  const stored = JSON.parse(await readFile(join(folder, "summary.json"), "utf8")) as SimSummary;
  return { summary: { ...stored, capture: { ...stored.capture, name: capture.name } }, isCached };
}
