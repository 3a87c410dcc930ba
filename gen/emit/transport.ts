// What tells the operating system where the virtio device is: a device-tree node, or PCI capabilities.
import { MSIX_VECTORS, PCI_STRUCTURES, VIRTIO_ADDRESS_BITS } from "../../hdl/rsc/virtio/layout.js";
import { PCI_IDENTITY, pciCapabilities } from "../../hdl/rsc/virtio/pci.js";
import type { Config } from "../config/index.js";
import { BANNER, hex, hexDigits, type GeneratedFile } from "./text.js";

const WINDOW_BYTES = 2 ** VIRTIO_ADDRESS_BITS;
/** Past the capabilities that a PCIe block usually has of its own. */
const FIRST_CAPABILITY = 0xb0;
const EXAMPLE_BASE = 0xa0000000;

/** All that the user's PCIe block must show. */
export const PCI_LAYOUT = {
  ...PCI_IDENTITY,
  bar: 0,
  barBytes: WINDOW_BYTES,
  msixVectors: MSIX_VECTORS,
  capabilities: pciCapabilities(FIRST_CAPABILITY).map(({ name, offset, dwords }) => ({
    name,
    configOffset: offset,
    ...PCI_STRUCTURES[name],
    dwords,
  })),
};

function deviceTreeNode({ name }: Config): GeneratedFile {
  const text = `/* ${BANNER} */
/* Copy the node of ${name} into your tree, with your own address and interrupt. It has two cells for each of address and size. */
/ {
	virtio@${hexDigits(EXAMPLE_BASE, 32)} {
		compatible = "virtio,mmio";
		/* s_axil_virtio */
		reg = <0x0 ${hex(EXAMPLE_BASE, 32)} 0x0 ${hex(WINDOW_BYTES, 16)}>;
		/* irq is a level, active high. This is an ARM GIC's SPI 89. */
		interrupts = <0 89 4>;
		/* Add "dma-coherent;" only if m_axi reaches memory through the CPUs' caches. */
	};
};
`;
  return { path: `${name}.dtsi`, text };
}

function capabilityImage({ name }: Config): GeneratedFile {
  const lines = PCI_LAYOUT.capabilities.map(
    ({ name: structure, configOffset, dwords }) =>
      `@${hexDigits(configOffset / 4, 8)} ${dwords.map((dword) => hexDigits(dword, 32)).join(" ")} // ${structure}`,
  );
  const text = `// ${BANNER}
// The virtio capabilities of ${name} for $readmemh, by their dwords in PCI configuration space.
// Let the last of the PCIe block's own capabilities point to ${hex(FIRST_CAPABILITY, 8)}. The datasheet has the rest.
${lines.join("\n")}
`;
  return { path: `${name}_capabilities.mem`, text };
}

export function transportFiles(config: Config): GeneratedFile[] {
  if (config.delivery !== "virtio") return [];
  return [config.transport === "pci" ? capabilityImage(config) : deviceTreeNode(config)];
}
