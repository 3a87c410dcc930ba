import { defaultSettings } from "../../../hdl/rsc/geometry.js";
import type { CoreParams } from "../../../hdl/rsc/params.js";
import { formatCount, UsageError } from "../../../tools/index.js";
import type { Engine } from "../../report/summary.js";
import { runModel, simulate, type RunOptions, type RunSummary, type Step } from "../index.js";

/** One core, which runs any steps under any settings. */
export type Runner = (steps: AsyncIterable<Step>, options: RunOptions) => Promise<RunSummary>;

/** The model alone holds every open unit in memory. Many more frames than this would exhaust the heap. */
const MOST_HELD_FRAMES = 2_000_000;

const tooManyHeld = (): UsageError =>
  new UsageError(
    `With no timers the model would hold over ${formatCount(MOST_HELD_FRAMES)} frames in open units, its limit. ` +
      "Leave out --engine model: the Verilog needs no such room.",
  );

/** Settings go in through the registers, so that trying another one needs no new build. */
export const hardwareOf = <Core extends CoreParams>(core: Core): Core => ({
  ...core,
  resetSettings: defaultSettings(core),
});

export function runnerFor(core: CoreParams, engine: Engine = "verilator"): Runner {
  const hardware = hardwareOf(core);
  if (engine === "verilator") return (steps, options) => simulate(hardware, steps, options);
  return (steps, options) => {
    let heldFrames = 0;
    return runModel(hardware, steps, {
      ...options,
      onDecision: (decision) => {
        if (decision.action !== "dropped" && ++heldFrames > MOST_HELD_FRAMES) throw tooManyHeld();
        options.onDecision?.(decision);
      },
      onOutput: (frame) => {
        heldFrames -= frame.inputs.length;
        options.onOutput?.(frame);
      },
    });
  };
}
