// What the user's PCIe block must show in configuration space, for the pci transport: section 4.1 of the specification.
import { PCI_STRUCTURES } from "./layout.js";

/** A network device with no legacy interface. */
export const PCI_IDENTITY = {
  vendorId: 0x1af4,
  deviceId: 0x1041,
  revision: 1,
  classCode: 0x020000,
  subsystemVendorId: 0x1af4,
  subsystemId: 0x1100,
} as const;

const VENDOR_SPECIFIC = 0x09;

export interface PciCapability {
  readonly name: keyof typeof PCI_STRUCTURES;
  /** In configuration space. */
  readonly offset: number;
  readonly dwords: readonly number[];
}

/** The list of virtio's capabilities from offset `first` on, for registers in `bar`. The last one points to `next`. */
export function pciCapabilities(first: number, next = 0, bar = 0): PciCapability[] {
  let offset = first;
  return Object.entries(PCI_STRUCTURES).map(([name, structure], index, all) => {
    // With a multiplier of 0, all queues are notified at one address.
    const rest = [bar, structure.offset, structure.length, ...(name === "notify" ? [0] : [])];
    const [at, bytes] = [offset, 4 * (1 + rest.length)];
    offset += bytes;
    const link = index === all.length - 1 ? next : offset;
    const head = VENDOR_SPECIFIC | (link << 8) | (bytes << 16) | (structure.type << 24);
    return { name: name as PciCapability["name"], offset: at, dwords: [head, ...rest] };
  });
}
