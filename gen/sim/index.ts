import { join } from "node:path";
import { openCapture, type CaptureSource } from "../../testbench/capture/reader.js";
import { counted } from "../../testbench/report/format.js";
import { Follower } from "../../testbench/report/follow.js";
import { simPage } from "../../testbench/report/sim-page.js";
import { ENGINES, type SimSummary } from "../../testbench/report/summary.js";
import type { Config } from "../../hdl/rsc/config.js";
import { CheckFailure, clearSummary, UsageError } from "../../tools/index.js";
import { CaptureRun, type CaptureRunOptions } from "../../testbench/sim/capture/capture-run.js";
import { SimFiles } from "../../testbench/sim/capture/files.js";
import { decide } from "./decide.js";

export interface SimOptions extends CaptureRunOptions {
  /** The folder for out.pcap, units.jsonl, summary.json and report.html. Without it nothing is written. */
  readonly out?: string;
  /** Also writes the waveform trace.vcd there. */
  readonly trace?: boolean;
  /** The number of a frame whose fate is to be explained. */
  readonly explain?: number;
  /** False tries no other options. */
  readonly advice?: boolean;
}

export interface SimResult {
  readonly summary: SimSummary;
  /** The paths that were written. */
  readonly files: readonly string[];
  /** Lines about the frame that `explain` names. */
  readonly explanation?: readonly string[];
}

function checkOptions({ engine, trace, out, explain }: SimOptions): void {
  if (engine !== undefined && !ENGINES.includes(engine)) {
    throw new UsageError(`engine must be one of ${ENGINES.join(", ")}.`);
  }
  if (trace && engine === "model")
    throw new UsageError("--trace needs the Verilog. Leave out --engine model.");
  if (trace && out === undefined) throw new UsageError("trace needs a folder to write to. Give out as well.");
  if (explain !== undefined && !(Number.isSafeInteger(explain) && explain > 0)) {
    throw new UsageError("--explain takes the number of a frame, counted from 1 as in Wireshark.");
  }
}

/** Runs a capture through a core. Throws a UsageError for bad input, and a CheckFailure if the Verilog errs. */
export async function simulateCapture(
  config: Config,
  source: CaptureSource,
  options: SimOptions = {},
): Promise<SimResult> {
  checkOptions(options);
  const { out, explain } = options;
  const run = new CaptureRun(config, options);
  const follower = explain === undefined ? undefined : new Follower(explain, config.clockMhz);
  const tracePath = options.trace && out !== undefined ? join(out, "trace.vcd") : undefined;
  const capture = await openCapture(source, options.name);
  let files: SimFiles | undefined;
  try {
    const findings = await run.run(capture, {
      onStart: async () => void (files = out === undefined ? undefined : await SimFiles.open(out, source)),
      onOutput: (frame, timeNs) => files?.add(frame, timeNs),
      follower,
      tracePath,
    });
    const explanation = follower?.lines;
    if (follower && !explanation) {
      throw new UsageError(
        `--explain ${explain} names no packet of ${findings.capture.name}, which has ` +
          `${counted(findings.capture.frames, "frame")}. Give a frame number as Wireshark shows it.`,
      );
    }
    const summary = await decide(config, run, findings, options.advice ?? true);
    const written = files?.publish(summary, simPage(summary, run.tally)) ?? [];
    return { summary, files: tracePath ? [...written, tracePath] : written, explanation };
  } catch (error) {
    // Bad input leaves an earlier run's files whole, but faulty Verilog must not leave a pass behind.
    if (error instanceof CheckFailure) await clearSummary(out);
    throw error;
  } finally {
    files?.close();
    for (const part of capture.parts) part.close();
  }
}
