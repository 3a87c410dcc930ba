// What the outside sees of the device: its limits, the places of its structures, and why it may stop.

export type Transport = "mmio" | "pci";

/** Of the transport's registers. */
export const VIRTIO_ADDRESS_BITS = 12;
/** Ring indexes count to 65,536 and wrap, whatever the size of the queue. */
export const INDEX_BITS = 16;
export const LENGTH_BITS = 17;
export const DESCRIPTOR_BYTES = 16;
/** The most descriptors in a chain, and the most that are read of an indirect table. */
export const LONGEST_CHAIN = 256;

/** A reset waits this long for an MSI-X request to be taken. */
export const MSIX_PATIENCE_CYCLES = 768;

/**
 * The write that resets the device is answered when the reset is over, or else after this long. Linux's mmio driver
 * does not wait for that itself. Over pci a stalled write would hold back the completions that the reset waits for,
 * so it covers only a device that was at rest.
 */
export const RESET_HOLD_CYCLES: Readonly<Record<Transport, number>> = { mmio: 65536, pci: 32 };

/** Where the pci transport's structures begin in the BAR. The device's configuration lies there with mmio too. */
export const STRUCTURE_OFFSETS = { common: 0x000, device: 0x100, isr: 0x200, notify: 0x300 } as const;

/** The features that every type of device has here, by their bits. */
export const RING_FEATURES = {
  indirectDesc: 28,
  eventIdx: 29,
  version1: 32,
  accessPlatform: 33,
  orderPlatform: 36,
} as const;

/** Why the device set DEVICE_NEEDS_RESET. Each is one bit of the fault register, the first at bit 0. */
export const FAULTS = {
  readError: "A read got SLVERR or DECERR.",
  writeError: "A write got SLVERR or DECERR.",
  badQueue:
    "A queue was enabled with a size that is no power of two or too large, or with a ring that is misaligned or beyond the address width.",
  badIndex:
    "An available index ran ahead by more than the queue's size, or a descriptor's number is outside its table or already in use.",
  badChain:
    "A chain loops or has over 256 descriptors, or an indirect table is empty, ragged, nested, followed by more or not negotiated.",
  badDirection: "A buffer that the device must write is read-only, or the other way round.",
  shortBuffer: "A buffer has no room for its header, or a command has none for its answer.",
  badAddress: "A buffer or an indirect table lies beyond the address width.",
} as const;
export type FaultName = keyof typeof FAULTS;
