// The mistakes that can be made at one node of an expression.
import { Constant, Value } from "../../hdl/lang/index.js";

export type FaultKind = "operator swapped" | "constant off by one" | "condition dropped";

export interface Mistake {
  readonly kind: FaultKind;
  readonly replacement: Value;
}

const argsOf = (node: Value["node"]): Value[] => node.args.map((arg) => new Value(arg.width, arg.node));

const SWAPS = {
  binary: { "+": "-", "-": "+", "&": "|", "|": "&", "^": "|" },
  compare: { "==": "!=", "!=": "==", "<": "<=", "<=": "<" },
  reduce: { "&": "|", "|": "&", "^": "|" },
  shift: { "<<": ">>", ">>": "<<" },
} as const;

function swapped({ node }: Value): Value["node"] | undefined {
  switch (node.kind) {
    case "binary":
      return { ...node, operator: SWAPS.binary[node.operator] };
    case "compare":
      return { ...node, operator: SWAPS.compare[node.operator] };
    case "reduce":
      return { ...node, operator: SWAPS.reduce[node.operator] };
    case "shift":
      return { ...node, operator: SWAPS.shift[node.operator] };
    default:
      return undefined;
  }
}

/** What is left when one side of a choice, or one term of a condition, is forgotten. */
function remainders({ node, width }: Value): readonly Value[] {
  if (node.kind === "mux") return argsOf(node).slice(1);
  const isCondition =
    node.kind === "binary" && width === 1 && (node.operator === "&" || node.operator === "|");
  return isCondition ? argsOf(node) : [];
}

function neighbours({ constant, width }: Value): Value[] {
  if (constant === undefined) return [];
  const fitting = [constant - 1n, constant + 1n].filter((near) => near >= 0n && near < 1n << BigInt(width));
  return fitting.map((near) => Constant(near, width));
}

export function mistakesAt(value: Value): Mistake[] {
  const node = swapped(value);
  const all = (kind: FaultKind, replacements: readonly Value[]): Mistake[] =>
    replacements.map((replacement) => ({ kind, replacement }));
  return [
    ...all("operator swapped", node ? [new Value(value.width, node)] : []),
    ...all("constant off by one", neighbours(value)),
    ...all("condition dropped", remainders(value)),
  ];
}

/** Every node of an expression, once. */
export function nodesOf(expression: Value): Value[] {
  const nodes = new Map([[expression.node, expression]]);
  for (const node of nodes.keys()) for (const arg of argsOf(node)) nodes.set(arg.node, arg);
  return [...nodes.values()];
}

/** A copy of `expression` with `replacement` wherever `target` was. */
export function substitute(expression: Value, target: Value, replacement: Value): Value {
  if (expression.node === target.node) return replacement;
  const { node, width } = expression;
  const args = argsOf(node).map((arg) => substitute(arg, target, replacement));
  return args.every((arg, index) => arg.node === node.args[index].node)
    ? expression
    : new Value(width, { ...node, args }, expression.stages);
}
