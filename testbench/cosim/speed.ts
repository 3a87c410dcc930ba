import type { CoreParams } from "../../hdl/rsc/params.js";
import { buildSimulator, timeBareModel, type BuildOptions } from "../sim/index.js";
import { planTests, type PlanOptions } from "./plan.js";
import { RANDOM_TEST, trialOf } from "./tests.js";
import { runTrial } from "./trial.js";

export interface Speed {
  readonly frames: number;
  readonly cycles: number;
  /** The Verilated model with its stimulus ready and nothing checked, by processor time. */
  readonly bareCyclesPerSecond: number;
  /** The whole bench (traffic, simulator, model, checks and coverage), by the processor time of both its processes. */
  readonly benchCyclesPerSecond: number;
  /** The same by the clock on the wall: more with two free processors, less on a busy machine. */
  readonly wallCyclesPerSecond: number;
}

/** Times the regression's random tests, one at a time, with the bench and without it. */
export async function measureSpeed(
  params: CoreParams,
  options: PlanOptions & BuildOptions = {},
): Promise<Speed> {
  const tests = planTests({ ...options, only: [RANDOM_TEST], shard: undefined });
  const build = { verilog: options.verilog };
  await buildSimulator(params, build);
  const totals = { frames: 0, cycles: 0, seconds: 0, wallSeconds: 0, bareCycles: 0, bareSeconds: 0 };
  for (const test of tests) {
    const { steps, conditions } = trialOf(test, params);
    const bare = await timeBareModel(params, steps, { ...conditions, ...build });
    totals.bareCycles += bare.evaluatedCycles;
    totals.bareSeconds += bare.seconds;

    const [started, used] = [performance.now(), process.cpuUsage()];
    const onTimed = (seconds: number): void => void (totals.seconds += seconds);
    const { summary } = await runTrial(params, trialOf(test, params), { ...build, onTimed });
    const { user, system } = process.cpuUsage(used);
    totals.seconds += (user + system) / 1e6;
    totals.wallSeconds += (performance.now() - started) / 1000;
    totals.cycles += summary.evaluatedCycles;
    totals.frames += summary.framesIn;
  }
  return {
    frames: totals.frames,
    cycles: totals.cycles,
    bareCyclesPerSecond: totals.bareCycles / totals.bareSeconds,
    benchCyclesPerSecond: totals.cycles / totals.seconds,
    wallCyclesPerSecond: totals.cycles / totals.wallSeconds,
  };
}
