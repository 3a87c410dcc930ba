/** In the order of `Phase` in harness/virtio/driver.h. `starting` is the write of DRIVER_OK; `stopping` follows a mistake or a reset. */
export const PHASES = ["stopped", "starting", "running", "stopping"] as const;
export type Phase = (typeof PHASES)[number];

/** What the delivery does with the oldest frame that was decided. */
export interface JobEvent {
  readonly cycle: number;
  /** Before that frame, it closes every unit for lack of buffers. */
  readonly cut: boolean;
  /** Or only the unit that the frame was to join. */
  readonly unitCut: boolean;
  readonly delivered: boolean;
  /** The frame leaves alone, although it was to join or open a unit. */
  readonly unmerged: boolean;
  readonly discarded: boolean;
  readonly queue: number;
}

/** The buffers of a receive queue. A spare one is posted, and nothing has been written to it. */
export interface RoomEvent {
  readonly cycle: number;
  readonly queue: number;
  /** The spare ones that the device has seen in the available index. */
  readonly known: number;
  /** Those that it has been notified of, or has asked for no notification of. */
  readonly announced: number;
  /** The descriptors of buffers that have data and are not in the used ring. */
  readonly heldDescriptors: number;
}

/** New settings are on their way to deciding. Unless a write or a command asked for them, only `unitBytes` is new. */
export interface ComingChange {
  readonly unitBytes: number;
  readonly isAsked: boolean;
}

/** What the harness saw of a virtio device, beside what it sees of any core. */
export interface HostListener {
  /** A used index showed this frame, behind its virtio header. */
  packet(cycle: number, queue: number, bytes: Uint8Array): void;
  job(event: JobEvent): void;
  entered(cycle: number, phase: Phase): void;
  roomChanged(event: RoomEvent): void;
  changeComes(change: ComingChange): void;
  /** `rx_pause` changed. */
  paused(cycle: number, isPaused: boolean): void;
  /** The device and the driver both rest. */
  settled(cycle: number): void;
}
