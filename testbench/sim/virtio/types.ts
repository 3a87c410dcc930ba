import { UsageError } from "../../../tools/errors.js";
import type { DriverName, INDIRECT } from "./drivers.js";
import type { Feature, Offload } from "./features.js";
import type { VirtioHeader } from "./header.js";
import type { Mistake } from "./mistakes.js";
import type { Rss } from "./steering.js";

/** How the driver and its memory behave. What is left out is as `driver` does it, with a memory that never stalls. */
export interface HostProfile {
  /** By default `linux`. */
  readonly driver?: DriverName;
  /** Features that it does not take either. Those that depend on them go too. */
  readonly declines?: readonly Feature[];
  /** The pairs that it puts to use. By default all. */
  readonly queuePairs?: number;
  /** Of each receive queue: a power of two up to the core's own. Below 32 it needs `bufferBytes`. */
  readonly queueSize?: number;
  /** The driver keeps no more buffers posted in a receive queue than this. Below 32 it needs `bufferBytes`. */
  readonly mostPosted?: number;
  /** The shortest and the longest receive buffer. With it, the driver does all that is legal, however odd. */
  readonly bufferBytes?: readonly [number, number];
  /** With `bufferBytes`: the most descriptors in a receive buffer, up to 256. By default 1. */
  readonly receivePieces?: number;
  /** Without this, a buffer is made longer wherever an eighth of the ring would not hold a `max-frame`. */
  readonly isCramped?: boolean;
  /** The descriptors of each frame to transmit, up to 256. With 0, any number up to 19. */
  readonly transmitPieces?: number;
  readonly indirect?: (typeof INDIRECT)[number];
  /** Takes descriptors from anywhere in their table, not neighbouring ones. By default only with `bufferBytes`. */
  readonly scattersIds?: boolean;
  /** With `pci`: takes its interrupts from `irq` in place of MSI-X. */
  readonly usesIrqLine?: boolean;
  /** The most cycles from an interrupt to the driver's poll. */
  readonly pollDelay?: number;
  /** The cycles after which the memory answers. */
  readonly latency?: number;
  /** Those for a write, if a bridge answers it sooner. */
  readonly writeLatency?: number;
  /** The most reads, and the most writes, that the bus has in flight. By default any number. */
  readonly mostInFlight?: number;
  /** An answer takes up to this many cycles more, and now and then eight times as many. Above 0, ids pass each other. */
  readonly jitter?: number;
  /** The chance that an AXI channel pauses in a cycle. */
  readonly busStallChance?: number;
  /** The MAC takes frames from `m_axis` no faster than `link-gbps`. */
  readonly pacesMac?: boolean;
}

/** What a driver asks on the control queue. One whose feature was not negotiated is left out. */
export type CommandStep =
  /** Turns these on, as far as they were negotiated, and the others off. */
  | { readonly kind: "offloads"; readonly offloads: readonly Offload[] }
  /** Spreads frames over the first queues. */
  | { readonly kind: "pairs"; readonly pairs: number }
  | ({ readonly kind: "rss" } & Rss)
  /** Sets the interrupt moderation of one pair's queue, or of every pair's, and reads it back. */
  | {
      readonly kind: "moderate";
      readonly direction: "receive" | "transmit";
      readonly pair?: number;
      readonly frames: number;
      readonly microseconds: number;
    }
  /** One that the device must refuse. */
  | { readonly kind: "command"; readonly bytes: Uint8Array };

/** Resets the device and starts it again, after `pause` cycles. With a `mistake`, first makes that and awaits DEVICE_NEEDS_RESET. */
export interface RestartStep {
  readonly kind: "restartDriver";
  /** Replaces the run's. */
  readonly host?: HostProfile;
  readonly mistake?: Mistake;
  readonly pause?: number;
  /** Resets by `function_reset`, if the core has that port. */
  readonly isFunctionReset?: boolean;
}

export interface TransmitStep {
  readonly kind: "transmit";
  readonly bytes: Uint8Array;
  readonly header?: Partial<VirtioHeader>;
  /** The pair, modulo those in use. */
  readonly queue?: number;
}

/** What only a virtio driver can do. Without `inFlight` the next step waits until it is done. */
export type DriverStep =
  | TransmitStep
  /** Holds `m_axis_tready` low until it is let go, the driver restarts, or a transmit queue is more than full. */
  | { readonly kind: "holdMac"; readonly isHeld: boolean }
  | ((
      | CommandStep
      | RestartStep
      | { readonly kind: "link"; readonly isUp: boolean }
      /** Posts no more buffers to this pair's receive queue. It is left out on a core with one pair, which would wait. */
      | { readonly kind: "starve"; readonly pair: number; readonly isStarved: boolean }
    ) & { readonly inFlight?: boolean });

// prettier-ignore
const DRIVER_KINDS = new Set<string>([
  "restartDriver", "offloads", "pairs", "rss", "moderate", "command", "transmit", "holdMac", "link", "starve",
] satisfies DriverStep["kind"][]);
export const isDriverStep = (step: { kind: string }): step is DriverStep => DRIVER_KINDS.has(step.kind);

export function needsVirtio({ kind }: DriverStep): never {
  throw new UsageError(`A ${kind} step needs delivery virtio. Set that, or leave the step out.`);
}

/** What the driver and the memory saw in a whole run. */
export interface HostSummary {
  /** For used buffers. */
  readonly interrupts: number;
  readonly notifications: number;
  /** Without the polls of a queue that has run out. */
  readonly readBursts: number;
  readonly writeBursts: number;
  readonly writeBeats: number;
  /** What the bursts would take of a PCIe link: 24 bytes more for each packet of up to 256, and for each read request. */
  readonly pcieBytesToHost: number;
  readonly pcieBytesFromHost: number;
  readonly framesTransmitted: number;
  /** From the end of the first of them to the end of the last. */
  readonly transmitCycles: number;
  /** How often the first receive queue's used index passed 65,535. */
  readonly indexWraps: number;
  /** Those for which the device set DEVICE_NEEDS_RESET, with the right fault. */
  readonly mistakesReported: readonly Mistake[];
}
