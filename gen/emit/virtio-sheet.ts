// The parts of the datasheet that belong to the virtio delivery.
import { snakeCase } from "../../hdl/lang/index.js";
import { cardOf, largestSizes } from "../../hdl/rsc/virtio/card.js";
import { FEATURES, offeredFeatures } from "../../hdl/rsc/virtio/net-device.js";
import { placesOf } from "../../hdl/virtio/transport/map.js";
import { pciLayoutOf } from "../../hdl/rsc/virtio/pci.js";
import type { Config } from "../config/index.js";
import { hex, markdownTable } from "./text.js";
import { transportFiles } from "./transport.js";

export const VIRTIO_PURPOSE = `is a virtio-net device between a MAC and a bus, for the host's stock driver. It merges
consecutive TCP segments of a connection into one frame, a unit, as it writes them to the driver's buffers.`;

export function virtioLimits(config: Config): string[][] {
  const { receive, transmit, control } = largestSizes(config);
  const { queuePairs } = cardOf(config);
  const whenEmpty =
    config.ingress === "drop" || queuePairs > 1 ? "whole frames are dropped and counted" : "the input stalls";
  return [
    ["Wire rate", "It depends on the memory and the frame length: `rscgen bench` measures it."],
    ["Queue pairs", queuePairs > 1 ? `${queuePairs}, with RSS` : "1"],
    ["Receive queue", `Up to ${receive} buffers of 12 bytes or more. When none is posted, ${whenEmpty}.`],
    [
      "Transmit queue",
      `Up to ${transmit} descriptors. A frame of 1 to ${config.maxFrame} bytes leaves whole: the MAC pads it and adds the FCS.`,
    ],
    ["Control queue", `Up to ${control} descriptors. It takes the commands of the features below.`],
  ];
}

export function virtioFileRow(config: Config): string[] {
  if (config.transport !== "pci") return [transportFiles(config)[0].path, "A device-tree node"];
  return [
    `${config.name}_capabilities.mem, pci/`,
    "The capabilities for PCI configuration space, and a module that answers for them",
  ];
}

function pciSection(config: Config): string {
  const layout = pciLayoutOf(config);
  const { vendorId, deviceId, revision, classCode, subsystemVendorId, subsystemId } = layout;
  const header = markdownTable(
    ["In configuration space", "Value"],
    [
      ["Vendor, device, revision", `${hex(vendorId, 16)}, ${hex(deviceId, 16)}, ${revision}`],
      ["Class", hex(classCode, 24)],
      ["Subsystem vendor, subsystem", `${hex(subsystemVendorId, 16)}, ${hex(subsystemId, 16)}, or your own`],
      [
        `BAR ${layout.bar}`,
        `${layout.barBytes} bytes of memory, not prefetchable, wired to \`s_axil_virtio\``,
      ],
      [
        "MSI-X",
        `${layout.msixVectors} vectors, with the table in another BAR. Wire \`msix_*\` to its requests.`,
      ],
      ["Interrupt pin", "INTA, wired to `irq`. The PCIe block must ignore it while MSI-X is enabled."],
    ],
  );
  const capabilities = markdownTable(
    ["Capability at", "Structure", "`cfg_type`", "Offset in the BAR", "Length", "Dwords"],
    layout.capabilities.map(({ configOffset, name, type, offset, length, dwords }) => [
      ...[hex(configOffset, 8), name, type, hex(offset, 12), length],
      dwords.map((dword) => hex(dword, 32)).join(" "),
    ]),
  );
  return `### PCI

The PCIe block supplies configuration space and the MSI-X table.

${header}

${capabilities}

\`--capability-offset\` moves the list. The window reaches the BAR from configuration space: the driver writes its fields,
and iPXE refuses a device without it. \`pci/${config.name}_capabilities.v\` answers for all five.`;
}

export function virtioSections(config: Config): string {
  const features = offeredFeatures(config).map(
    (name) => `${snakeCase(name).toUpperCase()} (${FEATURES[name]})`,
  );
  const registers = Object.entries(placesOf(cardOf(config).transport))
    .sort(([, [a]], [, [b]]) => a - b)
    .map(([name, [offset, bytes, access]]) => [
      hex(offset, 12),
      bytes,
      `\`${snakeCase(name)}\``,
      access.toUpperCase(),
    ]);
  return `## The virtio device

It follows OASIS virtio 1.2, with split rings and no legacy interface. The driver needs only \`s_axil_virtio\`; the
valids of \`s_axil\` may be tied low. What the driver negotiates decides what merges.

It offers ${features.join(", ").replace("VERSION1", "VERSION_1")}. The driver must take VERSION_1.

- The response to a write on \`m_axi\` must mean that the driver will see it no later than any later write or interrupt,
  and that later reads come after it.
- \`rst\` does not wait for the bus, so reset the interconnect with it. A reset by the driver does wait.
- A driver's mistake or a bus error sets DEVICE_NEEDS_RESET and stops all writes. \`virtio_fault\` says which it was.

These are the registers of the \`${config.transport}\` transport. \`struct virtio_net_config\` lies at 0x100. Others read 0. Write each one whole.

${markdownTable(["Offset", "Bytes", "Register", "Access"], registers)}${config.transport === "pci" ? `\n\n${pciSection(config)}` : ""}`;
}
