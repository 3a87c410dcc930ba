import type { Config } from "../../hdl/rsc/config.js";
import { formatCount, formatTable, type TableCell } from "../../tools/index.js";
import type { BenchRow, BenchSummary } from "./bench.js";
import type { HostOptions, HostRows } from "./host-bench.js";
import { describeHostRows } from "./host-print.js";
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

function describeStreamRows(
  { dataWidth, clockMhz, flows, bufferKib }: Config,
  rows: readonly BenchRow[],
): string[] {
  return [
    `${dataWidth} bits at ${clockMhz} MHz, ${flows} flows, ${bufferKib} KiB. Frames come with no gap, and the sink is always ready.`,
    "Latency is in cycles, from a frame's last beat in to the first beat of the frame that carries it out.",
    "",
    formatTable([...HEADINGS, ...rows.map(cellsOf)]),
    "",
  ];
}

/** A bench result as the terminal shows it. */
export function describeBench(summary: BenchSummary, config: Config, options: HostOptions = {}): string {
  const { luts, flipFlops, blockRamKib } = summary.baselineArea;
  return [
    ...(summary.lengths
      ? describeHostRows(config, summary as HostRows, options)
      : describeStreamRows(config, summary.workloads)),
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
