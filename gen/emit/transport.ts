// What tells the operating system where the virtio device is: a device-tree node, or PCI capabilities.
import { printVerilog } from "../../hdl/lang/index.js";
import { cardOf } from "../../hdl/rsc/virtio/card.js";
import { pciLayoutOf } from "../../hdl/rsc/virtio/pci.js";
import { buildCapabilityResponder } from "../../hdl/virtio/capability-responder.js";
import { VIRTIO_ADDRESS_BITS } from "../../hdl/virtio/layout.js";
import type { Config } from "../config/index.js";
import { BANNER, hex, hexDigits, type GeneratedFile } from "./text.js";

const EXAMPLE_BASE = 0xa0000000;
const AXI_CACHE = { modifiable: 0b0010, allocates: 0b1100 };
const AXI_PROT_NON_SECURE = 0b010;

/** An ARM SoC's coherent port snoops the caches of Linux only for accesses that are cacheable and non-secure. */
function snoops(config: Config): boolean {
  const { axiCache, axiProt } = cardOf(config);
  return [
    axiCache & AXI_CACHE.modifiable,
    axiCache & AXI_CACHE.allocates,
    axiProt & AXI_PROT_NON_SECURE,
  ].every(Boolean);
}

function deviceTreeNode(config: Config): GeneratedFile {
  const { name } = config;
  const coherence = snoops(config)
    ? "/* axi-cache and axi-prot ask for snooping. Take this out unless m_axi is on a coherent port. */\n\t\tdma-coherent;"
    : "/* The accesses do not snoop, so Linux maintains its caches. For a coherent port, use --axi-cache 15 --axi-prot 2. */";
  const text = `/* ${BANNER} */
/* Copy the node of ${name} into your tree, with your own address and interrupt. It has two cells for each of address and size. */
/ {
	virtio@${hexDigits(EXAMPLE_BASE, 32)} {
		compatible = "virtio,mmio";
		/* s_axil_virtio */
		reg = <0x0 ${hex(EXAMPLE_BASE, 32)} 0x0 ${hex(2 ** VIRTIO_ADDRESS_BITS, 16)}>;
		/* irq is a level, active high. This is an ARM GIC's SPI 89. */
		interrupts = <0 89 4>;
		${coherence}
	};
};
`;
  return { path: `${name}.dtsi`, text };
}

function capabilityFiles(config: Config): GeneratedFile[] {
  const name = `${config.name}_capabilities`;
  const { capabilities } = pciLayoutOf(config);
  const lines = capabilities.map(
    ({ name: structure, configOffset, dwords }) =>
      `@${hexDigits(configOffset / 4, 8)} ${dwords.map((dword) => hexDigits(dword, 32)).join(" ")} // ${structure}`,
  );
  const image = `// ${BANNER}
// The virtio capabilities of ${config.name} for $readmemh, by their dwords in PCI configuration space.
// Let the last of the PCIe block's own capabilities point to ${hex(capabilities[0].configOffset, 8)}. The datasheet has the rest.
${lines.join("\n")}
`;
  const responder = printVerilog(buildCapabilityResponder(name, capabilities));
  return [
    { path: `${name}.mem`, text: image },
    ...responder.map(({ name, text }) => ({ path: `pci/${name}`, text })),
  ];
}

export function transportFiles(config: Config): GeneratedFile[] {
  if (config.delivery !== "virtio") return [];
  return config.transport === "pci" ? capabilityFiles(config) : [deviceTreeNode(config)];
}
