import { geometryOf } from "../../hdl/rsc/geometry.js";
import { registerMap } from "../../hdl/rsc/registers.js";
import { WINDOW_BYTES } from "../../hdl/rsc/shells/ports.js";
import { describeWireRate, wireRateOf } from "../../testbench/bench/wire-rate.js";
import type { Config } from "../config/index.js";
import { LONGEST_SHELL_FRAME, shellAdvice } from "../config/shells.js";
import { instanceOf, topOutline } from "./design.js";
import { driverNotes } from "./driver-notes.js";
import { configurationOf } from "./manifest.js";
import { portTable, reasonTable, registerTable } from "./tables.js";
import { BANNER, hex, markdownTable, type GeneratedFile } from "./text.js";
import { VIRTIO_PURPOSE, virtioFileRow, virtioLimits, virtioSections } from "./virtio-sheet.js";

const STREAM_PURPOSE = `sits in a NIC's receive path. It merges consecutive TCP segments of a connection into one frame, a unit,
with right lengths and checksums.`;

const TIMING = `Two segments of one connection, A and B, merge into the unit U, which a flush closes. The sink stalls for one cycle.
The frames are drawn shorter than they are, and \`//\` stands for the cycles in the pipeline.

\`\`\`text
                __    __    __    __    __    __       __    __    __    __    __
clk            |  |__|  |__|  |__|  |__|  |__|  |__// |  |__|  |__|  |__|  |__|  |__
                _______________________
s_axis_tvalid  /                       \\___________//_______________________________
s_axis_tdata   | A0  | A1  | B0  | B1  |           //
                      _____       _____
s_axis_tlast   ______/     \\_____/     \\___________//_______________________________
                                        _____
flush          ________________________/     \\_____//_______________________________
                                                       _______________________
m_axis_tvalid  ____________________________________//_/                       \\_____
               ____________________________________//_______       _________________
m_axis_tready                                               \\_____/
m_axis_tdata                                       // | U0  |    U1     | U2  |
                                                                         _____
m_axis_tlast   ____________________________________//___________________/     \\_____
m_meta_*                                           // | seg_count 2, flush    |
\`\`\`

A beat moves on a rising edge with \`tvalid\` and \`tready\` high. Either stream may pause inside a frame. A frame leaves
only after its last beat has arrived. Each connection's frames keep their order; different connections may pass each other.`;

function streamLimits(config: Config): string[][] {
  const { neverStalls } = geometryOf(config);
  const whenFull = config.ingress === "drop" ? "whole frames are dropped and counted" : "the input stalls";
  return [
    ["Wire rate", describeWireRate(wireRateOf(config), config)],
    ["Unit buffer", `${config.bufferKib} KiB. When a slow sink fills it, ${whenFull}.`],
    [
      "With the sink always ready",
      neverStalls
        ? "No mix of frames of 60 bytes and up fills the buffer."
        : "A flood of short frames behind large units can still fill this buffer; a larger `buffer-kib` ends that.",
    ],
  ];
}

function limitsTable(config: Config): string {
  const { unitBytesLimit, timerLatenessCycles } = geometryOf(config);
  const { dataWidth, clockMhz, vlanTags } = config;
  const longestUnit = Math.min(unitBytesLimit, config.shell === undefined ? Infinity : LONGEST_SHELL_FRAME);
  const merges = [
    config.ipv6 ? "TCP over IPv4 and IPv6" : "TCP over IPv4",
    config.timestamps ? "with or without timestamps" : "without timestamps",
    vlanTags === 0 ? "untagged" : `up to ${vlanTags} VLAN tag${vlanTags === 1 ? "" : "s"}`,
    ...(config.tunnels ? ["also inside VXLAN and Geneve"] : []),
    ...(config.udp ? ["and UDP"] : []),
  ];
  return markdownTable(
    ["Limit", "This core"],
    [
      ["Datapath", `${dataWidth} bits at ${clockMhz} MHz: ${(dataWidth * clockMhz) / 1000} Gb/s`],
      ["Merges", `${merges.join(", ")}. Other frames leave unchanged.`],
      ["Connections with an open unit", config.flows],
      ["Input frame", `1 to ${config.maxFrame} bytes, without the FCS. A longer one is dropped and counted.`],
      ["Merged frame", `${config.resetSettings.maxUnitBytes} bytes after reset; ${longestUnit} at most`],
      ...(config.delivery === "virtio" ? virtioLimits(config) : streamLimits(config)),
      [
        "Timers",
        `Never early; at most ${timerLatenessCycles} cycles (${(timerLatenessCycles / clockMhz).toFixed(2)} µs) late`,
      ],
    ],
  );
}

