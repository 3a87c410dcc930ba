import { bitsFor } from "../../lang/index.js";
import type { Hardware } from "../params.js";
import { cardOf, msixVectorsOf } from "./card.js";

const AXI_ID_BITS = 4;

export type Row = readonly [name: string, direction: "input" | "output", width: number, doc: string];

function addressRows(hardware: Hardware, prefix: string, access: string): Row[] {
  const { addressWidth, maxBurst, axiCache, axiProt } = cardOf(hardware);
  return [
    [`${prefix}id`, "output", AXI_ID_BITS, `${access} id. Responses to different ids may pass each other.`],
    [`${prefix}addr`, "output", addressWidth, `${access} address. No burst crosses a 4 KiB boundary.`],
    [`${prefix}len`, "output", 8, `Beats in the burst, less one. A burst has at most ${maxBurst}.`],
    [`${prefix}size`, "output", 3, "Always the full width."],
    [`${prefix}burst`, "output", 2, "Always INCR."],
    [`${prefix}cache`, "output", 4, `Always ${axiCache}, from axi-cache.`],
    [`${prefix}prot`, "output", 3, `Always ${axiProt}, from axi-prot.`],
    [`${prefix}valid`, "output", 1, `${access} address valid.`],
    [`${prefix}ready`, "input", 1, `${access} address taken.`],
  ];
}

/** The AXI4 master, through which the device reaches the driver's memory. */
export const masterRows = (hardware: Hardware): Row[] => [
  ...addressRows(hardware, "m_axi_aw", "Write"),
  ["m_axi_wdata", "output", hardware.dataWidth, "Write data."],
  ["m_axi_wstrb", "output", hardware.dataWidth / 8, "Bytes to write. Those of a burst have no hole."],
  ["m_axi_wlast", "output", 1, "The last beat of a burst."],
  ["m_axi_wvalid", "output", 1, "Write data valid."],
  ["m_axi_wready", "input", 1, "Write data taken."],
  ["m_axi_bid", "input", AXI_ID_BITS, "The id of the write that is answered."],
  ["m_axi_bresp", "input", 2, "SLVERR or DECERR stops the device."],
  ["m_axi_bvalid", "input", 1, "Write response valid."],
  ["m_axi_bready", "output", 1, "Write response taken."],
  ...addressRows(hardware, "m_axi_ar", "Read"),
  ["m_axi_rid", "input", AXI_ID_BITS, "The id of the read that is answered."],
  ["m_axi_rdata", "input", hardware.dataWidth, "Read data."],
  ["m_axi_rresp", "input", 2, "SLVERR or DECERR stops the device."],
  ["m_axi_rlast", "input", 1, "The last beat of a burst."],
  ["m_axi_rvalid", "input", 1, "Read data valid."],
  ["m_axi_rready", "output", 1, "Read data taken."],
];

const msixRows = (hardware: Hardware): Row[] => [
  [
    "msix_vector",
    "output",
    bitsFor(msixVectorsOf(hardware) - 1),
    "The entry of the PCIe block's MSI-X table to send.",
  ],
  ["msix_valid", "output", 1, "An MSI-X message is asked for."],
  ["msix_ready", "input", 1, "The request is taken. Tie high without MSI-X."],
];

const MAC_ROW: Row = [
  "mac_address",
  "input",
  48,
  "Only with mac port. The device's address, first byte in the top bits.",
];

const RESET_ROWS: Row[] = [
  ["function_reset", "input", 1, "Only with reset-port. Acts as a write of 0 to the device's status."],
  ["function_reset_done", "output", 1, "High once that reset is over and the bus is quiet."],
];

export const signalRows = (hardware: Hardware): Row[] => [
  ["irq", "output", 1, "High while the interrupt status is not zero."],
  ...(hardware.transport === "pci" ? msixRows(hardware) : []),
  ["link_up", "input", 1, "Shown in the device's status. A change raises the configuration interrupt."],
  ["rx_pause", "output", 1, "High while the frame FIFO is more than half full, for the MAC's flow control."],
  ...(hardware.mac === "port" ? [MAC_ROW] : []),
  ...(hardware.resetPort ? RESET_ROWS : []),
];
