import { Sample } from "../../testbench/capture/sample.js";
import { Selection } from "../../testbench/capture/selection.js";
import type { RunFindings } from "../../testbench/report/summary.js";
import { sameTimers, type SweepPoint, type SweepSummary } from "../../testbench/report/sweep-summary.js";
import { generateCommand } from "../config/command.js";
import type { Config } from "../config/index.js";
import { advise } from "../sim/advice.js";
import { outcomeOf, Trials } from "../sim/trials.js";
import { publishedArea } from "./areas.js";
import type { StoredCapture } from "./points.js";

export interface Measured {
  readonly point: SweepPoint;
  readonly config: Config;
  readonly run: RunFindings;
  readonly isCached: boolean;
}

/** The sweep has tried room and timers. The model tries the rest: options that mend the capture, or merge more kinds. */
async function adviceFor(
  { config, run }: Measured,
  capture: StoredCapture,
): Promise<Pick<SweepSummary, "advice" | "triedOn">> {
  const [sample, selection] = [new Sample(), new Selection(run.options)];
  for await (const frame of selection.frames(capture)) {
    if (selection.judge(frame) === undefined) sample.add(frame, false);
    if (sample.isFull) break;
  }
  const trials = new Trials({ name: capture.name, held: sample.all }, config, run.options, "model");
  const base = await trials.asItIs();
  const triedOn = { frames: base.framesIn, isWhole: sample.isWhole, ...outcomeOf(base) };
  return { advice: await advise(trials, run, base), triedOn };
}

function largerCore(choice: SweepPoint, all: readonly Measured[]): SweepSummary["largerCore"] {
  const sizes = ["flows", "bufferKib", "queueSize"] as const;
  for (const { point, config } of all) {
    const isLarger = sizes.every((size) => (point[size] ?? 0) >= (choice[size] ?? 0));
    const area = isLarger && sameTimers(point, choice) && publishedArea(config);
    if (area) return { point, area };
  }
  return null;
}

export async function summarise(
  chosen: Measured,
  all: readonly Measured[],
  stored: StoredCapture,
  sweep: Pick<SweepSummary, "points" | "family" | "maxDelayUs">,
): Promise<SweepSummary> {
  const { point: choice, config } = chosen;
  const { capture, options, best, warnings, warningCodes, limit, mainCause } = chosen.run;
  const { family } = sweep;
  const area = choice.area && family ? { family, ...choice.area } : publishedArea(config);
  return {
    formatVersion: 1,
    ...sweep,
    choice,
    command: generateCommand(config),
    area,
    largerCore: area ? null : largerCore(choice, all),
    ...(await adviceFor(chosen, stored)),
    ...{ best, warnings, warningCodes, limit, mainCause, capture, options, config },
  };
}
