// Where each transport keeps the device's registers: sections 4.2.2 and 4.1.4 of the specification.
import { STRUCTURE_OFFSETS, type Transport } from "../layout.js";

export type Place = readonly [offset: number, bytes: number, access: "r" | "w" | "rw"];

const MMIO = {
  magic: [0x00, 4, "r"],
  version: [0x04, 4, "r"],
  deviceId: [0x08, 4, "r"],
  vendorId: [0x0c, 4, "r"],
  deviceFeatures: [0x10, 4, "r"],
  deviceFeaturesSelect: [0x14, 4, "w"],
  driverFeatures: [0x20, 4, "w"],
  driverFeaturesSelect: [0x24, 4, "w"],
  queueSelect: [0x30, 4, "w"],
  queueSizeMax: [0x34, 4, "r"],
  queueSize: [0x38, 4, "w"],
  queueReady: [0x44, 4, "rw"],
  queueNotify: [0x50, 4, "w"],
  interruptStatus: [0x60, 4, "r"],
  interruptAck: [0x64, 4, "w"],
  status: [0x70, 4, "rw"],
  descriptorsLow: [0x80, 4, "w"],
  descriptorsHigh: [0x84, 4, "w"],
  availableLow: [0x90, 4, "w"],
  availableHigh: [0x94, 4, "w"],
  usedLow: [0xa0, 4, "w"],
  usedHigh: [0xa4, 4, "w"],
  sharedLengthLow: [0xb0, 4, "r"],
  sharedLengthHigh: [0xb4, 4, "r"],
  sharedBaseLow: [0xb8, 4, "r"],
  sharedBaseHigh: [0xbc, 4, "r"],
  generation: [0xfc, 4, "r"],
} as const satisfies Record<string, Place>;

const PCI = {
  deviceFeaturesSelect: [0x00, 4, "rw"],
  deviceFeatures: [0x04, 4, "r"],
  driverFeaturesSelect: [0x08, 4, "rw"],
  driverFeatures: [0x0c, 4, "rw"],
  configVector: [0x10, 2, "rw"],
  queueCount: [0x12, 2, "r"],
  status: [0x14, 1, "rw"],
  generation: [0x15, 1, "r"],
  queueSelect: [0x16, 2, "rw"],
  queueSize: [0x18, 2, "rw"],
  queueVector: [0x1a, 2, "rw"],
  queueReady: [0x1c, 2, "rw"],
  descriptorsLow: [0x20, 4, "rw"],
  descriptorsHigh: [0x24, 4, "rw"],
  availableLow: [0x28, 4, "rw"],
  availableHigh: [0x2c, 4, "rw"],
  usedLow: [0x30, 4, "rw"],
  usedHigh: [0x34, 4, "rw"],
  interruptStatus: [STRUCTURE_OFFSETS.isr, 1, "r"],
  queueNotify: [STRUCTURE_OFFSETS.notify, 2, "w"],
} as const satisfies Record<string, Place>;

export type RegisterName = keyof typeof MMIO | keyof typeof PCI;

export const placesOf = (transport: Transport): Partial<Record<RegisterName, Place>> =>
  transport === "pci" ? PCI : MMIO;

/** "virt" in ASCII. */
export const MMIO_MAGIC = 0x74726976;
export const MMIO_VERSION = 2;

/** The bits of the device status. */
export const STATUS = {
  acknowledge: 0,
  driver: 1,
  driverOk: 2,
  featuresOk: 3,
  needsReset: 6,
  failed: 7,
} as const;
