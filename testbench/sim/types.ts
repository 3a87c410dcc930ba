import type { Settings } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import type { CounterName } from "../../hdl/rsc/registers.js";

/** One thing that the bench does to the core, after the step before it. */
export type Step =
  | {
      readonly kind: "frame";
      readonly bytes: Uint8Array;
      /** Names the frame in results and messages. By default frames count from 1. */
      readonly number?: number;
      /** `s_axis_tuser` on the last beat; bit 0 marks a bad frame. */
      readonly user?: bigint;
      readonly id?: bigint;
      /** The first beat is not offered before this cycle. */
      readonly notBefore?: number;
    }
  | { readonly kind: "wait"; readonly cycles: number }
  /** Raises `flush` for one cycle. The input does not pause for it. */
  | { readonly kind: "flush" }
  /** Writes registers. With `inFlight` the next steps do not wait for the response. */
  | { readonly kind: "configure"; readonly settings: Partial<Settings>; readonly inFlight?: boolean }
  /** Holds `m_axis_tready` low for this long, while the next steps go on. */
  | { readonly kind: "stallSink"; readonly cycles: number }
  /** One cycle of `rst`, after the beats of `cutFrame` without tlast. The run's settings are then written again. */
  | { readonly kind: "reset"; readonly cutFrame?: Uint8Array };

/** What an output frame carries beside its bytes. */
export interface FrameMeta {
  readonly segCount: number;
  readonly dupAckCount: number;
  readonly tsDelta: number;
  readonly segSize: number;
  readonly ipChecksum: number;
  readonly tcpChecksum: number;
  readonly reason: Reason;
  readonly user: bigint;
  readonly id: bigint;
}

/** A frame that left, with the input frames that it holds. */
export interface OutputFrame extends FrameMeta {
  readonly bytes: Uint8Array;
  readonly inputs: readonly number[];
  /** Absent from the untimed model. */
  readonly timing?: {
    /** For each of `inputs`, the cycle in which its last beat was accepted. */
    readonly acceptedCycles: readonly number[];
    readonly firstBeatCycle: number;
    readonly lastBeatCycle: number;
  };
}

export type Counters = Readonly<Record<CounterName, bigint>>;

export interface RunSummary {
  readonly framesIn: number;
  readonly framesOut: number;
  readonly framesDropped: number;
  readonly beatsIn: number;
  /** From the first beat offered until the core is idle after the last step. */
  readonly cycles: number;
  /** From the first beat offered to the last beat accepted. */
  readonly inputCycles: number;
  /** Cycles in which a beat was offered and not taken. */
  readonly stallCycles: number;
  readonly counters: Counters;
}

export interface RunOptions {
  /** Written before the first step, over the reset values and with both IP versions switched on. */
  readonly settings?: Partial<Settings>;
  /** Seeds the gaps, the stalls, the power-up state and the junk in unused lanes. */
  readonly seed?: number;
  /** The chance that the source pauses before a beat. */
  readonly gapChance?: number;
  /** The chance that the sink refuses in a cycle. */
  readonly stallChance?: number;
  /** Where to write a waveform. */
  readonly tracePath?: string;
  /** Called for each output frame, in order, once it has been checked. */
  readonly onOutput?: (frame: OutputFrame) => void;
}

export type Steps = Iterable<Step> | AsyncIterable<Step>;
