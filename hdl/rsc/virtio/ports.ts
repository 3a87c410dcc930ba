import type { Hardware } from "../params.js";
import { AXI_ID_BITS, MSIX_VECTORS } from "./layout.js";
import { ADDRESS_BITS } from "./records.js";

export type Row = readonly [name: string, direction: "input" | "output", width: number, doc: string];

function addressRows(prefix: string, access: string): Row[] {
  return [
    [`${prefix}id`, "output", AXI_ID_BITS, `${access} id. Responses to different ids may pass each other.`],
    [`${prefix}addr`, "output", ADDRESS_BITS, `${access} address. No burst crosses a 4 KiB boundary.`],
    [`${prefix}len`, "output", 8, "Beats in the burst, less one."],
    [`${prefix}size`, "output", 3, "Always the full width."],
    [`${prefix}burst`, "output", 2, "Always INCR."],
    [`${prefix}valid`, "output", 1, `${access} address valid.`],
    [`${prefix}ready`, "input", 1, `${access} address taken.`],
  ];
}

/** The AXI4 master, through which the device reaches the driver's memory. */
export const masterRows = ({ dataWidth }: Hardware): Row[] => [
  ...addressRows("m_axi_aw", "Write"),
  ["m_axi_wdata", "output", dataWidth, "Write data."],
  ["m_axi_wstrb", "output", dataWidth / 8, "Bytes to write."],
  ["m_axi_wlast", "output", 1, "The last beat of a burst."],
  ["m_axi_wvalid", "output", 1, "Write data valid."],
  ["m_axi_wready", "input", 1, "Write data taken."],
  ["m_axi_bid", "input", AXI_ID_BITS, "The id of the write that is answered."],
  ["m_axi_bresp", "input", 2, "SLVERR or DECERR stops the device."],
  ["m_axi_bvalid", "input", 1, "Write response valid."],
  ["m_axi_bready", "output", 1, "Write response taken."],
  ...addressRows("m_axi_ar", "Read"),
  ["m_axi_rid", "input", AXI_ID_BITS, "The id of the read that is answered."],
  ["m_axi_rdata", "input", dataWidth, "Read data."],
  ["m_axi_rresp", "input", 2, "SLVERR or DECERR stops the device."],
  ["m_axi_rlast", "input", 1, "The last beat of a burst."],
  ["m_axi_rvalid", "input", 1, "Read data valid."],
  ["m_axi_rready", "output", 1, "Read data taken."],
];

const MSIX_ROWS: Row[] = [
  ["msix_vector", "output", Math.log2(MSIX_VECTORS), "The entry of the PCIe block's MSI-X table to send."],
  ["msix_valid", "output", 1, "An MSI-X message is asked for."],
  ["msix_ready", "input", 1, "The request is taken. Tie high without MSI-X."],
];

export const signalRows = ({ transport }: Hardware): Row[] => [
  ["irq", "output", 1, "High while the interrupt status is not zero."],
  ...(transport === "pci" ? MSIX_ROWS : []),
  ["link_up", "input", 1, "Shown in the device's status. A change raises the configuration interrupt."],
];
