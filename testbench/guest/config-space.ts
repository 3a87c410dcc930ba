import type { CoreParams } from "../../hdl/rsc/params.js";
import { msixVectorsOf } from "../../hdl/rsc/virtio/card.js";
import { VIRTIO_ADDRESS_BITS } from "../../hdl/virtio/layout.js";
import { PCI_IDENTITY, pciLayoutOf } from "../../hdl/rsc/virtio/pci.js";

const CONFIG_BYTES = 256;
const BAR_BYTES = 2 ** VIRTIO_ADDRESS_BITS;
const MSIX = { offset: 0x40, id: 0x11, bytes: 12, bar: 1, pendingBits: 0x800 };
const HAS_CAPABILITIES = 1 << 20;
const MEMORY_MASTER_AND_INTX_SWITCHES = 0x406;
const MSIX_SWITCHES = 0xc000_0000;
/** No driver claims it. */
const UNKNOWN_DEVICE = { vendorId: 0x1234, deviceId: 0x5678, classCode: 0xff0000 };

/**
 * What an integrator's PCIe block would show, with the core's registers in BAR 0 and the MSI-X table in BAR 1:
 * the bytes of configuration space, and then the mask of their writable bits. For mmio there is only BAR 0.
 */
export function configSpace({ transport, queuePairs }: CoreParams): Buffer {
  const isPci = transport === "pci";
  const { vendorId, deviceId, revision, classCode, subsystemVendorId, subsystemId } = {
    ...PCI_IDENTITY,
    ...(!isPci && UNKNOWN_DEVICE),
  };
  const image = Buffer.alloc(2 * CONFIG_BYTES);
  const put = (offset: number, dword: number, writable = 0): void => {
    image.writeUInt32LE(dword >>> 0, offset);
    image.writeUInt32LE(writable >>> 0, CONFIG_BYTES + offset);
  };
  put(0x00, vendorId | (deviceId << 16));
  put(0x04, isPci ? HAS_CAPABILITIES : 0, MEMORY_MASTER_AND_INTX_SWITCHES);
  put(0x08, revision | (classCode << 8));
  put(0x10, 0, -BAR_BYTES);
  if (!isPci) return image;

  put(0x10 + 4 * MSIX.bar, 0, -BAR_BYTES);
  put(0x2c, subsystemVendorId | (subsystemId << 16));
  put(0x34, MSIX.offset);
  const virtio = MSIX.offset + MSIX.bytes;
  put(MSIX.offset, MSIX.id | (virtio << 8) | ((msixVectorsOf({ queuePairs }) - 1) << 16), MSIX_SWITCHES);
  put(MSIX.offset + 4, MSIX.bar);
  put(MSIX.offset + 8, MSIX.bar | MSIX.pendingBits);
  for (const { configOffset, dwords } of pciLayoutOf({ capabilityOffset: virtio }).capabilities)
    dwords.forEach((dword, index) => put(configOffset + 4 * index, dword));
  return image;
}
