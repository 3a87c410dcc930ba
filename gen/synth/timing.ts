import type { Cell, Netlist } from "./netlist.js";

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
