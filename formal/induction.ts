// The step of an induction, as circuits without latches. It has no reset before its last cycle: the cycles just after
// one are searched on their own, from any state before it.
import { snakeCase } from "../hdl/lang/index.js";
import { CheckFailure } from "../tools/index.js";
import { FALSE, Graph, not, TRUE, type Cycle, type Literal } from "./graph.js";
import type { Circuit } from "./netlist.js";
import { wireOf } from "./problem.js";
import type { Part, Setup } from "./proof.js";

export interface Step {
  readonly graph: Graph;
  /** For each of its assertions: high if it breaks although all that the step relies on holds. */
  readonly failures: readonly Literal[];
  /** What the circuit does and breaks if these inputs of `graph` are high. */
  explain(high: ReadonlySet<number>): { cycles: Cycle[]; broken: string[] };
}

/** The latches whose next value depends on their own. The others are stages of pipelines. */
function stateOf({ kinds, operands }: Graph): Set<number> {
  const feedsItself = (latch: number): boolean => {
    const cone = new Set([operands[latch][0] >> 1]);
    for (const node of cone)
      if (kinds[node] === "gate") for (const read of operands[node]) cone.add(read >> 1);
    return cone.has(latch);
  };
  return new Set([...kinds.keys()].filter((node) => kinds[node] === "latch" && feedsItself(node)));
}

/** Returns each literal of the circuit as it was `age` cycles ago. A latch that `isFree` has any value then. */
function unroll(
  circuit: Circuit,
  into: Graph,
  isFree: (latch: number, age: number) => boolean,
): (literal: Literal, age: number) => Literal {
  const { kinds, operands } = circuit.graph;
  const reset = (circuit.signals.get("rst")?.[0] ?? FALSE) >> 1;
  const known: Map<number, Literal>[] = [];
  const copy = (node: number, age: number): Literal => {
    const [a, b] = operands[node];
    if (node === 0 || (node === reset && age > 0)) return FALSE;
    if (kinds[node] === "gate") return into.and(at(a, age), at(b, age));
    return kinds[node] === "input" || isFree(node, age) ? into.input() : at(a, age + 1);
  };
  const at = (literal: Literal, age: number): Literal => {
    const [node, copies] = [literal >> 1, (known[age] ??= new Map())];
    if (!copies.has(node)) copies.set(node, copy(node, age));
    return (copies.get(node) as Literal) ^ (literal & 1);
  };
  return at;
}

/** One step for each part of the setup. `circuit` starts anywhere. */
export function stepsOf(setup: Setup, depth: number, circuit: Circuit): Step[] {
  const { assertions, assumptions } = setup.harness;
  const { hypothesisCycles = depth, timeless } = setup;
  const parts: readonly Part[] = [...(setup.parts ?? []), { proves: /./, uses: [], history: depth }];
  const state = setup.parts ? stateOf(circuit.graph) : new Set();
  const partOf = (name: string): number => parts.findIndex(({ proves }) => proves.test(name));
  return parts.flatMap(({ proves, uses, now = [], history = 1 }, index): Step[] => {
    const own = Object.keys(assertions).filter((name) => partOf(name) === index);
    if (own.length === 0) return [];
    const graph = new Graph();
    const at = unroll(circuit, graph, (latch, age) => age >= (state.has(latch) ? history : depth));
    const holds = (kind: "assert" | "assume", name: string, age: number): Literal => {
      const { constant } = (kind === "assert" ? assertions : assumptions)[name];
      const [wire] = circuit.signals.get(wireOf(kind, name)) ?? [];
      if (wire === undefined && constant === undefined)
        throw new CheckFailure(`The netlist has lost ${name}.`);
      return wire === undefined ? Number(constant) : at(wire, age);
    };
    const isUsed = (name: string): boolean => [proves, ...uses].some((pattern) => pattern.test(name));
    const isUsedNow = (name: string): boolean => now.some((pattern) => pattern.test(name));

    let relied = TRUE;
    for (let age = 0; age <= depth; age++) {
      for (const name of Object.keys(assumptions))
        if ((age <= history && isUsed(name)) || (age === 0 && isUsedNow(name)))
          relied = graph.and(relied, holds("assume", name, age));
      for (const name of Object.keys(assertions)) {
        const oldest = timeless?.test(name) ? depth : Math.min(history, hypothesisCycles);
        const isRelied = age === 0 ? isUsedNow(name) && partOf(name) < index : isUsed(name) && age <= oldest;
        if (isRelied) relied = graph.and(relied, holds("assert", name, age));
      }
    }
    const failures = own.map((name) => graph.and(relied, not(holds("assert", name, 0))));
    const explain: Step["explain"] = (high) => {
      const ages = Array.from({ length: depth + 1 }, (_, cycle) => depth - cycle);
      for (const age of ages)
        for (const bits of circuit.signals.values()) for (const bit of bits) at(bit, age);
      const [valueOf] = graph.simulate([high]);
      return {
        cycles: ages.map((age) => (literal) => valueOf(at(literal, age))),
        broken: own.filter((_, turn) => valueOf(failures[turn])).map(snakeCase),
      };
    };
    return [{ graph, failures, explain }];
  });
}
