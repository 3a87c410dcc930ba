import type { Config } from "../../hdl/rsc/config.js";
import { formatCount, formatTable, type TableCell } from "../../tools/index.js";
import { DEFAULT_LATENCY } from "../sim/virtio/profile.js";
import type { BenchRow, BenchSummary } from "./bench.js";
import type { LengthRate, TransmitRate } from "./host-rate.js";
import { describeWireRate } from "./wire-rate.js";

const HEADINGS = [
  ["", "Beats", "Stall", "Lost", "Mframes", "", "Latency", "", "FIFO"],
  ["Workload", "/cycle", "cycles", "frames", "/s", "Ratio", "median", "max", "max"],
];

/** Keeps a rare stall from reading as 1.000. */
const roundedDown = (share: number): string => (Math.floor(share * 1000) / 1000).toFixed(3);

const cellsOf = (row: BenchRow): TableCell[] => [
  row.name,
  roundedDown(row.beatsPerCycle),
  row.stallCycles,
  row.framesDropped,
  (row.framesPerSecond / 1e6).toFixed(2),
  row.ratio.toFixed(2),
  row.latency.median,
  row.latency.max,
  row.baselineLatency.max,
];

function preamble({ dataWidth, clockMhz, flows, bufferKib, delivery, queueSize }: Config): string[] {
  const core = `${dataWidth} bits at ${clockMhz} MHz, ${flows} flows`;
  const latency = "Latency is in cycles, from a frame's last beat in to";
  return delivery === "virtio"
    ? [
        `${core}, a ring of ${queueSize}. The driver posts buffers as Linux does, and the memory answers after ${DEFAULT_LATENCY} cycles.`,
        `${latency} the write of the used index that shows it.`,
      ]
    : [
        `${core}, ${bufferKib} KiB. Frames come with no gap, and the sink is always ready.`,
        `${latency} the first beat of the frame that carries it out.`,
      ];
}

function lengthTable(lengths: readonly LengthRate[]): string {
  const cells = ({ cyclesPerFrame, wireShare, limit }: LengthRate): TableCell[] => [
    cyclesPerFrame.toFixed(2),
    roundedDown(wireShare),
    limit,
  ];
  const rows = [...new Set(lengths.map(({ frameBytes }) => frameBytes))].map((bytes) => [
    `${bytes} B`,
    ...lengths.filter(({ frameBytes }) => frameBytes === bytes).flatMap(cells),
  ]);
  const headings = ["cycles", "of wire", "limited by"];
  return formatTable([
    ["", "Merging", "", "", "Alone", "", ""],
    ["Frames of", ...headings, ...headings],
    ...rows,
  ]);
}

function transmitTable(rates: readonly TransmitRate[]): string {
  const rows = rates.map(({ frameBytes, descriptors, cyclesPerFrame, wireShare }) => [
    `${frameBytes} B`,
    descriptors,
    cyclesPerFrame.toFixed(2),
    roundedDown(wireShare),
  ]);
  return formatTable([["Transmitting", "descriptors", "cycles", "of wire"], ...rows]);
}

/** A bench result as the terminal shows it. */
export function describeBench(summary: BenchSummary, config: Config): string {
  const { luts, flipFlops, blockRamKib } = summary.baselineArea;
  return [
    ...preamble(config),
    "",
    formatTable([...HEADINGS, ...summary.workloads.map(cellsOf)]),
    "",
    ...(summary.lengths ? [lengthTable(summary.lengths), ""] : []),
    ...(summary.transmit ? [transmitTable(summary.transmit), ""] : []),
    `The floor, a store-and-forward FIFO: lone-frame latency ${summary.loneFrames.baselineLatency.max}, ` +
      `${formatCount(luts)} LUTs, ${formatCount(flipFlops)} flip-flops and ${blockRamKib} KiB on xc7.`,
    describeWireRate(summary, config),
    formatTable(
      summary.targets.map(({ met, finding }) => [met ? "met" : "MISSED", finding]),
      2,
    ),
    ...(summary.promisesLineRate || summary.lengths
      ? []
      : ["This buffer is too small to promise line rate on every mix. Raise buffer-kib."]),
  ].join("\n");
}
