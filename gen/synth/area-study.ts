// `npm run area`: the 10g core's area against its flows and its feature options. Redraws docs/area.svg.
import { resolveConfig, type Options } from "../config/index.js";
import { formatTable, packageFile, writeFileAtomic, type TableCell } from "../../tools/index.js";
import { lineChart } from "./chart.js";
import { synthesize, type Area } from "./index.js";

const FLOWS = [4, 16, 64, 256];
const FEATURES: Record<string, Options> = {
  "--no-ipv6": { ipv6: false },
  "--no-timestamps": { timestamps: false },
  "--vlan-tags 1": { vlanTags: 1 },
  "--vlan-tags 0": { vlanTags: 0 },
};

const areaWith = (options: Options): Promise<Area> =>
  synthesize(resolveConfig({ preset: "10g", ...options }));
const figures = (area: Area): number[] => [area.luts, area.flipFlops, area.blockRamKib];

const byFlows: Area[] = [];
for (const flows of FLOWS) byFlows.push(await areaWith({ flows }));
const rows = byFlows.map((area, index) => [FLOWS[index], ...figures(area)]);
console.log(formatTable([["Flows", "LUTs", "Flip-flops", "Block RAM KiB"], ...rows]));
const chart = lineChart("Area of the 10g core on xc7", "Flows", [
  { name: "LUTs", points: byFlows.map(({ luts }, index) => [FLOWS[index], luts]) },
  { name: "Flip-flops", points: byFlows.map(({ flipFlops }, index) => [FLOWS[index], flipFlops]) },
]);
await writeFileAtomic(packageFile("docs/area.svg"), chart);

const whole = figures(await areaWith({}));
const savings: TableCell[][] = [];
for (const [flag, options] of Object.entries(FEATURES)) {
  savings.push([flag, ...figures(await areaWith(options)).map((figure, index) => whole[index] - figure)]);
}
console.log(`\n${formatTable([["Saved by", "LUTs", "Flip-flops", "Block RAM KiB"], ...savings])}`);
