// Synthesis turns a line of plain registers into a shift register, whose output comes a nanosecond later than a
// flip-flop's. So wherever logic reads such a line, its last register is marked to stay a flip-flop.
import type { Expression } from "./expression.js";
import { signalOf, type Signal } from "./signal.js";

/** Shorter lines stay flip-flops by themselves. */
const SHORTEST_SHIFT_REGISTER = 3;

const isWiring = ({ node }: Expression): boolean => ["slice", "concat", "repeat"].includes(node.kind);

/** The registers whose bits reach `value` through no logic, across any ports. */
function registersBehind(value: Expression | undefined): Signal[] {
  if (value?.node.kind !== "signal")
    return value && isWiring(value) ? value.node.args.flatMap(registersBehind) : [];
  const signal = signalOf(value);
  return signal.isClocked ? [signal] : registersBehind(signal.driver);
}

const isPlain = ({ kind, resetValue }: Signal): boolean => kind === "register" && !resetValue;

function endsLine(register: Signal, length: number): boolean {
  if (!isPlain(register)) return false;
  const shiftsAlong = (before: Signal): boolean => before.enable?.node === register.enable?.node;
  return (
    length === 1 ||
    registersBehind(register.driver).some((before) => shiftsAlong(before) && endsLine(before, length - 1))
  );
}

/** The registers that end a delay line and feed logic. Logic is taken to follow each of `outputs`. */
export function delayLineEnds(live: ReadonlySet<Signal>, outputs: readonly Signal[]): Set<Signal> {
  const expressions = new Set<Expression>([...live].flatMap(({ sources }) => sources));
  for (const { node } of expressions) for (const arg of node.args) expressions.add(arg);
  const operands = [
    ...[...expressions].flatMap((expression) => (isWiring(expression) ? [] : expression.node.args)),
    ...[...live].flatMap(({ ram }) => ram?.readAddress ?? []),
    ...outputs.map(({ value }) => value),
  ];
  const read = new Set([...new Set(operands)].flatMap(registersBehind));
  return new Set([...read].filter((register) => endsLine(register, SHORTEST_SHIFT_REGISTER)));
}
