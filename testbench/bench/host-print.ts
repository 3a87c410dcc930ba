import type { Config } from "../../hdl/rsc/config.js";
import { formatTable, type TableCell } from "../../tools/index.js";
import { DEFAULT_LATENCY } from "../sim/virtio/profile.js";
import type { HostOptions, HostRows, WireRow } from "./host-bench.js";
import type { LengthRate } from "./host-rate.js";
import type { TransmitRate } from "./transmit-rate.js";
import { wireCyclesOf } from "./wire-rate.js";
import type { Loss } from "./wire-trial.js";

/** Rounds a loss up and a rate down, so that a near miss does not read as none. */
const percent = (share: number, round = Math.round): string => `${(round(share * 1000) / 10).toFixed(1)}%`;
const roundedDown = (value: number): string => (Math.floor(value * 10 + 1e-6) / 10).toFixed(1);

const LOSS_HEADINGS = [
  ["Lost on a", "With no loss", "", "Bursts", "Of PCIe"],
  ["full wire", "Mpps", "Gb/s", "/frame", "Gen3 x16"],
];

const lossCells = (loss: Loss): TableCell[] => [
  loss.lostShare === 0 ? "none" : percent(loss.lostShare, Math.ceil),
  roundedDown(loss.losslessMpps),
  roundedDown(loss.losslessGbps),
  loss.burstsPerFrame.toFixed(2),
  percent(loss.pcieShare),
];

const workloadTable = (rows: readonly WireRow[]): TableCell[][] => [
  ["", ...LOSS_HEADINGS[0], "", "Latency", "", "Of a wire"],
  ["Workload", ...LOSS_HEADINGS[1], "Ratio", "median", "max", "sent"],
  ...rows.map((row) => [
    row.name,
    ...lossCells(row),
    row.ratio.toFixed(2),
    row.latency.median,
    row.latency.max,
    row.transmitShare === undefined ? "" : percent(row.transmitShare, Math.floor),
  ]),
];

const lengthTable = (rows: readonly LengthRate[]): TableCell[][] => [
  ["", ...LOSS_HEADINGS[0], "Write beats", ""],
  ["Frames of", ...LOSS_HEADINGS[1], "/frame", "Limited by"],
  ...rows.map((row) => [row.name, ...lossCells(row), row.writeBeatsPerFrame.toFixed(2), row.limit]),
];

const transmitTable = (config: Config, rows: readonly TransmitRate[]): TableCell[][] => [
  ["Sending", "Mpps", "Gb/s"],
  ...rows.map(({ name, frameBytes, wireShare }) => [
    name,
    roundedDown((wireShare * config.clockMhz) / wireCyclesOf(config, frameBytes)),
    roundedDown(wireShare * config.linkGbps),
  ]),
];

/** What was measured, and a table for each kind of row that there is. */
export function describeHostRows(
  config: Config,
  { workloads, lengths, transmit }: HostRows,
  { driver = "linux" }: HostOptions,
): string[] {
  const { dataWidth, clockMhz, flows, queuePairs = 1, queueSize, linkGbps } = config;
  const tables = [
    workloads.length > 0 && workloadTable(workloads),
    lengths.length > 0 && lengthTable(lengths),
    transmit.length > 0 && transmitTable(config, transmit),
  ];
  return [
    `${dataWidth} bits at ${clockMhz} MHz, ${flows} flows, ${queuePairs} × ${queueSize} receive buffers. ` +
      `The driver is ${driver}, and the memory answers after ${DEFAULT_LATENCY} cycles.`,
    `Frames come as on a wire of ${linkGbps} Gb/s, whose preamble, FCS and gap count, and the core drops what it cannot take.`,
    "Latency is in cycles, from a frame's last beat in to the write of the used index that shows it.",
    "",
    ...tables.flatMap((table) => (table ? [formatTable(table), ""] : [])),
  ];
}
