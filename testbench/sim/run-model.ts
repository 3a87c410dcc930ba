import { UsageError } from "../../tools/index.js";
import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import { Coalescer } from "../model/index.js";
import { countersOf, inputFrame, outputFrame } from "./frames.js";
import { SettingsShadow, startingSettings } from "./settings.js";
import type { DropCause, RunOptions, RunSummary, Step, Steps } from "./types.js";
import { isDriverStep } from "./virtio/types.js";

/** Runs the steps, and a last flush, through the golden model alone: with unlimited room, and no time. */
export async function runModel(
  params: CoreParams,
  steps: Steps,
  options: RunOptions = {},
): Promise<RunSummary> {
  const totals = { framesIn: 0, framesOut: 0, framesDropped: 0, beatsIn: 0 };
  const shadow = new SettingsShadow(params);
  let model = start();

  function start(unconfigured = false): Coalescer {
    shadow.reset();
    if (!unconfigured) shadow.write(startingSettings(options.settings));
    return new Coalescer(params, shadow.current, (output) => {
      if (params.delivery === "virtio" && (output.user & 1n) === 1n)
        return drop(output.frames[0].number, "badFrameDrops");
      totals.framesOut++;
      options.onOutput?.(outputFrame(output));
    });
  }

  function drop(frame: number, cause: DropCause): void {
    totals.framesDropped++;
    options.onDrop?.(frame, cause);
  }

  function configure(settings: Partial<Settings>): void {
    for (const { changesTo } of shadow.write(settings)) if (changesTo) model.changeSettings(changesTo);
  }

  function take(step: Step): void {
    if (step.kind === "flush") model.closeAll("flush");
    else if (step.kind === "configure") configure(step.settings);
    else if (step.kind === "reset") model = start(step.unconfigured);
    else if (isDriverStep(step))
      throw new UsageError(`The model alone has no driver for a ${step.kind} step. Simulate the Verilog.`);
    else if (step.kind === "frame") {
      if (step.flushAtBeat !== undefined) model.closeAll("flush");
      const decision = model.accept(inputFrame(step, ++totals.framesIn, params));
      totals.beatsIn += Math.ceil((8 * step.bytes.length) / params.dataWidth) || 1;
      options.onDecision?.(decision);
      if (decision.action === "dropped") drop(decision.frame.number, "lengthDrops");
    }
  }

  if (Symbol.iterator in steps) for (const step of steps) take(step);
  else for await (const step of steps) take(step);
  take({ kind: "flush" });
  return {
    ...totals,
    cycles: 0,
    inputCycles: 0,
    stallCycles: 0,
    evaluatedCycles: 0,
    counters: countersOf(model, 0),
  };
}
