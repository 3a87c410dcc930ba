import { BUNDLED_YOSYS, UsageError } from "../../tools/index.js";
import { areaOf, blockAreas, countCells, type Area, type BlockArea } from "./area.js";
import { FAMILIES, mapDesign, type Design, type Family } from "./map.js";
import { DEVICE, refuseUnlessItFits, route } from "./route.js";
import { logicTiming } from "./sta.js";
import type { Timing } from "./timing.js";
import type { JobSettings } from "./yosys-job.js";

export interface Flow extends JobSettings {
  readonly family: Family;
  /** Also place and route, for this clock. */
  readonly route?: { readonly clockMhz: number; readonly seed: number };
}

export interface Measurement extends Area, Timing {
  readonly family: Family;
  /** For xc7: the longest path through cells alone. It leaves out routing, so it is no Fmax. */
  readonly logicDelayNs: number | null;
  /** After place and route. */
  readonly fmaxMhz: number | null;
  readonly routed: { readonly device: string; readonly seed: number } | null;
  readonly tools: { readonly yosys: string; readonly nextpnr?: string };
  readonly blocks: readonly BlockArea[];
  readonly cells: Readonly<Record<string, number>>;
  /** Cell types whose delays Yosys does not know, so that `logicDelayNs` leaves out the paths through them. */
  readonly untimedCells: readonly string[];
}

export function checkFlow({ family, route: routing }: Flow): void {
  if (!FAMILIES.includes(family)) throw new UsageError(`family must be one of ${FAMILIES.join(", ")}.`);
  if (routing && family !== "ecp5") {
    throw new UsageError(`--route works for ecp5 only, not for ${family}. Use --family ecp5.`);
  }
}

/** The area and timing of any design that the typed HDL has printed. */
export async function measureDesign(design: Design, flow: Flow): Promise<Measurement> {
  checkFlow(flow);
  const netlist = await mapDesign(design, flow.family, flow);
  const types = [...netlist.cells.values()].map(({ type }) => type);
  const mapped: Measurement = {
    family: flow.family,
    ...areaOf(types),
    logicDelayNs: null,
    fmaxMhz: null,
    routed: null,
    tools: { yosys: (flow.yosys ?? BUNDLED_YOSYS).version },
    blocks: blockAreas(netlist),
    cells: countCells(types),
    untimedCells: [],
    criticalPath: [],
    latestArrivals: [],
  };
  // Yosys has the delays of the 7 series only.
  if (flow.family === "xc7") return { ...mapped, ...(await logicTiming(design.top, netlist, flow)) };
  if (!flow.route) return mapped;

  refuseUnlessItFits(mapped);
  const { nextpnrVersion, ...timing } = await route(netlist, { ...flow, ...flow.route });
  const routed = { device: DEVICE, seed: flow.route.seed };
  return { ...mapped, ...timing, routed, tools: { ...mapped.tools, nextpnr: nextpnrVersion } };
}
