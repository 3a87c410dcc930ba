// What the outside sees of the device: sizes, the places of its structures, and why it may stop.
import type { Hardware } from "../params.js";

export const AXI_ID_BITS = 4;
export const VIRTIO_ADDRESS_BITS = 12;

/** In the order of their numbers. */
export const QUEUE_NAMES = ["receive", "transmit", "control"] as const;
export type QueueName = (typeof QUEUE_NAMES)[number];

export const TRANSMIT_QUEUE_SIZE = 256;
export const CONTROL_QUEUE_SIZE = 64;

/** The driver may choose less. */
export const largestSizes = ({ queueSize = 0 }: Hardware): Record<QueueName, number> => ({
  receive: queueSize,
  transmit: TRANSMIT_QUEUE_SIZE,
  control: CONTROL_QUEUE_SIZE,
});

/** A reset waits this long for an MSI-X request to be taken. */
export const RESET_PATIENCE_CYCLES = 768;

/**
 * The write that resets the device is answered when the reset is over, or else after this long. Linux's mmio driver
 * does not wait for that itself. Over pci a stalled write would hold back the completions that the reset waits for,
 * so it covers only a device that was at rest, whose status cannot show the reset.
 */
export const resetHoldCycles = ({ transport }: Hardware): number =>
  transport === "pci" ? 16 : RESET_PATIENCE_CYCLES;

/** One for each queue and one for configuration changes. */
export const MSIX_VECTORS = 4;

/** Where the pci transport's structures lie in the BAR. Every queue is notified at the same address. */
export const PCI_STRUCTURES = {
  common: { type: 1, offset: 0x000, length: 0x38 },
  notify: { type: 2, offset: 0x300, length: 4 },
  isr: { type: 3, offset: 0x200, length: 1 },
  device: { type: 4, offset: 0x100, length: 12 },
} as const;

/** Why the device set DEVICE_NEEDS_RESET. Each is one bit of the fault register, the first at bit 0. */
export const FAULTS = {
  readError: "A read got SLVERR or DECERR.",
  writeError: "A write got SLVERR or DECERR.",
  badQueue:
    "A queue was enabled with a size that is no power of two or too large, or with a misaligned ring.",
  badIndex:
    "An available index ran ahead by more than the queue's size, or a descriptor's number is outside it or already in use.",
  badChain: "A chain loops, or a descriptor is indirect, or a receive buffer is a chain.",
  badDirection: "A buffer that the device must write is read-only, or the other way round.",
  shortBuffer: "A buffer has no room for its header, or a command has none for its answer.",
} as const;
export type FaultName = keyof typeof FAULTS;
