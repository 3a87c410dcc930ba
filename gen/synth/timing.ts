import { CheckFailure } from "../../tools/index.js";
import { pinsOf, type Bit, type Cell, type Netlist } from "./netlist.js";

export interface PathStep {
  /** When the signal leaves this cell; for the last step, when the path ends, set-up time included. */
  readonly ns: number;
  readonly cell: string;
  /** The source's name, where one outlived synthesis. */
  readonly signal: string | null;
}

export interface Arrival {
  /** A register or a memory. */
  readonly signal: string;
  /** When its latest input arrives, set-up time left out. */
  readonly ns: number;
}

export interface Timing {
  readonly criticalPath: readonly PathStep[];
  /** Where the next longest paths end, latest first. */
  readonly latestArrivals: readonly Arrival[];
}

const ARRIVALS_KEPT = 100;

export const roundNs = (ns: number): number => Math.round(ns * 1000) / 1000;

export function stepAt(netlist: Netlist, cell: Cell, ns: number): PathStep {
  return { ns: roundNs(ns), cell: cell.type, signal: netlist.signalOf(cell) ?? null };
}

/** Keeps the latest of the arrivals at each register or memory. */
export function latestArrivals(netlist: Netlist, arrivals: readonly (readonly [Cell, number])[]): Arrival[] {
  const latest = new Map<string, number>();
  for (const [cell, ns] of arrivals.toSorted((a, b) => b[1] - a[1])) {
    const signal = netlist.signalOf(cell)?.replace(/\[\d+\]$/, "");
    if (signal !== undefined && !latest.has(signal)) latest.set(signal, roundNs(ns));
    if (latest.size === ARRIVALS_KEPT) break;
  }
  return [...latest].map(([signal, ns]) => ({ signal, ns }));
}

/** `sta` leaves each net's arrival time, in picoseconds, in an attribute. */
function staArrivals(netlist: Netlist): [Cell, number][] {
  const picoseconds = new Map<Bit, number>();
  for (const { bits, attributes } of Object.values(netlist.json.netnames)) {
    const times = attributes.sta_arrival?.trim().split(" ").map(Number) ?? [];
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

/** Reads the report of Yosys's `sta`. */
export function logicTiming(netlist: Netlist, log: string): LogicTiming {
  const sta = log.slice(log.lastIndexOf("Executing STA pass"));
  const match = /^Latest arrival time in .* is (\d+):\n((?:.+\n)+)/m.exec(sta);
  if (!match) throw new CheckFailure("Yosys found no timing path. See yosys.log.");
  const untimed = [...sta.matchAll(/Module '(\w+)' has no timing arcs/g)].map(([, type]) => type);
  return {
    logicDelayNs: Number(match[1]) / 1000,
    criticalPath: staPath(netlist, match[2]),
    latestArrivals: latestArrivals(netlist, staArrivals(netlist)),
    untimedCells: [...new Set(untimed)].sort(),
  };
}
