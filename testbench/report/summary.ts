import type { Reason } from "../../hdl/rsc/reasons.js";
import type { CounterName, UdpCounterName } from "../../hdl/rsc/registers.js";
import type { CaptureFacts, FeedSettings, LinkedCore } from "../capture/feed.js";

export const ENGINES = ["verilator", "model"] as const;
export type Engine = (typeof ENGINES)[number];

/** From a frame's last beat in, to the first beat out of the frame that holds it. */
export interface Latency {
  readonly medianCycles: number;
  readonly p99Cycles: number;
  readonly maxCycles: number;
  readonly medianUs: number;
  readonly p99Us: number;
  readonly maxUs: number;
}

export interface Traffic {
  readonly framesIn: number;
  readonly framesOut: number;
}

export interface ConnectionTraffic extends Traffic {
  readonly connection: string;
  readonly bytesOut: number;
}

/** What summary.json holds. */
export interface SimSummary extends Traffic {
  readonly formatVersion: 1;
  readonly engine: Engine;
  readonly framesDropped: number;
  /** Frames that were not dropped, for each frame out. 1 when there were none. */
  readonly ratio: number;
  /** What the same rules give with unlimited room and no timers. */
  readonly best: { readonly framesOut: number; readonly ratio: number; readonly isExact: boolean };
  readonly cycles: number;
  readonly inputCycles: number;
  readonly stallCycles: number;
  readonly beatsIn: number;
  readonly counters: Readonly<Record<CounterName, number> & Partial<Record<UdpCounterName, number>>>;
  /** Null when no frame left, and with the model, which has no clock. */
  readonly latency: Latency | null;
  /** The frames out for each reason, and the frames in that they held; the commonest first. */
  readonly reasons: readonly ({ readonly reason: Reason } & Traffic)[];
  /** The busiest, by frames in. */
  readonly connections: readonly ConnectionTraffic[];
  readonly capture: CaptureFacts & { readonly name: string };
  readonly options: FeedSettings;
  /** What in the capture keeps the core from merging, each with its remedy. */
  readonly warnings: readonly string[];
  /** Why little merged. Only with a ratio below 2. */
  readonly mainCause?: string;
  readonly config: LinkedCore;
}

export const ratioOf = ({ framesIn, framesOut }: Traffic): number =>
  framesOut > 0 ? framesIn / framesOut : 1;