function filesTable(config: Config): string {
  const { name, shell, delivery } = config;
  const rows = [
    ["rtl/", "The core: Verilog-2005, a module for each file, no vendor primitives"],
    ...(shell === undefined ? [] : [["shell/", `The wrapper with the signal names of ${shell}`]]),
    [`${name}.f`, "The Verilog to synthesise, relative to this folder"],
    [`${name}.core`, "FuseSoC: targets `lint`, `sim`, `synth` and `synth_yosys`"],
    ["vivado/", "A clock constraint and an out-of-context script. Neither has been run in Vivado."],
    ...(delivery === "virtio" ? [virtioFileRow(config)] : []),
    [
      `${name}.h`,
      `Registers${delivery === "virtio" ? " and fields" : ", fields and reason codes"} for C and C++`,
    ],
    [`${name}.rdl`, "The registers in SystemRDL"],
    ["manifest.json", "Configuration, generator version, ports, registers and files, for programs"],
    ["tb/", "A self-checking testbench and its vectors"],
  ];
  return markdownTable(
    ["Path", "Content"],
    rows.map(([path, content]) => [`\`${path}\``, content]),
  );
}

const streamSections = (config: Config): string => `## Reason codes

The values of \`m_meta_reason\`.

${reasonTable()}

${driverNotes(config)}

`;

export function datasheet(config: Config): GeneratedFile {
  const top = topOutline(config);
  const options = Object.entries(configurationOf(config)).map(([key, value]) => `${key}: ${String(value)}`);
  const isVirtio = config.delivery === "virtio";
  const afterReset = config.resetSettings.enableIpv4
    ? `It merges from reset on, ${isVirtio ? "as far as the driver agrees" : "and needs no driver"}.`
    : "**Merging is off after reset**, until the enable bits in `control` are set.";
  const windows =
    (config.interfaces ?? 1) > 1
      ? `The core of interface \`n\` has these registers from \`n\` × ${hex(WINDOW_BYTES, 16)} on.\n`
      : "";
  const text = `<!-- ${BANNER} -->
# \`${config.name}\` datasheet

\`${top.name}\` ${isVirtio ? VIRTIO_PURPOSE : STREAM_PURPOSE} ${afterReset}
${config.shell === undefined ? "" : `\n${shellAdvice(config).join("\n")}\n`}
## Limits

${limitsTable(config)}

## Files

${filesTable(config)}

The testbench prints PASS or FAIL, in any Verilog simulator. From this folder:

\`\`\`sh
iverilog -g2005 -o tb.vvp rtl/*.v tb/*.v && vvp tb.vvp
verilator --binary --top-module ${config.name}_tb -o tb rtl/*.v tb/*.v && obj_dir/tb
\`\`\`

## Instantiation

\`\`\`verilog
${instanceOf(top, `${top.name}_inst`, true)}
\`\`\`

## Ports

${portTable(top.ports)}

${isVirtio ? virtioSections(config) : `## Timing\n\n${TIMING}`}

## Registers

${windows}A counter has 64 bits. Read its low word first: that latches the high word, at the offset plus 4.

${registerTable(registerMap(config))}

${isVirtio ? "" : streamSections(config)}## Configuration

Saved as a file, this generates the same core again with \`rscgen generate --config FILE\`.

\`\`\`yaml
${options.join("\n")}
\`\`\`
`;
  return { path: "datasheet.md", text };
}
