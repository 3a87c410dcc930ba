import type { Latency, SimSummary } from "./summary.js";

export interface SweepPoint {
  readonly flows: number;
  /** 0 with virtio, which has `queueSize` in its place. */
  readonly bufferKib: number;
  readonly queueSize?: number;
  readonly framesIn: number;
  readonly framesOut: number;
  readonly framesDropped: number;
  readonly ratio: number;
  readonly stallCycles: number;
  readonly latency: Latency | null;
  /** Null without synthesis. */
  readonly area: { readonly luts: number; readonly flipFlops: number; readonly blockRamKib: number } | null;
}

/** What sweep.json holds. */
export interface SweepSummary extends Pick<
  SimSummary,
  "capture" | "options" | "best" | "warnings" | "mainCause"
> {
  readonly formatVersion: 1;
  readonly points: readonly SweepPoint[];
  /** The smallest point whose ratio is within 5% of the best point's. */
  readonly choice: SweepPoint;
  /** The FPGA family that the areas are for. */
  readonly family: string | null;
  /** The configuration of that point. */
  readonly config: SimSummary["config"];
}

const CLOSE_ENOUGH = 0.95;

/** Logic and memory: as measured, or else the two options that drive them. */
const costsOf = ({ area, flows, bufferKib, queueSize }: SweepPoint): readonly [number, number] =>
  area ? [area.luts, area.blockRamKib] : [flows, queueSize ?? bufferKib];

export const bestRatio = (points: readonly SweepPoint[]): number =>
  Math.max(...points.map(({ ratio }) => ratio));

/** Size is logic plus memory, each as a share of the most that any of the points takes. */
export function smallestNearBest(points: readonly SweepPoint[]): SweepPoint {
  const most = [0, 1].map((kind) => Math.max(1, ...points.map((point) => costsOf(point)[kind])));
  const sizeOf = (point: SweepPoint): number => costsOf(point)[0] / most[0] + costsOf(point)[1] / most[1];
  const least = CLOSE_ENOUGH * bestRatio(points);
  return points
    .filter(({ ratio }) => ratio >= least)
    .sort((a, b) => sizeOf(a) - sizeOf(b) || b.ratio - a.ratio)[0];
}
