import type { Hardware } from "./params.js";
import { registerAddressBits } from "./registers.js";
import { VIRTIO_ADDRESS_BITS } from "../virtio/layout.js";
import { masterRows, signalRows, type Row } from "./virtio/ports.js";

export interface PortDescription {
  readonly name: string;
  readonly direction: "input" | "output";
  readonly width: number;
  readonly doc: string;
}

/** Wider than today's codes need, so that new codes leave the port as it is. */
export const REASON_PORT_BITS = 8;

function streamRows(
  hardware: Hardware,
  prefix: string,
  direction: "input" | "output",
  userDoc: string,
): Row[] {
  const against = direction === "input" ? "output" : "input";
  return [
    [`${prefix}_tdata`, direction, hardware.dataWidth, "Frame bytes, without the FCS; byte 0 is bits 7:0."],
    [`${prefix}_tkeep`, direction, hardware.dataWidth / 8, "Packed low; partial only with tlast."],
    [`${prefix}_tvalid`, direction, 1, "A beat is offered."],
    [`${prefix}_tready`, against, 1, "The beat is taken."],
    [`${prefix}_tlast`, direction, 1, "The last beat of a frame."],
    [`${prefix}_tuser`, direction, hardware.userWidth, userDoc],
    [`${prefix}_tid`, direction, hardware.idWidth, "Stream id; segments merge only within one."],
  ];
}

const META_ROWS: Row[] = [
  [
    "m_meta_frame_bytes",
    "output",
    17,
    "Length of the frame. All m_meta_* hold from its first beat to its last.",
  ],
  [
    "m_meta_seg_count",
    "output",
    16,
    "Data segments merged; 1 for a unit of ACKs; 0 for a frame that left alone.",
  ],
  ["m_meta_dup_ack_count", "output", 16, "Duplicate ACKs merged."],
  ["m_meta_ts_delta", "output", 32, "Last TSval minus first TSval."],
  ["m_meta_seg_size", "output", 16, "The largest payload among the segments."],
  ["m_meta_ip_checksum", "output", 2, "IPv4 header checksum: 0 not checked, 1 good, 2 bad."],
  ["m_meta_tcp_checksum", "output", 2, "TCP checksum: 0 not checked, 1 good, 2 bad."],
  ["m_meta_reason", "output", REASON_PORT_BITS, "Why the unit closed or the frame left alone."],
];

const KIND_ROW: Row = [
  "m_meta_kind",
  "output",
  2,
  "Only with tunnels or udp. 0 TCP, 1 UDP, 2 TCP in VXLAN, 3 TCP in Geneve; m_meta_tcp_checksum then tells of the UDP or the inner TCP checksum.",
];

const axiLiteRows = (addressBits: number): Row[] => [
  ["s_axil_awaddr", "input", addressBits, "Write address in bytes."],
  ["s_axil_awvalid", "input", 1, "Write address valid. Tie low when the registers are not used."],
  ["s_axil_awready", "output", 1, "Write address taken."],
  ["s_axil_wdata", "input", 32, "Write data."],
  ["s_axil_wstrb", "input", 4, "Bytes to write."],
  ["s_axil_wvalid", "input", 1, "Write data valid. Tie low when the registers are not used."],
  ["s_axil_wready", "output", 1, "Write data taken."],
  ["s_axil_bresp", "output", 2, "Always OKAY; a write to anything but a setting is ignored."],
  ["s_axil_bvalid", "output", 1, "Write response valid."],
  ["s_axil_bready", "input", 1, "Write response taken."],
  ["s_axil_araddr", "input", addressBits, "Read address in bytes."],
  ["s_axil_arvalid", "input", 1, "Read address valid. Tie low when the registers are not used."],
  ["s_axil_arready", "output", 1, "Read address taken."],
  ["s_axil_rdata", "output", 32, "Read data; 0 where there is no register."],
  ["s_axil_rresp", "output", 2, "Always OKAY."],
  ["s_axil_rvalid", "output", 1, "Read data valid."],
  ["s_axil_rready", "input", 1, "Read data taken."],
];

const VIRTIO_AXI_LITE_ROWS = axiLiteRows(VIRTIO_ADDRESS_BITS).map(([name, direction, width, doc]): Row => [
  name.replace("s_axil", "s_axil_virtio"),
  direction,
  width,
  doc.replace(/(\. Tie|; a write) .*/, "."),
]);

/** The ports of the top module, in order. */
export function portsOf(hardware: Hardware): PortDescription[] {
  const isVirtio = hardware.delivery === "virtio";
  const transmitRows = streamRows(
    { ...hardware, userWidth: 1, idWidth: 0 },
    "m_axis",
    "output",
    "Always 0: a frame is whole before it starts.",
  );
  const rows: Row[] = [
    ["clk", "input", 1, "The one clock."],
    ["rst", "input", 1, "Synchronous reset, active high; one cycle is enough. Reset the source with it."],
    ...streamRows(hardware, "s_axis", "input", "Read on the last beat, as is tid. Bit 0 marks a bad frame."),
    ...(isVirtio
      ? transmitRows
      : [
          ...streamRows(hardware, "m_axis", "output", "The first segment's tuser, on every beat."),
          ...META_ROWS,
          ...(hardware.tunnels || hardware.udp ? [KIND_ROW] : []),
        ]),
    ["flush", "input", 1, "One cycle closes every unit that holds frames wholly accepted before it."],
    ["idle", "output", 1, "High only when no accepted byte is still inside."],
    ...axiLiteRows(registerAddressBits(hardware)),
    ...(isVirtio ? [...VIRTIO_AXI_LITE_ROWS, ...masterRows(hardware), ...signalRows(hardware)] : []),
  ];
  return rows
    .filter((row) => row[2] > 0)
    .map(([name, direction, width, doc]) => ({ name, direction, width, doc }));
}
