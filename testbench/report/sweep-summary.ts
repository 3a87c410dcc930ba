import type { Timers } from "./format.js";
import type { Latency, RunFindings, SimSummary } from "./summary.js";

export interface CoreArea {
  readonly family: string;
  readonly luts: number;
  readonly flipFlops: number;
  readonly blockRamKib: number;
}

export interface SweepPoint extends Timers {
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
  readonly area: Omit<CoreArea, "family"> | null;
}

/** What sweep.json holds. All but the points, the family and the delay is about the choice. */
export interface SweepSummary
  extends
    Pick<
      RunFindings,
      "capture" | "options" | "config" | "best" | "warnings" | "warningCodes" | "limit" | "mainCause"
    >,
    Pick<SimSummary, "command" | "advice" | "triedOn"> {
  readonly formatVersion: 1;
  readonly points: readonly SweepPoint[];
  /** The FPGA family that the points' areas are for. */
  readonly family: string | null;
  readonly maxDelayUs: number;
  readonly choice: SweepPoint;
  /** From this sweep's synthesis, or else from the published figures. */
  readonly area: CoreArea | null;
  /** Without `area`: the first larger size of the sweep that has a published one. */
  readonly largerCore: { readonly point: SweepPoint; readonly area: CoreArea } | null;
}

export const bestRatio = (points: readonly SweepPoint[]): number =>
  Math.max(...points.map(({ ratio }) => ratio));

export const sameTimers = (a: Timers, b: Timers): boolean =>
  a.idleTimeoutUs === b.idleTimeoutUs && a.maxAgeUs === b.maxAgeUs;
