import { gunzipSync, gzipSync } from "node:zlib";
import {
  BUNDLED_YOSYS,
  cachedResult,
  CheckFailure,
  contentKey,
  runYosys,
  withProgress,
  type Yosys,
} from "../../tools/index.js";
import type { JsonModule } from "./netlist.js";

export interface JobSettings {
  /** By default the bundled one. */
  readonly yosys?: Yosys;
  readonly timeoutMs?: number;
  /** Is given each log and script by its file name, also when the run fails. */
  readonly keep?: (name: string, text: string) => Promise<void>;
}

export interface NetlistJob {
  readonly label: string;
  readonly commands: readonly string[];
  readonly files: Readonly<Record<string, string>>;
  readonly top: string;
  /** The part of `top` that is wanted back, as a Yosys pattern. */
  readonly selection: string;
  readonly scriptName: string;
  readonly logName: string;
}

export interface JobResult {
  readonly module: JsonModule;
  readonly log: string;
}

async function outputOf(script: string, job: NetlistJob, settings: JobSettings): Promise<string> {
  return withProgress(job.label, async (progress) => {
    const { error, timedOut, log } = await runYosys({
      script,
      files: job.files,
      yosys: settings.yosys,
      timeoutMs: settings.timeoutMs,
      onOutput(text) {
        const pass = /^[\d.]+ Executing (\w+) pass/m.exec(text)?.[1];
        if (pass) progress.update(pass.toLowerCase());
      },
    });
    if (error === undefined) return log;
    await settings.keep?.(job.logName, log);
    const remedy = timedOut ? "Raise --timeout-min." : `See ${job.logName}.`;
    throw new CheckFailure(`Yosys failed: ${error}\n${remedy}`);
  });
}

/** Runs a job in a Yosys process of its own, or takes its result from the cache. */
export async function runNetlistJob(job: NetlistJob, settings: JobSettings): Promise<JobResult> {
  const script = `${job.commands.join("\n")}\n`;
  // The log and the netlist come as one text, because the bundled Yosys writes large files very slowly.
  const printing = `${script}json ${job.selection}`;
  const { identity } = settings.yosys ?? BUNDLED_YOSYS;
  const key = contentKey(identity, printing, ...Object.values(job.files));
  const packed = await cachedResult("synth", key, "output.gz", async () =>
    gzipSync(await outputOf(printing, job, settings)),
  );

  const output = gunzipSync(packed).toString();
  const [start, end] = [output.lastIndexOf("\n{\n"), output.lastIndexOf("\n}\n") + "\n}".length];
  const { modules } = JSON.parse(output.slice(start, end)) as { modules: Record<string, JsonModule> };
  const log = output.slice(0, start) + output.slice(end);
  await settings.keep?.(job.scriptName, script);
  await settings.keep?.(job.logName, log);
  return { module: modules[job.top], log };
}
