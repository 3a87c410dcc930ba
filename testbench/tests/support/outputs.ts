import { runTrial } from "../../cosim/trial.js";
import { runModel } from "../../sim/index.js";
import type { OutputFrame, RunOptions, Step } from "../../sim/types.js";
import { CORES, type CoreName } from "./cores.js";

/** The golden model alone, without tunnels and UDP or with them; or the Verilog of one of the shared cores. */
export type Engine = "model" | "overlayModel" | CoreName;

/**
 * Runs frames or steps, with the timers off unless the options say otherwise, and collects what leaves.
 * On the Verilog, every check of the regression applies.
 */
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
  const summary =
    engine === "model" || engine === "overlayModel"
      ? await runModel(engine === "model" ? CORES["10g"] : CORES.overlays, steps, complete)
      : (await runTrial(CORES[engine], { steps, conditions: {} }, complete)).summary;
  return { outputs, summary };
}

/** Each output frame as its inputs and its reason, as in "1,2 flush". */
export const shapesOf = (outputs: OutputFrame[]) =>
  outputs.map(({ inputs, reason }) => `${inputs} ${reason}`);
