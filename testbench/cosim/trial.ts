import type { CoreParams } from "../../hdl/rsc/params.js";
import { simulate, type RunOptions, type RunSummary, type Step } from "../sim/index.js";
import { Coverage, type Hits } from "./coverage.js";
import { Ledger } from "./ledger.js";

/** All that decides what the bench does to a core. */
export interface Trial<Steps extends Iterable<Step> = Iterable<Step>> {
  readonly steps: Steps;
  readonly conditions: Pick<
    RunOptions,
    "settings" | "seed" | "gapChance" | "stallChance" | "oneHash" | "host"
  >;
}

/** Shows each step to `watch` as it is taken. */
export function* watched(steps: Iterable<Step>, watch: (step: Step) => void): Generator<Step> {
  for (const step of steps) {
    watch(step);
    yield step;
  }
}

/** Simulates against the model, with the model-free checks beside it. Throws a CheckFailure at the first fault. */
export async function runTrial(
  params: CoreParams,
  { steps, conditions }: Trial,
  options: Omit<RunOptions, "onDecision" | "onDrop"> = {},
): Promise<{ summary: RunSummary; hits: Hits }> {
  const ledger = new Ledger(params, options.settings ?? conditions.settings);
  const coverage = new Coverage(params);
  const summary = await simulate(
    params,
    watched(steps, (step) => ledger.enter(step)),
    {
      ...conditions,
      ...options,
      onDecision: (decision) => coverage.decided(decision),
      onCut: () => coverage.hit("cut"),
      onDrop(frame, cause) {
        ledger.dropped(frame, cause);
        coverage.hit(cause);
      },
      onOutput(output) {
        coverage.left(output, ledger.leave(output));
        options.onOutput?.(output);
      },
    },
  );
  ledger.close(summary.counters);
  coverage.ended(summary);
  return { summary, hits: coverage.hits };
}
