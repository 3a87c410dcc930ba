// From Yosys's netlist of words to single gates. Yosys can do this too, but in WebAssembly that takes longer than
// most of the proofs.
import { CheckFailure } from "../tools/index.js";
import { CELLS, type Word } from "./cells.js";
import { FALSE, Graph, not, TRUE, type Literal } from "./graph.js";

/** A net's number, or "0", "1" or "x". */
type Net = number | string;

interface Cell {
  readonly type: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly connections: Readonly<Record<string, readonly Net[]>>;
}

/** A flat module, as `write_json` gives it. */
export interface Netlist {
  readonly cells: Readonly<Record<string, Cell>>;
  readonly netnames: Readonly<Record<string, { bits: readonly Net[]; attributes: { init?: string } }>>;
}

/** With a reset, which may or may not come again; or with nothing wired in, for an induction to unroll. */
export type Start = "reset" | "onlyReset" | "anywhere";

export interface Circuit {
  readonly graph: Graph;
  /** By their names in the Verilog, with a dot after each instance. */
  readonly signals: ReadonlyMap<string, Word>;
}

/**
 * A register starts at 0 if it has an `init`, and else at any value. An "x" is any value, anew in each cycle.
 * Wiring the first reset in, where a goal assumes it anyway, gives the solver constants to work with.
 */
export function circuitOf({ cells, netnames }: Netlist, start: Start): Circuit {
  const graph = new Graph();
  const literals = new Map<Net, Literal>(Object.entries({ "0": FALSE, "1": TRUE }));
  const drivers = new Map(
    Object.values(cells).flatMap((cell) => cell.connections.Y?.map((net) => [net, cell]) ?? []),
  );

  const evaluate = ({ type, parameters, connections: { A, B = [], S = [], Y } }: Cell): void => {
    if (!CELLS[type] || Number(parameters.A_SIGNED) || Number(parameters.B_SIGNED))
      throw new CheckFailure(`The proofs cannot read a ${type} cell like the one in this Verilog.`);
    const isShift = type.startsWith("$sh");
    const width = Math.max(A.length, isShift ? 0 : B.length, type.startsWith("$reduce") ? 0 : Y.length);
    const padded = (nets: readonly Net[]): Word => [
      ...nets.map(literalOf),
      ...Array(width - nets.length).fill(FALSE),
    ];
    const result = CELLS[type](graph, padded(A), isShift ? B.map(literalOf) : padded(B), S.map(literalOf));
    Y.forEach((net, at) => literals.set(net, result[at] ?? FALSE));
  };
  const literalOf = (net: Net): Literal => {
    if (net === "x") return graph.input();
    const driver = drivers.get(net);
    if (!literals.has(net)) void (driver ? evaluate(driver) : literals.set(net, graph.input()));
    return literals.get(net) as Literal;
  };

  const hasBegun = start === "anywhere" ? TRUE : graph.latch();
  if (start !== "anywhere") {
    graph.setNext(hasBegun, TRUE);
    literals.set(netnames.rst.bits[0], graph.or(start === "reset" ? graph.input() : FALSE, not(hasBegun)));
  }
  const startsAtZero = new Set(
    Object.values(netnames).flatMap(({ bits, attributes }) => (attributes.init ? bits : [])),
  );
  const latches = Object.values(cells)
    .filter(({ type }) => type === "$dff")
    .flatMap(({ connections: { D, Q } }) =>
      Q.map((net, at) => {
        const latch = graph.latch();
        literals.set(net, startsAtZero.has(net) ? latch : graph.mux(hasBegun, latch, graph.input()));
        return { latch, next: D[at] };
      }),
    );
  for (const cell of Object.values(cells))
    if (cell.type !== "$dff" && !literals.has(cell.connections.Y?.[0])) evaluate(cell);
  for (const { latch, next } of latches) graph.setNext(latch, literalOf(next));
  const named = Object.entries(netnames).filter(([name]) => !name.includes("$"));
  return { graph, signals: new Map(named.map(([name, { bits }]) => [name, bits.map(literalOf)])) };
}
