import { enableBits } from "../../hdl/rsc/params.js";
import type {
  Advice,
  HostLoad,
  Prospect,
  RunFindings,
  SimSummary,
  TrialPart,
} from "../../testbench/report/summary.js";
import type { CaptureRun } from "../../testbench/sim/capture/capture-run.js";
import type { Runner } from "../../testbench/sim/capture/runner.js";
import { generateCommand } from "../config/command.js";
import type { Config } from "../config/index.js";
import { advise } from "./advice.js";
import { outcomeOf, Trials } from "./trials.js";

function prospectsIn(advice: readonly Advice[], part: TrialPart): Prospect[] {
  return (["udp", "tunnels"] as const).flatMap((traffic) => {
    const found = advice.findLast(({ flags }) => flags.includes(`--${traffic}`));
    if (!found) return [];
    const { flags, framesIn, framesOut } = found;
    return [{ traffic, flags: flags.join(" "), framesIn, framesOut, saved: part.framesOut - framesOut }];
  });
}

/** Adds to a run what a user needs to choose a core: its command, the host's load, and options that were tried. */
export async function decide(
  config: Config,
  { sample, runner }: CaptureRun,
  whole: RunFindings,
  wantsAdvice: boolean,
): Promise<SimSummary> {
  const frames = { name: "other options", held: sample.all };
  const trialsOn = (core: Runner): Trials => new Trials(frames, config, whole.options, whole.engine, core);
  const trials = trialsOn(runner);
  const isDriven = config.delivery === "virtio" && whole.engine === "verilator";
  const base = sample.isWhole || !(wantsAdvice || isDriven) ? whole : await trials.asItIs();
  const part = { frames: base.framesIn, isWhole: sample.isWhole, ...outcomeOf(base) };

  let host: HostLoad = whole.host;
  if (isDriven) {
    const unmerged = await trialsOn((steps, options) =>
      runner(steps, { ...options, settings: { ...options.settings, ...enableBits(config, false) } }),
    ).asItIs();
    const taken = (run: RunFindings): number => run.host.interrupts?.with ?? 0;
    host = { ...host, interrupts: { with: taken(base), without: taken(unmerged), drivenOn: part } };
  }
  const advice = wantsAdvice ? await advise(trials, whole, base) : [];
  return {
    ...whole,
    capture: { ...whole.capture, prospects: prospectsIn(advice, part) },
    host,
    command: generateCommand(config),
    advice,
    triedOn: wantsAdvice ? part : null,
  };
}
