import { runModel, simulate } from "../../sim/index.js";
import type { OutputFrame, RunOptions, Step } from "../../sim/types.js";
import { CORES, type CoreName } from "./cores.js";

/** The golden model alone, or the Verilog of one of the shared cores. */
export type Engine = "model" | CoreName;

/** Runs frames or steps, with the timers off unless the options say otherwise, and collects what leaves. */
export async function outputsOf(
  engine: Engine,
  input: Iterable<Step | Uint8Array>,
  options: RunOptions = {},
) {
  const outputs: OutputFrame[] = [];
  const steps = [...input].map((item): Step => ("kind" in item ? item : { kind: "frame", bytes: item }));
  const complete = {
    ...options,
    settings: { idleTimeoutUs: 0, maxAgeUs: 0, ...options.settings },
    onOutput: (output: OutputFrame) => void outputs.push({ ...output, bytes: Uint8Array.from(output.bytes) }),
  };
  const summary = await (engine === "model"
    ? runModel(CORES["10g"], steps, complete)
    : simulate(CORES[engine], steps, complete));
  return { outputs, summary };
}
