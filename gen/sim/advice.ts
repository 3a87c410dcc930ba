import { isDeepStrictEqual } from "node:util";
import type { Advice, RunFindings } from "../../testbench/report/summary.js";
import { isLimitedBy, mendingProposals, timerProposals, type Change } from "./proposals.js";
import type { Trial, Trials } from "./trials.js";

type Result = Pick<Trial, "run" | "config">;

/** The share of the frames out that any option must save. */
const LEAST_GAIN = 0.05;
/** Timers and room must save more: a share, and another for each doubling of the delay or the memory, up to a most. */
const PRICE = { least: 0.1, eachDoubling: 0.04, most: 0.5 };
/** The default timers add this much, so less counts as no less. */
const USUAL_DELAY_US = 50;
/** One option may show the need for the next: tunnels, then their port, then their checksums. */
const MOST_ROUNDS = 4;

/** About a second of Verilator. Long timers on sparse traffic can take a thousand times that. */
const MOST_TRIAL_CYCLES = 1e6;

/** The share of the frames out that must be saved, to pay for the delay and the memory that `after` adds. */
function priceOf(after: Result, before: Result): number {
  const cost = ({ run, config }: Result): number =>
    Math.max(run.latency?.p99Us ?? 0, USUAL_DELAY_US) * (config.queueSize || config.bufferKib);
  const doublings = Math.max(0, Math.log2(cost(after) / cost(before)));
  return Math.min(PRICE.most, PRICE.least + PRICE.eachDoubling * doublings);
}

/** Leaving out copies, or the other direction, helps whatever it does to the ratio. */
function helps(after: RunFindings, before: RunFindings, leastGain = LEAST_GAIN): boolean {
  const lostShare = ({ framesDropped, framesIn }: RunFindings): number => framesDropped / framesIn;
  if (after.framesIn !== before.framesIn) return after.framesIn > 0 && after.framesIn < before.framesIn;
  if (lostShare(after) > lostShare(before)) return false;
  const isLongFrameSaved = after.counters.lengthDrops < before.counters.lengthDrops;
  return isLongFrameSaved || (after.ratio > before.ratio && (1 - leastGain) * after.ratio >= before.ratio);
}

/** Whether `change` sets all that `other` does, as a tunnel's port sets `tunnels`. */
const buildsOn = (change: Change, other: Change): boolean =>
  change === other ||
  (!!other.core &&
    Object.entries(other.core).every(([name, value]) =>
      isDeepStrictEqual(Reflect.get(change.core ?? {}, name), value),
    ));

/** Adds all that the runs propose, since some help only together. Then takes away each that is not missed. */
async function mendings(trials: Trials, first: RunFindings): Promise<readonly Change[]> {
  const changes: Change[] = [];
  let best: Trial | undefined;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const before = changes.length;
    for (const change of mendingProposals(best?.run ?? first, best?.config ?? trials.config)) {
      const isNew = !changes.some((other) => isDeepStrictEqual(other, change));
      if (isNew && trials.configWith([...changes, change])) changes.push(change);
    }
    if (changes.length === before) break;
    best = await trials.onModel([...changes]);
  }
  for (const change of changes.toReversed()) {
    if (!best?.changes.includes(change)) continue;
    const without = await trials.onModel(best.changes.filter((other) => !buildsOn(other, change)));
    // Tunnels that --udp would take for plain datagrams only seem to do as well.
    const hidesTunnels = without?.config.udp && without.run.capture.wrapperUdp > best.run.capture.wrapperUdp;
    if (without && !hidesTunnels && !helps(best.run, without.run)) best = without;
  }
  return best?.changes ?? [];
}

/**
 * Tries options on some frames, and gives those that help, the best first. `whole` is the run of the whole capture,
 * and `base` that of these frames. Each kind of option is tried on top of the cheaper ones, and must beat them.
 */
export async function advise(trials: Trials, whole: RunFindings, base: RunFindings): Promise<Advice[]> {
  const kept: Trial[] = [];
  const keep = (trial: Trial | undefined, rivals: readonly Trial[], price?: typeof priceOf): void => {
    const all = [{ run: base, config: trials.config }, ...rivals];
    if (trial && all.every((rival) => helps(trial.run, rival.run, price?.(trial, rival)))) kept.push(trial);
  };
  const onThisCore = (): Trial[] => kept.filter(({ engine }) => engine === trials.engine);

  const mends = await mendings(trials, whole);
  const ofCapture = mends.filter(({ feed }) => feed);
  if (ofCapture.length > 0) keep(await trials.measure(ofCapture), []);
  const mended = mends.length > ofCapture.length ? await trials.measure(mends) : undefined;
  keep(mended, kept);

  const { changes, run } = onThisCore().at(-1) ?? { changes: [], run: base };
  // The timed model never overflows, so it cannot say what more room does for a core that did.
  const mayEstimate = run.counters.overflowDrops === 0;
  let roomy = mended?.engine === "timed model" ? mended : undefined;
  if (!roomy && mayEstimate && isLimitedBy(run, "tableFull", "bufferShort")) {
    roomy = await trials.withRoom(mends);
    if (roomy && trials.needsBuild(roomy.config)) keep(roomy, kept, priceOf);
  }
  for (const timers of timerProposals(roomy?.run ?? run)) {
    const estimate = await trials.withRoom([...mends, timers]);
    if (!estimate || !helps(estimate.run, run, PRICE.least)) continue;
    const isQuick = (estimate.cycles ?? 0) <= MOST_TRIAL_CYCLES;
    if (isQuick) keep(await trials.measure([...changes, timers]), onThisCore(), priceOf);
    if (mayEstimate && (!isQuick || trials.needsBuild(estimate.config))) keep(estimate, kept, priceOf);
  }
  return kept
    .map((trial) => trials.adviceFrom(trial))
    .sort((a, b) => a.framesIn - b.framesIn || b.ratio - a.ratio);
}
