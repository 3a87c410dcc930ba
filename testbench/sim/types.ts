import type { Settings } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import type {
  CounterName,
  QueueCounterName,
  UdpCounterName,
  VIRTIO_COUNTERS,
} from "../../hdl/rsc/registers.js";
import type { Decision, FrameMeta } from "../model/index.js";
import type { DriverStep, HostProfile, HostSummary } from "./virtio/types.js";

export type { DriverStep, FrameMeta, HostProfile, HostSummary };

/** One thing that the bench does to the core, after the step before it. */
export type Step = CoreStep | DriverStep;

/** What any core takes. */
export type CoreStep =
  | {
      readonly kind: "frame";
      /** Kept until the frame has left, so they must not be reused. */
      readonly bytes: Uint8Array;
      /** Names the frame in results and messages. By default frames count from 1. */
      readonly number?: number;
      /** `s_axis_tuser` on the last beat; bit 0 marks a bad frame. */
      readonly user?: bigint;
      readonly id?: bigint;
      /** The first beat is not offered before this cycle. */
      readonly notBefore?: number;
      /** If the bytes fill whole beats, tlast comes on one more beat, whose tkeep is 0. */
      readonly emptyLastBeat?: boolean;
      /** Raises `flush` as this beat, counted from 0, is first offered; or the last, if the frame is shorter. */
      readonly flushAtBeat?: number;
    }
  | { readonly kind: "wait"; readonly cycles: number }
  /** Raises `flush` for one cycle. The input does not pause for it. */
  | { readonly kind: "flush" }
  /** Writes registers once the frames before it are decided. With `inFlight` neither it nor the next steps wait. */
  | { readonly kind: "configure"; readonly settings: Partial<Settings>; readonly inFlight?: boolean }
  /** Holds `m_axis_tready` low for this long, while the next steps go on. With virtio, the driver takes no frames. */
  | { readonly kind: "stallSink"; readonly cycles: number }
  /** One cycle of `rst`, after the beats of `cutFrame` without tlast. Unless `unconfigured`, the run's settings follow. */
  | { readonly kind: "reset"; readonly cutFrame?: Uint8Array; readonly unconfigured?: boolean };

/** A frame that left, with the input frames that it holds. */
export interface OutputFrame extends FrameMeta {
  readonly bytes: Uint8Array;
  readonly inputs: readonly number[];
  /** The receive queue, from a simulated virtio core. */
  readonly queue?: number;
  /** Absent from the untimed model. */
  readonly timing?: {
    /** For each of `inputs`, the cycle in which its last beat was accepted. */
    readonly acceptedCycles: readonly number[];
    /** With virtio, both are the cycle in which the used index that shows it is written. */
    readonly firstBeatCycle: number;
    readonly lastBeatCycle: number;
  };
}

export type Counters = Readonly<
  Record<CounterName, bigint> &
    Partial<Record<UdpCounterName | QueueCounterName | keyof typeof VIRTIO_COUNTERS, bigint>>
>;

/** The counter that a frame goes to. None counts those that a reset of a virtio device finds inside. */
export type DropCause =
  "lengthDrops" | "overflowDrops" | "badFrameDrops" | "notReadyDrops" | "noBufferDrops" | "deviceReset";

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
  /** The cycles that were simulated, set-up included and skipped idle time left out. */
  readonly evaluatedCycles: number;
  /** Since the last reset. */
  readonly counters: Counters;
  /** Only from a simulated virtio core. */
  readonly host?: HostSummary;
}

/** What the core's trace wires said in one cycle. hdl/rsc/trace.ts describes them. */
export interface TraceEvent {
  readonly cycle: number;
  readonly admitted: boolean;
  readonly dropped: boolean;
  readonly settingsChanged: boolean;
  readonly closedAll: Reason | undefined;
  readonly evicted: Reason | undefined;
  readonly evictedEntry: number;
  readonly decided: boolean;
  readonly entry: number;
  readonly collided: boolean;
  readonly joined: boolean;
  readonly opened: boolean;
  readonly refused: Reason | undefined;
}

export interface BuildOptions {
  /** Simulates these files in place of the generated ones. The top module keeps its name, ports and trace wires. */
  readonly verilog?: readonly { readonly name: string; readonly text: string }[];
  /** Compiles sooner and runs slower: for a build that sees only a short run. */
  readonly quickBuild?: boolean;
  /** Compiles longer and runs faster: for a build that sees millions of frames. */
  readonly thoroughBuild?: boolean;
  /** Switches on one of the faults that a campaign has planted in `verilog`. */
  readonly plantedFault?: number;
}

export interface RunOptions extends BuildOptions {
  /** Written before the first step, over the reset values and with every enable bit set. */
  readonly settings?: Partial<Settings>;
  /** The driver and the memory of a virtio core. */
  readonly host?: HostProfile;
  /** Seeds the gaps, the stalls, the power-up state and the junk in unused lanes. */
  readonly seed?: number;
  /** The chance that the source pauses before a beat. */
  readonly gapChance?: number;
  /** The chance that the sink refuses in a cycle. */
  readonly stallChance?: number;
  /** Holds the flow hash at zero, so that every connection collides with every other. */
  readonly oneHash?: boolean;
  /** Where to write a waveform (VCD). Cycle 0 is at 1000 ns (with virtio, at 100 µs for one pair and 10 more for each other), and a cycle takes 10 ns. */
  readonly tracePath?: string;
  /** The waveform starts anew after this many simulated cycles. The stretch before the last is `<tracePath>.before`. */
  readonly traceCycles?: number;
  /** Called for each output frame, in order, once it has been checked. */
  readonly onOutput?: (frame: OutputFrame) => void;
  /** Called for each input frame that is not dropped for lack of room, once the core has agreed with the model. */
  readonly onDecision?: (decision: Decision) => void;
  /** Called at the end with the processor time that the simulator took. */
  readonly onTimed?: (seconds: number) => void;
  /** Called for each frame that is dropped. */
  readonly onDrop?: (frame: number, cause: DropCause) => void;
  /** Called when the virtio delivery closes every unit because a frame finds no buffer. */
  readonly onCut?: () => void;
  /** Called when the virtio delivery has found a frame its buffers, with the cycle in which it was wholly accepted. */
  readonly onPlaced?: (
    cycle: number,
    frame: { readonly bytes: Uint8Array; readonly acceptedCycle: number },
  ) => void;
  /** Called when every step so far has been simulated. Time stands still until the next. For live sources. */
  readonly onCaughtUp?: () => void;
  /** Called for each cycle in which the core's trace wires tell of something, once that has been checked. */
  readonly onTrace?: (event: TraceEvent) => void;
}

export type Steps = Iterable<Step> | AsyncIterable<Step>;
