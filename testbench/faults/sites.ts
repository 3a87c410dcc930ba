// The places in a design where a mistake can be made.
import { snakeCase, type Signal, type Value } from "../../hdl/lang/index.js";
import { authorsLine } from "../../hdl/lang/errors.js";
import { ExpressionPrinter } from "../../hdl/lang/print-expression.js";
import { mistakesAt, nodesOf, substitute, type FaultKind } from "./mistakes.js";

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

export interface Site {
  readonly signal: Signal;
  readonly kind: FaultKind;
  /** What becomes what, in Verilog. */
  describe(): string;
  /** `choose` gives the expression to use, from the wrong and the right one. */
  plant(choose?: (wrong: Value, right: Value) => Value): void;
  remove(): void;
}

const verilogOf = (value: Value): string => new ExpressionPrinter([], new Set()).print(value, "inner");

export const sitesOf = (signal: Signal): Site[] =>
  slotsOf(signal).flatMap(([role, expression, set]) =>
    nodesOf(expression).flatMap((node) =>
      mistakesAt(node).map(({ kind, replacement }): Site => ({
        ...{ signal, kind },
        describe: () =>
          `in its ${snakeCase(role).replace("_", " ")}, ${verilogOf(node)} became ${verilogOf(replacement)}`,
        plant: (choose = (wrong) => wrong) => set(substitute(expression, node, choose(replacement, node))),
        remove: () => set(expression),
      })),
    ),
  );

/** A mistake as its author would make it: in every copy of a block, in a core of any size. */
export interface SourceMistake {
  /** The source file that makes the signal. */
  readonly file: string;
  readonly name: string;
  readonly change: string;
  /** The change without its numbers, and its place among all that the signal can have. */
  readonly shape: string;
}

const fileOf = ({ origin }: Signal): string =>
  authorsLine(origin).replace(/^.*[\\/](hdl[\\/].*)\.[jt]s:\d+$/, "$1");

function shapesOf(signal: Signal): string[] {
  const sites = sitesOf(signal);
  return sites.map(
    (site, at) => `${at}/${sites.length} ${site.describe().replace(/\b\d+('[bdh][\da-f]+)?\b/g, "N")}`,
  );
}

export function asSourceMistake({ signal, describe }: Site): SourceMistake {
  const change = describe();
  const at = sitesOf(signal).findIndex((site) => site.describe() === change);
  return { file: fileOf(signal), name: signal.name, change, shape: shapesOf(signal)[at] };
}

/** The sites of this mistake among the signals of another design, whose widths and limits may differ. */
export const sitesLike = (
  signals: ReadonlySet<Signal>,
  { file, name, change, shape }: SourceMistake,
): Site[] =>
  [...signals]
    .filter((signal) => signal.name === name && fileOf(signal) === file)
    .flatMap((signal) => {
      const sites = sitesOf(signal);
      return sites.find((site) => site.describe() === change) ?? sites[shapesOf(signal).indexOf(shape)] ?? [];
    });
