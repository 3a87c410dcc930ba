import { CheckFailure } from "../../tools/index.js";
import type { Netlist } from "./netlist.js";

export interface Area {
  /** LUT RAM and shift registers count as the LUTs that they occupy. */
  readonly luts: number;
  readonly flipFlops: number;
  /** Whole blocks, parity bits included. */
  readonly blockRamKib: number;
}

export interface BlockArea extends Area {
  readonly name: string;
  /** The instances inside it, which its own figures include. */
  readonly parts: readonly BlockArea[];
}

/** The name of the block that holds the top module's own logic. */
export const TOP_BLOCK = "(top)";

const CELL_AREAS: readonly (readonly [types: RegExp, area: Partial<Area>])[] = [
  // Xilinx. An inverter that no LUT has absorbed takes one.
  [/^(LUT[1-6]|INV|SRL16E|SRLC16E|SRLC32E|RAM32X1S|RAM64X1S)$/, { luts: 1 }],
  [/^(RAM32X1D|RAM64X1D|RAM128X1S)$/, { luts: 2 }],
  [/^(RAM32M|RAM64M|RAM128X1D|RAM256X1S)$/, { luts: 4 }],
  [/^(RAM32M16|RAM64M8|RAM256X1D|RAM512X1S|RAM32X16DR8|RAM64X8SW)$/, { luts: 8 }],
  [/^FD[RSCP]E$/, { flipFlops: 1 }],
  [/^RAMB18E[12]$/, { blockRamKib: 2.25 }],
  [/^RAMB36E[12]$/, { blockRamKib: 4.5 }],
  [/^(CARRY[48]|MUXF[789]|DSP48E[12])$/, {}],
  // ECP5, whose LUT4 is above. A LUT RAM takes four LUTs for its bits and two for its write port.
  [/^CCU2C$/, { luts: 2 }],
  [/^TRELLIS_DPR16X4$/, { luts: 6 }],
  [/^TRELLIS_FF$/, { flipFlops: 1 }],
  [/^(DP16KD|PDPW16KD)$/, { blockRamKib: 2.25 }],
  [/^(PFUMX|L6MUX21|MULT18X18D)$/, {}],
];

function areaOfType(type: string): Partial<Area> {
  const row = CELL_AREAS.find(([types]) => types.test(type));
  if (!row)
    throw new CheckFailure(`Yosys left a cell of type ${type}, whose area is not known. See yosys.log.`);
  return row[1];
}

export function countCells(types: readonly string[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const type of types.toSorted()) counts[type] = (counts[type] ?? 0) + 1;
  return counts;
}

export function areaOf(types: readonly string[]): Area {
  const counts = Object.entries(countCells(types));
  const total = (figure: keyof Area): number =>
    counts.reduce((sum, [type, count]) => sum + count * (areaOfType(type)[figure] ?? 0), 0);
  return { luts: total("luts"), flipFlops: total("flipFlops"), blockRamKib: total("blockRamKib") };
}

interface PlacedCell {
  readonly type: string;
  readonly path: readonly string[];
}

function blocksAt(depth: number, cells: readonly PlacedCell[]): BlockArea[] {
  const names = new Set(cells.flatMap(({ path }) => path.slice(depth, depth + 1)));
  const blocks = [...names].sort().map((name) => {
    const inside = cells.filter(({ path }) => path[depth] === name);
    return { name, ...areaOf(inside.map(({ type }) => type)), parts: blocksAt(depth + 1, inside) };
  });
  return blocks.sort((a, b) => b.luts - a.luts);
}

/** Shares out the cells of the flat netlist, so the blocks add up to the total. Largest first. */
export function blockAreas(netlist: Netlist): BlockArea[] {
  const cells = [...netlist.owners()].map(([{ type }, instance]) => ({
    type,
    path: (instance || TOP_BLOCK).split("."),
  }));
  return blocksAt(0, cells);
}
