import { expect } from "vitest";
import yargs from "yargs";
import { addCaptureFlags, feedOptionsOf } from "../../../gen/commands/capture-flags.js";
import { addConfigFlags, optionsFromFlags } from "../../../gen/config/flags.js";
import { resolveConfig, simulateCapture, type SimOptions, type SimSummary } from "../../../gen/index.js";
import { pcap } from "./files.js";
import { timed } from "./shapes.js";

export const fileOf = (frames: Uint8Array[]) => pcap(timed(frames));

export const apart = (frames: Uint8Array[], us: number) =>
  pcap(frames.map((bytes, at) => ({ bytes, ticks: BigInt(us * at) })));

/** Runs `sim` with these flags, by default on the model. */
export async function sim(file: Buffer, flags = "", options: SimOptions = {}) {
  const words = flags.split(" ").filter(Boolean);
  const parser = yargs().parserConfiguration({ "duplicate-arguments-array": false });
  const args = await addCaptureFlags(addConfigFlags(parser)).exitProcess(false).parse(words);
  const config = resolveConfig(await optionsFromFlags(args, []));
  return (await simulateCapture(config, file, { ...feedOptionsOf(args), engine: "model", ...options }))
    .summary;
}

/** The first run, and the run with its best advice added, which must give what the advice said. */
export async function followAdvice(file: Buffer, flags = "", options: SimOptions = {}) {
  const first = await sim(file, flags, options);
  const [{ flags: added, framesIn, framesOut }] = first.advice;
  const then = await sim(file, `${flags} ${added.join(" ")}`, { ...options, advice: false });
  expect(then).toMatchObject({ framesIn, framesOut });
  return { first, added: added.join(" "), then, frames: [framesIn, framesOut] };
}

export const advisedFlags = ({ advice }: SimSummary) => advice.map(({ flags }) => flags.join(" "));
