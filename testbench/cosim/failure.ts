import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { encodePcap } from "../capture/writer.js";
import { failureOf, shrink } from "./shrink.js";
import { nameOf, trialOf, type Test } from "./tests.js";
import { buildSimulator, type BuildOptions } from "../sim/index.js";
import type { Config } from "../../hdl/rsc/config.js";
import { CheckFailure, UsageError, withProgress, writeFileAtomic } from "../../tools/index.js";
import { encodeCase, type SavedCase } from "./saved-case.js";

export interface Places {
  /** The folder to write to. */
  readonly out: string;
  /** A folder of Verilog files to check in place of the generated ones. They must fit the configuration. */
  readonly rtl?: string;
}

export interface SavedFailure {
  readonly test: Test;
  /** What the shrunk case fails with. */
  readonly message: string;
  readonly frames: number;
  /** Holds case.json, frames.pcap, waveform.vcd and replay.sh. */
  readonly folder: string;
  readonly replayCommand: string;
}

/** A cycle of a waveform takes up to a few kilobytes. */
const tracedIn = (folder: string): { quickBuild: true; tracePath: string; traceCycles: number } => ({
  quickBuild: true,
  tracePath: join(folder, "waveform.vcd"),
  traceCycles: 100_000,
});

/** For a POSIX shell. */
export function commandLine(flags: Readonly<Record<string, string | number | undefined>>): string {
  const words = Object.entries(flags).flatMap(([flag, value]) => {
    if (value === undefined) return [];
    const text = String(value);
    const word = /^[\w./][\w./:+@-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
    return `--${flag}${text.startsWith("-") ? "=" : " "}${word}`;
  });
  return ["npx rscgen cosim", ...words].join(" ");
}

export async function readVerilog(rtl: string | undefined): Promise<BuildOptions["verilog"]> {
  if (rtl === undefined) return undefined;
  const names = (await readdir(rtl).catch(() => [])).filter((name) => name.endsWith(".v")).sort();
  if (names.length === 0) {
    throw new UsageError(`There are no .v files in ${rtl}. Name the rtl folder that rscgen generate wrote.`);
  }
  return Promise.all(names.map(async (name) => ({ name, text: await readFile(join(rtl, name), "utf8") })));
}

/** Shrinks a failed test and writes it out. Nothing if the failure does not come again. */
export async function saveFailure(
  config: Config,
  test: Test,
  { out, rtl }: Places,
  build: BuildOptions,
): Promise<SavedFailure | undefined> {
  const small = await withProgress(`Shrinking ${nameOf(test)}`, (progress) =>
    shrink(config, trialOf(test, config), build, (steps) => progress.update(`${steps} steps`)),
  );
  if (!small) return undefined;

  const { message } = small.failure;
  const folder = join(out, `${test.kind}-${test.seed}`);
  const frames = small.steps.filter((step) => step.kind === "frame");
  const replayCommand = commandLine({ replay: join(folder, "case.json"), rtl, out: folder });
  await writeFileAtomic(join(folder, "case.json"), encodeCase({ ...small, config }, message));
  await writeFileAtomic(join(folder, "frames.pcap"), encodePcap(frames));
  await writeFileAtomic(join(folder, "replay.sh"), `${replayCommand}\n`);
  await failureOf(config, small, { ...build, ...tracedIn(folder) });
  return { test, message, frames: frames.length, folder, replayCommand };
}

export interface Replay {
  /** Absent if the case passes. */
  readonly failure: string | undefined;
  readonly waveform: string;
}

export async function replay(saved: SavedCase, { out, rtl }: Places): Promise<Replay> {
  const options = { verilog: await readVerilog(rtl), ...tracedIn(out) };
  await buildOrRefuse(saved.config, options);
  return { failure: (await failureOf(saved.config, saved, options))?.message, waveform: options.tracePath };
}

/** The user's own Verilog is an input, so it is bad input when it does not compile. */
export async function buildOrRefuse(
  config: Config,
  options: Parameters<typeof buildSimulator>[1] = {},
): Promise<void> {
  await buildSimulator(config, options).catch((error: unknown) => {
    if (!options.verilog || !(error instanceof CheckFailure)) throw error;
    throw new UsageError(`${error.message}\nGive the options that these Verilog files were generated with.`);
  });
}
