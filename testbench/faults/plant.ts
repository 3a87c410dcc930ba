import { contentKey } from "../../tools/index.js";
import {
  elaborate,
  moduleOf,
  modulesOf,
  printVerilog,
  snakeCase,
  type Module,
  type Signal,
  type Value,
  type VerilogFile,
} from "../../hdl/lang/index.js";
import { ExpressionPrinter } from "../../hdl/lang/print-expression.js";
import { mistakesAt, nodesOf, substitute, type FaultKind } from "./mistakes.js";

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

export interface FaultyDesign {
  readonly fault: Fault;
  readonly files: readonly VerilogFile[];
}

/** An expression of a signal, and the way to put another in its place. */
type Slot = readonly [role: string, expression: Value, set: (expression: Value) => void];

const SIGNAL_PARTS = ["driver", "enable", "resetValue"] as const;
const RAM_PARTS = ["writeEnable", "writeAddress", "writeData", "readEnable", "readAddress"] as const;

function slotsOf(signal: Signal): Slot[] {
  const { ram } = signal;
  if (ram)
    return RAM_PARTS.map((part) => [part, ram[part], (value) => (signal.ram = { ...ram, [part]: value })]);
  return SIGNAL_PARTS.flatMap((part): Slot[] => {
    const expression = signal[part];
    return expression ? [[part, expression, (value) => (signal[part] = value)]] : [];
  });
}

interface Site {
  readonly kind: FaultKind;
  describe(): string;
  plant(): void;
  remove(): void;
}

const verilogOf = (value: Value): string => new ExpressionPrinter([], new Set()).print(value, "inner");

const sitesOf = (signal: Signal): Site[] =>
  slotsOf(signal).flatMap(([role, expression, set]) =>
    nodesOf(expression).flatMap((node) =>
      mistakesAt(node).map(({ kind, replacement }) => ({
        kind,
        describe: () =>
          `in its ${snakeCase(role).replace("_", " ")}, ${verilogOf(node)} became ${verilogOf(replacement)}`,
        plant: () => set(substitute(expression, node, replacement)),
        remove: () => set(expression),
      })),
    ),
  );

/** An order that the seed decides. It goes by names, so a change to the design leaves most of it as it was. */
function shuffled<T>(seed: number, items: readonly T[], nameOf: (item: T, index: number) => string): T[] {
  const keyed = items.map((item, index) => ({ item, key: contentKey(String(seed), nameOf(item, index)) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ item }) => item);
}

/**
 * Plants faults at random, one at a time. The blocks of `top` take turns, as does the logic between them. Within a
 * block each signal that has logic is equally likely, and gets at most one fault.
 */
export function* plantFaults(top: Module, seed: number): Generator<FaultyDesign> {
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
    [
      { block: "top", signals: candidates([top]) },
      ...[...top.children].map(([block, child]) => ({ block, signals: candidates(modulesOf(child)) })),
    ],
    ({ block }) => block,
  );

  let number = 0;
  for (let round = 0; blocks.some(({ signals }) => round < signals.length); round++) {
    for (const { block, signals } of blocks.filter(({ signals }) => round < signals.length)) {
      const signal = signals[round];
      const [site] = shuffled(seed, sitesOf(signal), (_, index) => `${fullName(signal)}.${index}`);
      site.plant();
      const files = printVerilog(top);
      site.remove();
      const fault = {
        number: ++number,
        block,
        signal: fullName(signal),
        kind: site.kind,
        change: site.describe(),
      };
      yield { fault, files };
    }
  }
}
