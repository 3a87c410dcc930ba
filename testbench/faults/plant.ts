import { contentKey, UsageError } from "../../tools/index.js";
import {
  elaborate,
  If,
  moduleOf,
  modulesOf,
  printVerilog,
  type Module,
  type Signal,
  type Value,
  type VerilogFile,
} from "../../hdl/lang/index.js";
import type { FaultKind } from "./mistakes.js";
import { sitesOf, type Site } from "./sites.js";

export interface Fault {
  /** Counted from 1. */
  readonly number: number;
  readonly block: string;
  /** The Verilog module, without the top's name, and the signal in it. */
  readonly signal: string;
  readonly kind: FaultKind;
  /** What became what, in Verilog. */
  readonly change: string;
}

export interface Mutation extends Omit<Fault, "number"> {
  readonly site: Site;
}

/** A module with more children than this is no block itself: its children are. */
const MOST_PARTS = 4;
const FAULT_NUMBER_BITS = 16;

/** An order that the seed decides. It goes by names, so a change to the design leaves most of it as it was. */
function shuffled<T>(seed: string, items: readonly T[], nameOf: (item: T, index: number) => string): T[] {
  const keyed = items.map((item, index) => ({ item, key: contentKey(seed, nameOf(item, index)) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ item }) => item);
}

type Block = { readonly block: string; readonly modules: readonly Module[] };

/** The logic between the blocks counts as one too. */
const blocksOf = (name: string, assembly: Module): Block[] => [
  { block: name, modules: [assembly] },
  ...[...assembly.children].flatMap(([instance, child]) => {
    const block = name === "top" ? instance : `${name}.${instance}`;
    return child.children.size > MOST_PARTS ? blocksOf(block, child) : [{ block, modules: modulesOf(child) }];
  }),
];

/** Those of the instances in `top` that are named, or else all. */
function blocksIn(top: Module, instances?: readonly string[]): Block[] {
  const unknown = instances?.find((name) => !top.children.has(name));
  if (unknown !== undefined)
    throw new UsageError(
      `The core has no block "${unknown}". Choose among ${[...top.children.keys()].join(", ")}.`,
    );
  return blocksOf("top", top).filter(({ block }) => instances?.includes(block.split(".")[0]) ?? true);
}

/**
 * Chooses faults at random. The blocks of `top` take turns. Within a block each signal that has logic is equally
 * likely, and gets at most one fault.
 */
export function* chooseFaults(top: Module, seed: string, instances?: readonly string[]): Generator<Mutation> {
  const live = elaborate(top);
  const fullName = (signal: Signal): string =>
    `${signal.module.name.slice(top.name.length + 1) || "top"}.${signal.name}`;
  const candidates = (modules: readonly Module[]): Signal[] => {
    const signals = modules.flatMap((module) => [...module.signals.values()]);
    // The bench's own taps are no part of the design.
    const designed = signals.filter(
      (signal) => live.has(signal) && !moduleOf(signal).kept.includes(signal.value),
    );
    return shuffled(seed, designed, fullName).filter((signal) => sitesOf(signal).length > 0);
  };
  const blocks = shuffled(
    seed,
    blocksIn(top, instances).map(({ block, modules }) => ({ block, signals: candidates(modules) })),
    ({ block }) => block,
  );

  for (let round = 0; blocks.some(({ signals }) => round < signals.length); round++) {
    for (const { block, signals } of blocks.filter(({ signals }) => round < signals.length)) {
      const signal = signals[round];
      const [site] = shuffled(seed, sitesOf(signal), (_, index) => `${fullName(signal)}.${index}`);
      yield { block, signal: fullName(signal), kind: site.kind, change: site.describe(), site };
    }
  }
}

export function verilogWith(top: Module, site: Site): VerilogFile[] {
  site.plant();
  const files = printVerilog(top);
  site.remove();
  return files;
}

/** What drives an input port is written in the module above. */
function homeOfLogic(top: Module, signal: Signal): Module {
  const own = moduleOf(signal);
  if (signal.kind !== "input") return own;
  return modulesOf(top).find(({ children }) => [...children.values()].includes(own)) ?? own;
}

/** One design with all these faults, each switched on by its number: `plantedFault` of a run. It needs only one build. */
export function verilogWithAll(top: Module, sites: ReadonlyMap<number, Site>): VerilogFile[] {
  const switches = new Map<Module, Value>();
  for (const [number, site] of sites) {
    const m = homeOfLogic(top, site.signal);
    const chosen = switches.get(m) ?? m.register("planted_fault", FAULT_NUMBER_BITS);
    if (!switches.has(m)) m.kept.push(m.update(chosen, chosen));
    switches.set(m, chosen);
    site.plant((wrong, right) => If(chosen.eq(number), wrong, right));
  }
  const files = printVerilog(top);
  for (const site of sites.values()) site.remove();
  for (const m of switches.keys()) m.kept.pop();
  return files;
}
