import { bestRatio, sameTimers, type SweepPoint } from "../../testbench/report/sweep-summary.js";
import type { Timers } from "../../testbench/report/format.js";

export const DEFAULT_MAX_DELAY_US = 250;
/** The share of the best ratio that will do, for a smaller core and for shorter timers. */
const CLOSE_ENOUGH = { size: 0.95, timers: 0.9 };

const delayOf = ({ latency }: SweepPoint): number => latency?.p99Us ?? 0;

/** Logic and memory: as measured, or else the two options that drive them. */
const costsOf = ({ area, flows, bufferKib, queueSize }: SweepPoint): readonly [number, number] =>
  area ? [area.luts, area.blockRamKib] : [flows, queueSize ?? bufferKib];

/** Size is logic plus memory, each as a share of the most that any of the points takes. */
export function smallestNearBest(points: readonly SweepPoint[]): SweepPoint {
  const most = [0, 1].map((kind) => Math.max(1, ...points.map((point) => costsOf(point)[kind])));
  const sizeOf = (point: SweepPoint): number => costsOf(point)[0] / most[0] + costsOf(point)[1] / most[1];
  const least = CLOSE_ENOUGH.size * bestRatio(points);
  return points
    .filter(({ ratio }) => ratio >= least)
    .sort((a, b) => sizeOf(a) - sizeOf(b) || b.ratio - a.ratio)[0];
}

/**
 * Loses the fewest frames; then takes a size for each pair of timers; then takes the timers that merge nearly the most
 * within the delay: the usual ones if they do, or else those with the least delay.
 */
export function choose(points: readonly SweepPoint[], usual: Timers, maxDelayUs: number): SweepPoint {
  const fewestLost = Math.min(...points.map(({ framesDropped }) => framesDropped));
  const sound = points.filter(({ framesDropped }) => framesDropped === fewestLost);
  const sized = sound
    .filter((point) => point === smallestNearBest(sound.filter((other) => sameTimers(other, point))))
    .sort((a, b) => delayOf(a) - delayOf(b));
  const inTime = sized.filter((point) => delayOf(point) <= maxDelayUs);
  const near = inTime.filter(({ ratio }) => ratio >= CLOSE_ENOUGH.timers * bestRatio(inTime));
  return near.find((point) => sameTimers(point, usual)) ?? near.at(0) ?? sized[0];
}
