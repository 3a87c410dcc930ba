// What `bench` measures of the virtio delivery.
import type { BenchSummary } from "../../testbench/bench/bench.js";
import type { Loss } from "../../testbench/bench/wire-trial.js";
import { wireCyclesOf } from "../../testbench/bench/wire-rate.js";
import { FULL_FRAME, SHORTEST_FRAME } from "../../testbench/bench/workload.js";
import { resolveConfig, type Config, type Options } from "../config/index.js";
import { benchOf, CARD_PRESETS, coreRows, figure, synthesisOf } from "./cores.js";
import type { Row, Table } from "./table.js";

const page = "docs/performance.md";
const WIDE: Options = { preset: "nic-100g" };
const presetHeadings = CARD_PRESETS.map(({ preset }) => `\`${preset}\``);

function rowIn<R extends { readonly name: string }>(rows: readonly R[] = [], name: string): R {
  const row = rows.find((each) => each.name === name);
  if (row === undefined) throw new Error(`bench has no row "${name}"`);
  return row;
}

const receiving = ({ workloads, lengths = [] }: BenchSummary, name: string): Loss =>
  rowIn([...workloads, ...lengths], name) as Loss;

/** Rounds down, so that a near miss does not read as the whole wire. */
const rate = (value: number): string => figure(Math.floor(10 * value + 1e-6) / 10, 1);

/** Rows that are named as `bench` names them, with `bench`'s results for each preset side by side. */
const benchRows = (
  names: readonly string[],
  cells: (name: string, summary: BenchSummary, config: Config) => string[],
): Row[] =>
  names.map((label) => ({
    label,
    async measure() {
      const all: string[] = [];
      for (const options of CARD_PRESETS)
        all.push(...cells(label, await benchOf(options), resolveConfig(options)));
      return all;
    },
  }));

export const cardReceiving: Table = {
  ...{ name: "card-receiving", page },
  header: [
    "Frames",
    ...presetHeadings.flatMap((preset) => [`${preset}, Mpps`, "Gb/s"]),
    "Its bursts a frame",
    "Of PCIe Gen3 x16",
  ],
  rows: benchRows(
    [
      ...[SHORTEST_FRAME, 129, 256, FULL_FRAME].flatMap((bytes) => [
        `${bytes} B, merging`,
        `${bytes} B, alone`,
      ]),
      "IMIX, 64 connections",
      "IMIX, 512 connections",
      "1514 B and ACKs, 64 connections each",
      "1514 B, 64 connections, bridge",
    ],
    (name, summary, { preset }) => {
      const { losslessMpps, losslessGbps, burstsPerFrame, pcieShare } = receiving(summary, name);
      const bus = preset === WIDE.preset ? [figure(burstsPerFrame, 1), `${figure(100 * pcieShare)}%`] : [];
      return [rate(losslessMpps), rate(losslessGbps), ...bus];
    },
  ),
};

export const cardMerging: Table = {
  ...{ name: "card-merging", page, header: ["Through `nic-100g`", "Merge ratio"] },
  rows: [
    "1514 B, 1 connection",
    "1514 B, 64 connections, bridge",
    "1514 B, 64 connections, timers off, linux",
    "1514 B, 64 connections, timers off, windows",
  ].map((label) => ({
    label,
    measure: async () => [figure(rowIn((await benchOf(WIDE)).workloads, label).ratio, 1)],
  })),
};

export const cardTransmitting: Table = {
  ...{ name: "card-transmitting", page },
  header: ["Frames", ...presetHeadings.flatMap((preset) => [`${preset}, Mpps`, "Gb/s"])],
  rows: benchRows(
    [
      "60 B, 1 descriptor",
      "60 B, 2 descriptors",
      "256 B, 1 descriptor",
      "256 B, 2 descriptors",
      "1514 B, 3 descriptors",
      "1514 B, 1 descriptor, bridge",
      "64 KiB as 1514 B, 19 descriptors",
    ],
    (name, { transmit }, config) => {
      if (name.startsWith("64 KiB") && config.transmitOffloads !== "segmentation") return ["", ""];
      const { wireShare, frameBytes } = rowIn(transmit, `transmit ${name}`);
      return [
        (wireShare * config.clockMhz) / wireCyclesOf(config, frameBytes),
        wireShare * config.linkGbps,
      ].map((value) => figure(value, 1));
    },
  ),
};

export const cardBothWays: Table = {
  ...{ name: "card-both-ways", page },
  header: ["Frames", ...presetHeadings.flatMap((preset) => [`${preset}, Gb/s in`, "Out"])],
  rows: benchRows(
    ["transmitting chains", "bridge, transmitting", "bridge, transmitting chains"].map(
      (way) => `1514 B, 64 connections, ${way}`,
    ),
    (name, summary, { linkGbps }) => {
      const { losslessGbps, transmitShare = 0 } = receiving(summary, name);
      return [rate(losslessGbps), figure(transmitShare * linkGbps, 1)];
    },
  ),
};

export const cardHeadline: Table = {
  ...{ name: "card-headline", page: "README.md" },
  header: [
    "Preset",
    "Receives a full wire from",
    "60-byte frames",
    "Sends 1514 bytes at",
    "LUTs",
    "Block RAM",
  ],
  rows: coreRows(CARD_PRESETS, async (options, { linkGbps }) => {
    const [{ lengths = [], transmit }, { luts, blockRamKib }] = [
      await benchOf(options),
      await synthesisOf(options),
    ];
    const lastSlow = lengths.findLast(({ losslessShare }) => losslessShare < 1)?.frameBytes ?? 0;
    const shortest = lengths.filter(({ frameBytes }) => frameBytes === SHORTEST_FRAME);
    return [
      `${lengths.find(({ frameBytes }) => frameBytes > lastSlow)?.frameBytes} bytes`,
      `${rate(Math.min(...shortest.map(({ losslessMpps }) => losslessMpps)))} Mpps`,
      `${figure(linkGbps * rowIn(transmit, `transmit ${FULL_FRAME} B, 2 descriptors`).wireShare)} Gb/s`,
      figure(luts),
      `${figure(blockRamKib)} KiB`,
    ];
  }),
};
