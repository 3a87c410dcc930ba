import { CheckFailure } from "../../tools/index.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { Mismatch, type BuildOptions, type Step } from "../sim/index.js";
import { runTrial, watched, type Trial } from "./trial.js";

export interface FailingTrial extends Trial<readonly Step[]> {
  readonly failure: CheckFailure;
}

const SETS_UP = new Set<Step["kind"]>(["configure", "restartDriver", "pairs", "rss"]);

/** Shrinking stops after this long, with the smallest trial so far. */
const SHRINK_SECONDS = 120;

/** Why the trial fails, if it does. */
export async function failureOf(...run: Parameters<typeof runTrial>): Promise<CheckFailure | undefined> {
  try {
    await runTrial(...run);
    return undefined;
  } catch (error) {
    if (error instanceof CheckFailure) return error;
    throw error;
  }
}

/** Takes away the gaps, the stalls and as many steps as it can while the trial fails. Nothing if it passes. */
export async function shrink(
  params: CoreParams,
  trial: Trial,
  build: BuildOptions,
  onProgress?: (steps: number) => void,
): Promise<FailingTrial | undefined> {
  const taken: Step[] = [];
  const failure = await failureOf(
    params,
    { ...trial, steps: watched(trial.steps, (step) => taken.push(step)) },
    build,
  );
  if (!failure) return undefined;

  let best: FailingTrial = { ...trial, steps: taken, failure };
  const deadline = performance.now() + 1000 * SHRINK_SECONDS;
  const hasTime = (): boolean => performance.now() < deadline;
  const attempt = async (change: Partial<Trial<readonly Step[]>>): Promise<boolean> => {
    const candidate = { ...best, ...change };
    const found = hasTime() ? await failureOf(params, candidate, build) : undefined;
    if (found) best = { ...candidate, failure: found };
    onProgress?.(best.steps.length);
    return found !== undefined;
  };

  if (failure instanceof Mismatch && failure.frame !== undefined) {
    // The fault most often lies near the frame that the check names.
    const at = taken.flatMap((step, index) => (step.kind === "frame" ? [index] : []))[failure.frame - 1];
    const setup = (start: number): Step[] => taken.slice(0, start).filter(({ kind }) => SETS_UP.has(kind));
    for (let reach = 16; reach < taken.length; reach *= 8) {
      const start = Math.max(0, at - reach);
      if (await attempt({ steps: [...setup(start), ...taken.slice(start, at + reach)] })) break;
    }
  }
  for (let before = Infinity; best.steps.length < before && hasTime();) {
    before = best.steps.length;
    await attempt({ conditions: { ...best.conditions, gapChance: 0, stallChance: 0 } });
    for (let size = 2 ** Math.floor(Math.log2(before)); size >= 1; size /= 2) {
      for (let end = best.steps.length; end > 0 && hasTime(); end -= size) {
        await attempt({ steps: [...best.steps.slice(0, Math.max(0, end - size)), ...best.steps.slice(end)] });
      }
    }
  }
  for (const [index, step] of best.steps.entries()) {
    if (!("cycles" in step)) continue;
    let { cycles } = step;
    do cycles = Math.floor(cycles / 2);
    while (cycles > 0 && (await attempt({ steps: best.steps.with(index, { ...step, cycles }) })));
  }
  return best;
}
