import { synthesize } from "../synth/index.js";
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
      { preset: "10g", ipv6: false, timestamps: false, vlanTags: 0 },
      { preset: "10g", udp: true },
      { preset: "10g", tunnels: true },
      { preset: "10g", flows: 64 },
      { preset: "10g", flows: 256 },
      { preset: "100g", flows: 4096 },
    ],
    areaCells,
  ),
};

export const cardArea: Table = {
  ...{ name: "card-area", page, header },
  rows: coreRows(
    [
      ...CARD_PRESETS,
      { preset: "100g", delivery: "virtio" },
      { preset: "nic-10g", transmitOffloads: "none" },
      { preset: "nic-10g", transmitOffloads: "segmentation" },
      { preset: "nic-100g", transmitOffloads: "none" },
      { preset: "nic-100g", transmitOffloads: "checksum" },
    ],
    areaCells,
  ),
};

export const routed: Table = {
  ...{ name: "routed", page, header: ["Core", "LUT4s", "Flip-flops", "Fmax, MHz", "Its clock, MHz"] },
  rows: coreRows([{ preset: "10g" }], async (_, config) => {
    const { luts, flipFlops, fmaxMhz } = await synthesize(config, { route: true });
    return [figure(luts), figure(flipFlops), figure(fmaxMhz ?? NaN), `${config.clockMhz}`];
  }),
};
