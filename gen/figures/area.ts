import { printVerilog, type Module } from "../../hdl/lang/index.js";
import { buildCore } from "../../hdl/rsc/core.js";
import { areaOf } from "../synth/area.js";
import { synthesize } from "../synth/index.js";
import { mapDesign } from "../synth/map.js";
import { CARD_PRESETS, coreRows, figure, STREAM_PRESETS, synthesisOf } from "./cores.js";
import type { Options } from "../config/index.js";
import type { Table } from "./table.js";

const page = "docs/performance.md";
const header = ["Core", "LUTs", "Flip-flops", "Block RAM, KiB", "Logic delay, ns"];

async function areaCells(options: Options): Promise<string[]> {
  const { luts, flipFlops, blockRamKib, logicDelayNs } = await synthesisOf(options);
  return [figure(luts), figure(flipFlops), figure(blockRamKib), figure(logicDelayNs ?? NaN, 2)];
}

export const area: Table = { name: "area", page, header, rows: coreRows(STREAM_PRESETS, areaCells) };

export const optionCosts: Table = {
  ...{ name: "options", page, header },
  rows: coreRows(
    [
      { preset: "10g", udp: true },
      { preset: "10g", tunnels: true },
      { preset: "100g", tunnels: true, udp: true },
      { preset: "100g", flows: 4096 },
    ],
    areaCells,
  ),
};

export const cardArea: Table = {
  ...{ name: "card-area", page, header },
  rows: coreRows([...CARD_PRESETS, { preset: "100g", delivery: "virtio" }], areaCells),
};

/** The transmit path alone, which is all that its offloads change, and takes a fraction of a card's time. */
export const transmitArea: Table = {
  ...{
    name: "transmit-area",
    page,
    header: ["The transmit path of", "LUTs", "Flip-flops", "Block RAM, KiB"],
  },
  rows: coreRows(
    CARD_PRESETS.flatMap((preset) =>
      (["none", "checksum", "segmentation"] as const).map((transmitOffloads) => ({
        ...preset,
        transmitOffloads,
      })),
    ),
    async (_, config) => {
      const path = buildCore(config).children.get("transmit") as Module;
      const { cells } = await mapDesign({ top: path.name, files: printVerilog(path) }, "xc7");
      const { luts, flipFlops, blockRamKib } = areaOf([...cells.values()].map(({ type }) => type));
      return [luts, flipFlops, blockRamKib].map((value) => figure(value));
    },
  ),
};

export const routed: Table = {
  ...{ name: "routed", page, header: ["Core", "LUT4s", "Flip-flops", "Fmax, MHz", "Its clock, MHz"] },
  rows: coreRows([{ preset: "10g" }], async (_, config) => {
    const { luts, flipFlops, fmaxMhz } = await synthesize(config, { route: true });
    return [figure(luts), figure(flipFlops), figure(fmaxMhz ?? NaN), `${config.clockMhz}`];
  }),
};
