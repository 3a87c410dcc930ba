// Builds expression nodes. Constants fold here, so a feature that is switched off leaves no trace in the Verilog.
import { ElaborationError } from "./errors.js";
import {
  sized,
  Value,
  type BinaryOperator,
  type CompareOperator,
  type Operand,
  type ReduceOperator,
} from "./value.js";

const allOnes = (width: number): bigint => (1n << BigInt(width)) - 1n;

export function Constant(number: bigint | number | boolean, width: number): Value {
  if (!Number.isInteger(width) || width < 0) throw new ElaborationError(`${width} is not a width`);
  if (typeof number === "number" && !Number.isSafeInteger(number)) {
    throw new ElaborationError(`${number} is not an exact integer`);
  }
  const value = BigInt(number);
  if (value < 0n || value > allOnes(width))
    throw new ElaborationError(`${value} does not fit in ${width} bits`);
  return new Value(width, { kind: "constant", value, args: [] });
}

/** Joins values, the most significant first, as Verilog's braces do. */
export function Concat(...values: readonly Value[]): Value {
  const parts: Value[] = [];
  for (const part of values.flatMap((value) => (value.node.kind === "concat" ? value.node.args : [value]))) {
    if (part.width === 0) continue;
    const joined = parts.length > 0 ? fuse(parts[parts.length - 1], part) : undefined;
    if (joined) parts[parts.length - 1] = joined;
    else parts.push(part);
  }
  if (parts.length <= 1) return parts[0] ?? Constant(0n, 0);
  return new Value(
    parts.reduce((width, part) => width + part.width, 0),
    { kind: "concat", args: parts },
  );
}

/** Two constants, or neighbouring slices of one value, as one. */
function fuse(high: Value, low: Value): Value | undefined {
  const width = high.width + low.width;
  if (high.constant !== undefined && low.constant !== undefined) {
    return Constant((high.constant << BigInt(low.width)) | low.constant, width);
  }
  if (high.node.kind !== "slice" || low.node.kind !== "slice") return undefined;
  const touches = high.node.args[0] === low.node.args[0] && high.node.lsb === low.node.lsb + low.width;
  return touches ? slice(low.node.args[0], low.node.lsb, width) : undefined;
}

export function Repeat(value: Value, count: number): Value {
  if (!Number.isInteger(count) || count < 0) throw new ElaborationError(`cannot repeat ${count} times`);
  if (count <= 1 || value.constant !== undefined) return Concat(...Array<Value>(count).fill(value));
  return new Value(value.width * count, { kind: "repeat", count, args: [value] });
}

/** `then` when the one-bit `condition` is set. One of the two choices must be a Value, to give the width. */
export function If(condition: Value, then: Operand, otherwise: Operand): Value {
  const model = [then, otherwise].find((choice) => choice instanceof Value);
  if (!model) throw new ElaborationError("one choice must have a width; use Constant");
  const [test, high, low] = [sized(condition, 1), sized(then, model.width), sized(otherwise, model.width)];
  if (test.constant !== undefined) return test.constant ? high : low;
  if (high === low || (high.constant !== undefined && high.constant === low.constant)) return high;
  return new Value(model.width, { kind: "mux", args: [test, high, low] });
}

export function slice(value: Value, lsb: number, width: number): Value {
  if (
    !Number.isInteger(lsb) ||
    !Number.isInteger(width) ||
    lsb < 0 ||
    width < 0 ||
    lsb + width > value.width
  ) {
    throw new ElaborationError(`${width} bits from bit ${lsb} are outside a value of ${value.width} bits`);
  }
  const { node } = value;
  if (width === 0) return Constant(0n, 0);
  if (width === value.width) return value;
  if (node.kind === "constant") return Constant((node.value >> BigInt(lsb)) & allOnes(width), width);
  if (node.kind === "slice") return slice(node.args[0], node.lsb + lsb, width);
  if (node.kind !== "concat") return new Value(width, { kind: "slice", lsb, args: [value] });
  let partLsb = value.width;
  return Concat(
    ...node.args.map((part) => {
      partLsb -= part.width;
      const clamp = (bit: number): number => Math.min(Math.max(bit - partLsb, 0), part.width);
      return slice(part, clamp(lsb), clamp(lsb + width) - clamp(lsb));
    }),
  );
}

const ARITHMETIC: Record<BinaryOperator, (a: bigint, b: bigint) => bigint> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
};

export function binary(operator: BinaryOperator, a: Value, b: Value): Value {
  const ones = allOnes(a.width);
  if (a.constant !== undefined && b.constant !== undefined) {
    return Constant(ARITHMETIC[operator](a.constant, b.constant) & ones, a.width);
  }
  const neutral = operator === "&" ? ones : 0n;
  if (b.constant === neutral) return a;
  if (a.constant === neutral && operator !== "-") return b;
  if (operator === "&" || operator === "|") {
    const absorbing = [a, b].find((operand) => operand.constant === ones - neutral);
    if (absorbing) return absorbing;
  }
  return new Value(a.width, { kind: "binary", operator, args: [a, b] });
}

/** Folds whatever the operands' ranges decide, because linters reject such comparisons. */
export function compare(operator: CompareOperator, a: Value, b: Value): Value {
  const [aMin, aMax] = [a.constant ?? 0n, a.constant ?? allOnes(a.width)];
  const [bMin, bMax] = [b.constant ?? 0n, b.constant ?? allOnes(b.width)];
  if (operator === "<") {
    if (aMax < bMin || aMin >= bMax) return Constant(aMax < bMin, 1);
  } else if (operator === "<=") {
    if (aMax <= bMin || aMin > bMax) return Constant(aMax <= bMin, 1);
  } else if (aMin === aMax && bMin === bMax) {
    return Constant((aMin === bMin) === (operator === "=="), 1);
  }
  return new Value(1, { kind: "compare", operator, args: [a, b] });
}

export function invert(value: Value): Value {
  if (value.constant !== undefined) return Constant(allOnes(value.width) - value.constant, value.width);
  return value.node.kind === "not"
    ? value.node.args[0]
    : new Value(value.width, { kind: "not", args: [value] });
}

export function reduce(operator: ReduceOperator, value: Value): Value {
  if (value.width === 1) return value;
  if (value.constant === undefined) return new Value(1, { kind: "reduce", operator, args: [value] });
  return value.split(1).reduce((a, b) => binary(operator, a, b), Constant(operator === "&", 1));
}

export function shift(operator: "<<" | ">>", value: Value, amount: Value): Value {
  if (value.constant === 0n) return value;
  if (amount.constant === undefined)
    return new Value(value.width, { kind: "shift", operator, args: [value, amount] });
  const gap = Constant(0n, Math.min(Number(amount.constant), value.width));
  return operator === ">>"
    ? Concat(gap, value.slice(gap.width))
    : Concat(value.truncate(value.width - gap.width), gap);
}
