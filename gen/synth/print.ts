import { formatTable, type TableCell } from "../../tools/index.js";
import type { Area } from "./area.js";
import type { Measurement } from "./measure.js";

/** A part of a block is listed when it has this share of all LUTs. summary.json has every part. */
const NOTABLE_SHARE = 0.02;
const ARRIVALS_SHOWN = 8;

const areaRow = (name: string, area: Area): TableCell[] => [
  name,
  area.luts,
  area.flipFlops,
  area.blockRamKib,
];

function areaTable(result: Measurement): string {
  const rows = result.blocks.flatMap((block) => [
    areaRow(block.name, block),
    ...block.parts
      .filter(({ luts }) => luts >= NOTABLE_SHARE * result.luts)
      .map((part) => areaRow(`  ${part.name}`, part)),
  ]);
  return formatTable([["Block", "LUTs", "Flip-flops", "Block RAM KiB"], ...rows, areaRow("Total", result)]);
}

function timingVerdict(
  { logicDelayNs, untimedCells, fmaxMhz, routed }: Measurement,
  clockMhz: number,
): string {
  if (fmaxMhz !== null && routed !== null) {
    const verdict = `${fmaxMhz >= clockMhz ? "meets" : "MISSES"} ${clockMhz} MHz`;
    return `Fmax ${fmaxMhz} MHz after place and route (${routed.device}, seed ${routed.seed}): ${verdict}.`;
  }
  if (logicDelayNs === null) return "No timing in this flow: use --family xc7, or --family ecp5 --route.";
  const untimed = untimedCells.length > 0 ? ` Yosys has no delays for ${untimedCells.join(", ")}.` : "";
  return `Logic delay ${logicDelayNs} ns. It leaves out routing, so it is not an Fmax.${untimed}`;
}

function pathTables({ criticalPath, latestArrivals }: Measurement): string[] {
  if (criticalPath.length === 0) return [];
  const steps = criticalPath.map(({ ns, cell, signal }) => [signal ?? "  ...", cell, ns.toFixed(3)]);
  const arrivals = latestArrivals.slice(0, ARRIVALS_SHOWN).map(({ signal, ns }) => [signal, ns.toFixed(3)]);
  return [
    formatTable([["Critical path", "Cell", "ns"], ...steps], 2),
    formatTable([["Latest inputs, before set-up time", "ns"], ...arrivals]),
  ];
}

/** A measurement as the terminal shows it. */
export function describeMeasurement(result: Measurement, clockMhz: number): string {
  const { yosys, nextpnr } = result.tools;
  const tools = `${result.family}, Yosys ${yosys}${nextpnr === undefined ? "" : `, nextpnr ${nextpnr}`}`;
  return [tools, areaTable(result), ...pathTables(result), timingVerdict(result, clockMhz)].join("\n\n");
}
