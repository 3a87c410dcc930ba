import { CheckFailure } from "../../tools/index.js";
import { pinsOf, type Bit, type Cell, type JsonCell, type JsonModule, type Netlist } from "./netlist.js";
import { latestArrivals, stepAt, type PathStep, type Timing } from "./timing.js";
import { runNetlistJob, type JobSettings } from "./yosys-job.js";

/** Yosys has no delays for a single-port LUT RAM. It is the read-write half of a dual-port one, which has them. */
function withKnownDelays(cell: JsonCell): JsonCell {
  if (!/^RAM(32|64)X1S$/.test(cell.type)) return cell;
  const { O, ...inputs } = cell.connections;
  return { type: cell.type.replace(/S$/, "D"), connections: { ...inputs, SPO: O } };
}

/** The bundled Yosys reads slowly, so all that timing does not need is left out. */
function timedJson(top: string, netlist: Netlist): string {
  const cells = [...netlist.cells].map(([name, cell]) => [name, withKnownDelays(cell)] as const);
  const design = { modules: { [top]: { ...netlist.json, cells: Object.fromEntries(cells) } } };
  const spared = ["attributes", "port_directions", "hide_name", "name"];
  // A net may have one of these names too, but then it has bits.
  return JSON.stringify(design, (key, value: { bits?: unknown }) =>
    spared.includes(key) && value.bits === undefined ? undefined : value,
  );
}

/** `sta` leaves each net's arrival time, in picoseconds, in an attribute. */
function staArrivals(netlist: Netlist, timed: JsonModule): [Cell, number][] {
  const picoseconds = new Map<Bit, number>();
  for (const [name, { bits }] of Object.entries(netlist.json.netnames)) {
    const times = timed.netnames[name]?.attributes.sta_arrival?.trim().split(" ").map(Number) ?? [];
    times.forEach((time, index) => time >= 0 && picoseconds.set(bits[index], time));
  }
  const clocked = [...netlist.cells.values()].filter(({ type }) => /^(FD|SRL|RAM)/.test(type));
  const latestInput = (cell: Cell): number =>
    Math.max(0, ...pinsOf(cell, "input").map(([, bit]) => picoseconds.get(bit) ?? 0));
  return clocked.map((cell) => [cell, latestInput(cell) / 1000]);
}

/** `sta` prints its path from the end back, a cell and then the net that feeds it. */
function staPath(netlist: Netlist, report: string): PathStep[] {
  const steps = [...report.matchAll(/^ +(\d+) +(.*?) ?\((.*)\)$/gm)].map(([, picoseconds, name, pins]) => {
    const ns = Number(picoseconds) / 1000;
    const cell = netlist.cells.get(name);
    if (cell) return stepAt(netlist, cell, ns);
    return { ns, cell: pins.replace(/<(primary )?|>/g, ""), signal: name.replace(/[\\ ]/g, "") || null };
  });
  // "unknown" stands for no cell at all: the latest net is a spare output of a carry chain or a RAM.
  return steps.reverse().filter(({ cell, signal }) => signal !== "clk" && cell !== "unknown");
}

export interface LogicTiming extends Timing {
  readonly logicDelayNs: number;
  /** Cell types for which Yosys has no delays: a path through one is not timed. */
  readonly untimedCells: readonly string[];
}

/** Times a 7 series netlist. `sta` needs a fresh process: after synthesis, Yosys has lost the LUT RAMs' delays. */
export async function logicTiming(
  top: string,
  netlist: Netlist,
  settings: JobSettings,
): Promise<LogicTiming> {
  const job = {
    label: `Timing ${top}`,
    commands: [
      "read_json netlist.json",
      "read_verilog -lib -specify +/xilinx/cells_sim.v",
      `hierarchy -top ${top}`,
      "sta",
    ],
    files: { "netlist.json": timedJson(top, netlist) },
    top,
    selection: `${top}/w:*`,
    scriptName: "sta.ys",
    logName: "sta.log",
  };
  const { module, log } = await runNetlistJob(job, settings);
  const sta = log.slice(log.lastIndexOf("Executing STA pass"));
  const match = /^Latest arrival time in .* is (\d+):\n((?:.+\n)+)/m.exec(sta);
  if (!match) throw new CheckFailure("Yosys found no timing path. See sta.log.");
  const untimed = [...sta.matchAll(/Module '(\w+)' has no timing arcs/g)].map(([, type]) => type);
  return {
    logicDelayNs: Number(match[1]) / 1000,
    criticalPath: staPath(netlist, match[2]),
    latestArrivals: latestArrivals(netlist, staArrivals(netlist, module)),
    untimedCells: [...new Set(untimed)].sort(),
  };
}
