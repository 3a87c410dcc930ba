import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  causeOf,
  CheckFailure,
  run,
  UsageError,
  withProgress,
  withTempFolder,
  type Tool,
} from "../../tools/index.js";
import type { Area } from "./area.js";
import { CORE_INSTANCE, inHarness } from "./harness.js";
import type { Cell, Netlist } from "./netlist.js";
import { findNextpnr } from "./nextpnr.js";
import { latestArrivals, roundNs, stepAt, type PathStep, type Timing } from "./timing.js";
import type { JobSettings } from "./yosys-job.js";

export const DEVICE = "LFE5U-85F, speed grade 8";
const DEVICE_FLAGS = ["--85k", "--speed", "8", "--package", "CABGA381"];
const DEVICE_AREA: Area = { luts: 83640, flipFlops: 83640, blockRamKib: 208 * 2.25 };

export interface RouteSettings extends JobSettings {
  readonly clockMhz: number;
  readonly seed: number;
}

export interface RoutedTiming extends Timing {
  readonly fmaxMhz: number;
  readonly nextpnrVersion: string;
}

interface Segment {
  readonly type: string;
  readonly delay: number;
  readonly to: { readonly cell: string };
}

/** What we read of nextpnr's --report. */
interface Report {
  readonly fmax: Record<string, { achieved: number }>;
  readonly critical_paths: readonly { from: string; to: string; path: readonly Segment[] }[];
  readonly detailed_net_timings?: readonly {
    endpoints: readonly { cell: string; delay: number | number[] }[];
  }[];
}

export function refuseUnlessItFits(need: Partial<Area>): void {
  const units = { luts: "LUTs", flipFlops: "flip-flops", blockRamKib: "KiB of block RAM" };
  for (const figure of ["luts", "flipFlops", "blockRamKib"] as const) {
    if ((need[figure] ?? 0) <= DEVICE_AREA[figure]) continue;
    throw new UsageError(
      `This core needs at least ${need[figure]} ${units[figure]}, and the LFE5U-85F has ${DEVICE_AREA[figure]}.\n` +
        "Lower buffer-kib, flows or data-width, or leave out --route.",
    );
  }
}

/** nextpnr splits carry and LUT RAM cells, and marks the pieces with a suffix. */
function coreCell(netlist: Netlist, placedName: string): Cell | undefined {
  if (!placedName.startsWith(`${CORE_INSTANCE}.`)) return undefined;
  const name = placedName.slice(CORE_INSTANCE.length + 1);
  return netlist.cells.get(name) ?? netlist.cells.get(name.replace(/\$\w+$/, ""));
}

function criticalPath(netlist: Netlist, report: Report): PathStep[] {
  const clocked = report.critical_paths.find(({ from, to }) => from === to && from !== "<async>");
  const steps: PathStep[] = [];
  let ns = 0;
  let previous: Cell | undefined;
  for (const { type, delay, to } of clocked?.path ?? []) {
    ns += delay;
    if (!["clk-to-q", "logic", "setup"].includes(type)) continue;
    const cell = coreCell(netlist, to.cell);
    if (cell && cell === previous && type === "logic") steps.pop();
    const outside = type === "logic" ? "LUT4" : "harness";
    steps.push(cell ? stepAt(netlist, cell, ns) : { ns: roundNs(ns), cell: outside, signal: null });
    previous = cell;
  }
  return steps;
}

function timingOf(netlist: Netlist, report: Report): Timing & { fmaxMhz: number } {
  const clocks = Object.values(report.fmax).map(({ achieved }) => achieved);
  if (clocks.length === 0) throw new CheckFailure("nextpnr found no clocked path. See nextpnr.log.");
  const arrivals = (report.detailed_net_timings ?? [])
    .flatMap(({ endpoints }) => endpoints)
    .flatMap(({ cell: name, delay }): [Cell, number][] => {
      const cell = coreCell(netlist, name);
      return cell ? [[cell, Math.max(...[delay].flat())]] : [];
    });
  return {
    // Rounding down never turns a miss into a pass.
    fmaxMhz: Math.floor(Math.min(...clocks) * 100) / 100,
    criticalPath: criticalPath(netlist, report),
    latestArrivals: latestArrivals(netlist, arrivals),
  };
}

/** Places and routes the design.json in `cwd`. */
async function placeAndRoute(
  nextpnr: Tool,
  netlist: Netlist,
  { clockMhz, seed, timeoutMs, keep, cwd }: RouteSettings & { readonly cwd: string },
): Promise<Timing & { fmaxMhz: number }> {
  const args = [
    ...DEVICE_FLAGS,
    ...["--json", "design.json", "--freq", String(clockMhz), "--seed", String(seed), "--timing-allow-fail"],
    // The default placer leaves registers too far from the block RAMs whose slow outputs they take.
    ...["--placer", "static"],
    ...["--report", "report.json", "--detailed-timing-report"],
  ];
  const result = await withProgress("Placing and routing", (progress) => {
    const onOutput = (text: string): void => progress.update(/Info: +(.+)\n$/.exec(text)?.[1] ?? "");
    return run(nextpnr, args, { cwd, timeoutMs, onOutput });
  });
  await keep?.("nextpnr.log", `nextpnr-ecp5 ${args.join(" ")}\n${result.stdout}${result.stderr}`);
  if (!result.ok) {
    const remedy = result.timedOut ? "Raise --timeout-min, or try another --seed." : "See nextpnr.log.";
    throw new CheckFailure(`nextpnr failed: ${causeOf(result)}\n${remedy}`);
  }
  const report = await readFile(join(cwd, "report.json"), "utf8");
  await keep?.("nextpnr-report.json", report);
  return timingOf(netlist, JSON.parse(report) as Report);
}

/** Places and routes an ECP5 netlist inside a harness of registers. */
export async function route(netlist: Netlist, settings: RouteSettings): Promise<RoutedTiming> {
  const nextpnr = await findNextpnr();
  const design = await inHarness(netlist.json, settings.yosys);
  return withTempFolder(async (cwd) => {
    await writeFile(join(cwd, "design.json"), design);
    const timing = await placeAndRoute(nextpnr, netlist, { ...settings, cwd });
    return { ...timing, nextpnrVersion: nextpnr.version };
  });
}
