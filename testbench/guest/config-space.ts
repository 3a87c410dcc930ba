import type { CoreParams } from "../../hdl/rsc/params.js";
import { pciLayoutOf } from "../../hdl/rsc/virtio/pci.js";
import { CONFIG_SPACE_BYTES, LOWEST_CAPABILITY } from "../../hdl/virtio/pci-capabilities.js";

const MSIX = { id: 0x11, bytes: 12, bar: 1, pendingBits: 0x800, switches: 0xc000_0000 };
/** The advanced features capability, which offers the function-level reset. */
const RESET = { id: 0x13, length: 6, bytes: 8, features: 3, start: 1 };
const HAS_CAPABILITIES = 1 << 20;
const MEMORY_MASTER_AND_INTX_SWITCHES = 0x406;
/** No driver claims it. */
const UNKNOWN_DEVICE = { vendorId: 0x1234, deviceId: 0x5678, classCode: 0xff0000 };

interface Places {
  readonly msix: number;
  readonly reset: number;
  /** This byte is 1 from the start of a function-level reset until `function_reset_done`. */
  readonly resetPending: number;
  /** The fields of virtio's last capability, through which configuration space reaches the BAR. */
  readonly window: Readonly<Record<"bar" | "offset" | "length" | "data", number>>;
}

/** The PCIe block's own capabilities lie below virtio's if they fit there, and else above. */
export function placesOf(params: CoreParams): Places {
  const starts = pciLayoutOf(params).capabilities.map(({ configOffset }) => configOffset);
  const window = starts[starts.length - 1];
  const fitsBelow = LOWEST_CAPABILITY + MSIX.bytes + RESET.bytes <= Math.min(...starts);
  const msix = fitsBelow ? LOWEST_CAPABILITY : window + 20;
  const reset = msix + MSIX.bytes;
  return {
    ...{ msix, reset, resetPending: reset + 5 },
    window: { bar: window + 4, offset: window + 8, length: window + 12, data: window + 16 },
  };
}

/**
 * What an integrator's PCIe block would show, with the core's registers in BAR 0 and the MSI-X table in BAR 1:
 * the bytes of configuration space, and then the mask of their writable bits. For mmio there is only BAR 0.
 */
export function configSpace(params: CoreParams): Buffer {
  const isPci = params.transport === "pci";
  const layout = { ...pciLayoutOf(params), ...(!isPci && UNKNOWN_DEVICE) };
  const image = Buffer.alloc(2 * CONFIG_SPACE_BYTES);
  const put = (offset: number, dword: number, writable = 0): void => {
    image.writeUInt32LE(dword >>> 0, offset);
    image.writeUInt32LE(writable >>> 0, CONFIG_SPACE_BYTES + offset);
  };
  put(0x00, layout.vendorId | (layout.deviceId << 16));
  put(0x04, isPci ? HAS_CAPABILITIES : 0, MEMORY_MASTER_AND_INTX_SWITCHES);
  put(0x08, layout.revision | (layout.classCode << 8));
  put(0x10, 0, -layout.barBytes);
  if (!isPci) return image;

  const { msix, reset, window } = placesOf(params);
  const virtio = layout.capabilities[0].configOffset;
  put(0x10 + 4 * MSIX.bar, 0, -layout.barBytes);
  put(0x2c, layout.subsystemVendorId | (layout.subsystemId << 16));
  put(0x34, msix);
  put(
    msix,
    MSIX.id | ((params.resetPort ? reset : virtio) << 8) | ((layout.msixVectors - 1) << 16),
    MSIX.switches,
  );
  put(msix + 4, MSIX.bar);
  put(msix + 8, MSIX.bar | MSIX.pendingBits);
  put(reset, RESET.id | (virtio << 8) | (RESET.length << 16) | (RESET.features << 24));
  put(reset + 4, 0, params.resetPort ? RESET.start : 0);
  for (const { configOffset, dwords } of layout.capabilities)
    dwords.forEach((dword, index) => put(configOffset + 4 * index, dword));
  for (const field of [window.bar, window.offset, window.length]) put(field, 0, -1);
  return image;
}
