import type { FaultName } from "../../../hdl/rsc/virtio/layout.js";
import { UsageError } from "../../../tools/errors.js";

/** The feature bits that the device may offer, by the OASIS specification. */
// prettier-ignore
export const FEATURE_BITS = {
  GUEST_CSUM: 1, CTRL_GUEST_OFFLOADS: 2, MAC: 5, GUEST_TSO4: 7, GUEST_TSO6: 8, MRG_RXBUF: 15, STATUS: 16,
  CTRL_VQ: 17, EVENT_IDX: 29, VERSION_1: 32, ACCESS_PLATFORM: 33, ORDER_PLATFORM: 36, GUEST_USO4: 54, GUEST_USO6: 55,
} as const;
export type Feature = keyof typeof FEATURE_BITS;

/** Of the virtio header that comes before each frame. */
export const HEADER_BYTES = 12;

export const OFFLOADS = ["GUEST_CSUM", "GUEST_TSO4", "GUEST_TSO6", "GUEST_USO4", "GUEST_USO6"] as const;
export type Offload = (typeof OFFLOADS)[number];

/** What a driver or a bus can do wrong, each with the fault that the device must show. In the order of harness/virtio/profile.h. */
export const MISTAKES = {
  receiveIdOutOfRange: "badIndex",
  receiveIdRepeated: "badIndex",
  receiveIndexRunsAhead: "badIndex",
  readOnlyReceiveBuffer: "badDirection",
  shortReceiveBuffer: "shortBuffer",
  chainedReceiveBuffer: "badChain",
  transmitIdOutOfRange: "badIndex",
  transmitNextOutOfRange: "badIndex",
  transmitChainLoops: "badChain",
  indirectTransmitBuffer: "badChain",
  writableTransmitBuffer: "badDirection",
  shortTransmitBuffer: "shortBuffer",
  controlChainLoops: "badChain",
  commandWithoutAnswer: "shortBuffer",
  readError: "readError",
  writeError: "writeError",
} as const satisfies Record<string, FaultName>;
export type Mistake = keyof typeof MISTAKES;
export const ALL_MISTAKES = Object.keys(MISTAKES) as readonly Mistake[];

/** How the driver and its memory behave. What is left out is as Linux does it, with a memory that never stalls. */
export interface HostProfile {
  /** Of the receive queue: a power of two up to the core's own. Below 32 it needs `bufferBytes`. */
  readonly queueSize?: number;
  /** The driver keeps no more receive buffers posted than this. Below 32 it needs `bufferBytes`. */
  readonly mostPosted?: number;
  /** The descriptors of each frame to transmit, up to 19. By default any number. */
  readonly transmitPieces?: number;
  /** The shortest and the longest receive buffer. With it, buffers and rings lie at any address that is legal. */
  readonly bufferBytes?: readonly [number, number];
  /** Without this, a buffer is made longer wherever an eighth of the ring would not hold a `max-frame`. */
  readonly isCramped?: boolean;
  /** Features that the driver does not take. Those that depend on them go too. */
  readonly declines?: readonly Feature[];
  /** With `pci`: takes its interrupts from `irq` in place of MSI-X. */
  readonly usesIrqLine?: boolean;
  /** The most cycles from an interrupt to the driver's poll. */
  readonly pollDelay?: number;
  /** The cycles after which the memory answers. */
  readonly latency?: number;
  /** It takes up to this many more, and now and then eight times as many. Above 0, ids pass each other. */
  readonly jitter?: number;
  /** The chance that an AXI channel pauses in a cycle. */
  readonly busStallChance?: number;
}

/** What only a virtio driver can do. Without `inFlight` the next step waits until it is done. */
export type DriverStep =
  /** Resets the device and starts it again, after `pause` cycles. With a `mistake`, first makes that and awaits DEVICE_NEEDS_RESET. */
  | {
      readonly kind: "restartDriver";
      /** Replaces the run's. */
      readonly host?: HostProfile;
      readonly mistake?: Mistake;
      readonly pause?: number;
      readonly inFlight?: boolean;
    }
  /** Turns these on, as far as they were negotiated, and the others off. */
  | { readonly kind: "offloads"; readonly offloads: readonly Offload[]; readonly inFlight?: boolean }
  /** A control command that the device must refuse. */
  | { readonly kind: "command"; readonly bytes: Uint8Array; readonly inFlight?: boolean }
  | { readonly kind: "transmit"; readonly bytes: Uint8Array }
  /** Holds `m_axis_tready` low until it is let go, the driver restarts, or the transmit queue is more than full. */
  | { readonly kind: "holdMac"; readonly isHeld: boolean }
  | { readonly kind: "link"; readonly isUp: boolean; readonly inFlight?: boolean };

const DRIVER_KINDS = new Set(["restartDriver", "offloads", "command", "transmit", "holdMac", "link"]);
export const isDriverStep = (step: { kind: string }): step is DriverStep => DRIVER_KINDS.has(step.kind);

export function needsVirtio({ kind }: DriverStep): never {
  throw new UsageError(`A ${kind} step needs delivery virtio. Set that, or leave the step out.`);
}

/** What the driver and the memory saw in a whole run. */
export interface HostSummary {
  /** For used buffers. */
  readonly interrupts: number;
  readonly notifications: number;
  readonly readBursts: number;
  readonly writeBursts: number;
  readonly writeBeats: number;
  readonly framesTransmitted: number;
  /** From the end of the first of them to the end of the last. */
  readonly transmitCycles: number;
  /** How often the receive queue's used index passed 65,535. */
  readonly indexWraps: number;
  /** Those for which the device set DEVICE_NEEDS_RESET, with the right fault. */
  readonly mistakesReported: readonly Mistake[];
}

/** What the driver has asked of the device. */
export interface DriverState {
  readonly queueSize: number;
  /** A longer frame may not fit the whole ring. */
  readonly longestFrame: number;
  readonly negotiated: readonly Feature[];
  readonly offloads: readonly Offload[];
}

/** In the order of `Phase` in harness/virtio/driver.h. `starting` is the write of DRIVER_OK; `stopping` follows a mistake or a reset. */
export const PHASES = ["stopped", "starting", "running", "stopping"] as const;
export type Phase = (typeof PHASES)[number];

/** What the delivery does with the oldest frame that was decided. */
export interface JobEvent {
  readonly cycle: number;
  /** Before that frame, it closes every unit for lack of buffers. */
  readonly cut: boolean;
  readonly delivered: boolean;
  /** The frame leaves alone, although it was to join or open a unit. */
  readonly unmerged: boolean;
  readonly discarded: boolean;
}

/** What the harness saw of a virtio device, beside what it sees of any core. */
export interface HostListener {
  /** A used index showed this frame, behind its virtio header. */
  packet(cycle: number, bytes: Uint8Array): void;
  job(event: JobEvent): void;
  entered(cycle: number, phase: Phase): void;
  /** How many buffers the device knows of and has not begun to fill. */
  spare(cycle: number, buffers: number): void;
  /** The device and the driver both rest. */
  settled(cycle: number): void;
}
