// What the user's PCIe block must show in configuration space, for the pci transport.
import { VIRTIO_ADDRESS_BITS } from "../../virtio/layout.js";
import { pciCapabilities, type PciCapability } from "../../virtio/pci-capabilities.js";
import type { CardOptions } from "../params.js";
import { msixVectorsOf } from "./card.js";

/** A network device with no legacy interface. EDK2 needs a subsystem ID of 0x40 or more. */
export const PCI_IDENTITY = {
  vendorId: 0x1af4,
  deviceId: 0x1041,
  revision: 1,
  classCode: 0x020000,
  subsystemVendorId: 0x1af4,
  subsystemId: 0x1100,
} as const;

/** Of struct virtio_net_config, up to supported_hash_types. */
const CONFIGURATION_BYTES = 24;

export type PciLayout = typeof PCI_IDENTITY &
  Readonly<Record<"bar" | "barBytes" | "msixVectors", number>> & {
    readonly capabilities: readonly PciCapability[];
  };

export const pciLayoutOf = (card: CardOptions): PciLayout => ({
  ...PCI_IDENTITY,
  bar: 0,
  barBytes: 2 ** VIRTIO_ADDRESS_BITS,
  msixVectors: msixVectorsOf(card),
  capabilities: pciCapabilities(CONFIGURATION_BYTES, card.capabilityOffset),
});
