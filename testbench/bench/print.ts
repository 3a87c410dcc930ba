import type { Config } from "../../hdl/rsc/config.js";
import { formatCount, formatTable, type TableCell } from "../../tools/index.js";
import type { BenchRow, BenchSummary } from "./bench.js";
import { describeWireRate } from "./wire-rate.js";

const HEADINGS = [
  ["", "Beats", "Stall", "Lost", "Mframes", "", "Latency", "", "FIFO"],
  ["Workload", "/cycle", "cycles", "frames", "/s", "Ratio", "median", "max", "max"],
];

const cellsOf = (row: BenchRow): TableCell[] => [
  row.name,
  // Rounding down keeps a rare stall from reading as 1.000.
  (Math.floor(row.beatsPerCycle * 1000) / 1000).toFixed(3),
  row.stallCycles,
  row.framesDropped,
  (row.framesPerSecond / 1e6).toFixed(2),
  row.ratio.toFixed(2),
  row.latency.median,
  row.latency.max,
  row.baselineLatency.max,
];

/** A bench result as the terminal shows it. */
export function describeBench(summary: BenchSummary, config: Config): string {
  const { luts, flipFlops, blockRamKib } = summary.baselineArea;
  return [
    `${config.dataWidth} bits at ${config.clockMhz} MHz, ${config.flows} flows, ${config.bufferKib} KiB. ` +
      "Frames come with no gap, and the sink is always ready.",
    "Latency is in cycles, from a frame's last beat in to the first beat of the frame that carries it out.",
    "",
    formatTable([...HEADINGS, ...summary.workloads.map(cellsOf)]),
    "",
    `The floor, a store-and-forward FIFO: lone-frame latency ${summary.loneFrames.baselineLatency.max}, ` +
      `${formatCount(luts)} LUTs, ${formatCount(flipFlops)} flip-flops and ${blockRamKib} KiB on xc7.`,
    describeWireRate(summary, config),
    formatTable(
      summary.targets.map(({ met, finding }) => [met ? "met" : "MISSED", finding]),
      2,
    ),
    ...(summary.promisesLineRate
      ? []
      : ["This buffer is too small to promise line rate on every mix. Raise buffer-kib."]),
  ].join("\n");
}
