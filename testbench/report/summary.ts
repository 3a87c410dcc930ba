import type { Reason } from "../../hdl/rsc/reasons.js";
import type { CounterName, UdpCounterName } from "../../hdl/rsc/registers.js";
import type { CaptureFacts, FeedSettings, LinkedCore } from "../capture/feed.js";
import type { DropCause } from "../sim/types.js";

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

export type WarningCode =
  | "dropped"
  | "incomplete"
  | "empty"
  | "copies"
  | "wrongChecksums"
  | "truncated"
  | "alreadyMerged"
  | "unreadableTunnel"
  | "bothDirections"
  | "noDirection"
  | "timestamps";

export interface Outcome extends Traffic {
  readonly framesDropped: number;
  readonly ratio: number;
  /** Null where `latency` would be. */
  readonly delayP99Us: number | null;
}

/** The frames that options were tried on, and what they give with none added. */
export interface TrialPart extends Outcome {
  readonly frames: number;
  readonly isWhole: boolean;
}

/** Options that were tried and helped. */
export interface Advice extends Outcome {
  /** The arguments to add. */
  readonly flags: readonly string[];
  /** The timed model stands in where the Verilog would need another build, or too long. */
  readonly engine: Engine | "timed model";
  /** Generates the core that has them. */
  readonly command: string;
}

/** What reaches the host with merging, and without. */
export interface HostLoad {
  readonly frames: { readonly with: number; readonly without: number };
  /** Those of a NIC that moderates them; with `drivenOn`, those that the simulated driver took. Null with the model. */
  readonly interrupts: {
    readonly with: number;
    readonly without: number;
    readonly drivenOn?: TrialPart;
  } | null;
}

/** What one pass of a capture through a core shows. */
export interface RunFindings extends Traffic {
  readonly formatVersion: 1;
  readonly engine: Engine;
  readonly framesDropped: number;
  /** The commonest first. */
  readonly drops: readonly { readonly cause: DropCause; readonly frames: number }[];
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
  /** One for each warning. */
  readonly warningCodes: readonly WarningCode[];
  /** What most limits merging, if any frame came. */
  readonly limit?: string;
  /** The same, but only with a ratio below 2. */
  readonly mainCause?: string;
  readonly host: HostLoad;
  readonly config: LinkedCore;
}

/** The advice to merge tunnels or UDP, in the form that summary.json had before `advice`. */
export interface Prospect extends Traffic {
  readonly traffic: "tunnels" | "udp";
  readonly flags: string;
  readonly saved: number;
}

/** What summary.json holds. */
export interface SimSummary extends RunFindings {
  readonly capture: RunFindings["capture"] & { readonly prospects: readonly Prospect[] };
  /** Generates this core. */
  readonly command: string;
  /** The best first. */
  readonly advice: readonly Advice[];
  /** Null if no advice was wanted. */
  readonly triedOn: TrialPart | null;
}

export const ratioOf = ({ framesIn, framesOut }: Traffic): number =>
  framesOut > 0 ? framesIn / framesOut : 1;
