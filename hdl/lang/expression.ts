// Builds expression nodes. Constants fold here, so a feature that is switched off leaves no trace in the Verilog.
import { ElaborationError } from "./errors.js";

export type BinaryOperator = "+" | "-" | "&" | "|" | "^";
export type CompareOperator = "==" | "!=" | "<" | "<=";
export type ReduceOperator = "&" | "|" | "^";

/** An operation and the expressions it reads, in `args`. */
export type Node = { readonly args: readonly Expression[] } & (
  | { readonly kind: "constant"; readonly value: bigint; readonly name?: string }
  | { readonly kind: "signal"; readonly signal: { readonly name: string } }
  | { readonly kind: "binary"; readonly operator: BinaryOperator }
  | { readonly kind: "compare"; readonly operator: CompareOperator }
  | { readonly kind: "reduce"; readonly operator: ReduceOperator }
  | { readonly kind: "shift"; readonly operator: "<<" | ">>" }
  | { readonly kind: "slice"; readonly lsb: number }
  | { readonly kind: "repeat"; readonly count: number }
  | { readonly kind: "not" | "concat" | "mux" | "index" }
);

export class Expression {
  constructor(
    readonly width: number,
    readonly node: Node,
  ) {}

  /** The number that this is, if that is known at elaboration. */
  get constant(): bigint | undefined {
    return this.node.kind === "constant" ? this.node.value : undefined;
  }
}

const allOnes = (width: number): bigint => (1n << BigInt(width)) - 1n;

export function constant(number: bigint | number | boolean, width: number): Expression {
  if (!Number.isInteger(width) || width < 0) throw new ElaborationError(`${width} is not a width`);
  if (typeof number === "number" && !Number.isSafeInteger(number)) {
    throw new ElaborationError(`${number} is not an exact integer`);
  }
  const value = BigInt(number);
  if (value < 0n || value > allOnes(width))
    throw new ElaborationError(
      `${value} does not fit in ${width} bits${width > 0 ? "" : `; ${sliceAdvice(7, 0)}`}`,
    );
  return new Expression(width, { kind: "constant", value, args: [] });
}

export function concat(...values: readonly Expression[]): Expression {
  const parts: Expression[] = [];
  for (const part of values.flatMap((value) => (value.node.kind === "concat" ? value.node.args : [value]))) {
    if (part.width === 0) continue;
    const joined = parts.length > 0 ? fuse(parts[parts.length - 1], part) : undefined;
    if (joined) parts[parts.length - 1] = joined;
    else parts.push(part);
  }
  if (parts.length <= 1) return parts[0] ?? constant(0n, 0);
  const width = parts.reduce((sum, part) => sum + part.width, 0);
  return new Expression(width, { kind: "concat", args: parts });
}

/** Two constants, or neighbouring slices of one value, as one. */
function fuse(high: Expression, low: Expression): Expression | undefined {
  const width = high.width + low.width;
  if (high.constant !== undefined && low.constant !== undefined) {
    return constant((high.constant << BigInt(low.width)) | low.constant, width);
  }
  if (high.node.kind !== "slice" || low.node.kind !== "slice") return undefined;
  const [whole] = low.node.args;
  const touches = high.node.args[0].node === whole.node && high.node.lsb === low.node.lsb + low.width;
  return touches ? slice(whole, low.node.lsb, width) : undefined;
}

export function repeat(value: Expression, count: number): Expression {
  if (!Number.isInteger(count) || count < 0) throw new ElaborationError(`cannot repeat ${count} times`);
  if (count <= 1 || value.constant !== undefined) return concat(...Array<Expression>(count).fill(value));
  return new Expression(value.width * count, { kind: "repeat", count, args: [value] });
}

export function mux(test: Expression, high: Expression, low: Expression): Expression {
  if (high.node === low.node || (high.constant !== undefined && high.constant === low.constant)) return high;
  return new Expression(high.width, { kind: "mux", args: [test, high, low] });
}

/** For those who write `slice(msb, lsb)`, as in Verilog. */
export const sliceAdvice = (msb: number, lsb: number): string =>
  `slice takes the lowest bit and a width, so Verilog's [${msb}:${lsb}] is slice(${lsb}, ${msb - lsb + 1})`;

export function slice(value: Expression, lsb: number, width: number): Expression {
  if (![lsb, width].every((bits) => Number.isInteger(bits) && bits >= 0) || lsb + width > value.width) {
    const problem = `${width} bits from bit ${lsb} are outside a value of ${value.width} bits`;
    throw new ElaborationError(lsb >= width ? `${problem}; ${sliceAdvice(lsb, width)}` : problem);
  }
  const { node } = value;
  if (width === 0) return constant(0n, 0);
  if (width === value.width) return value;
  if (node.kind === "constant") return constant((node.value >> BigInt(lsb)) & allOnes(width), width);
  if (node.kind === "slice") return slice(node.args[0], node.lsb + lsb, width);
  if (node.kind !== "concat") return new Expression(width, { kind: "slice", lsb, args: [value] });
  let partLsb = value.width;
  return concat(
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

export function binary(operator: BinaryOperator, a: Expression, b: Expression): Expression {
  const ones = allOnes(a.width);
  if (a.constant !== undefined && b.constant !== undefined) {
    return constant(ARITHMETIC[operator](a.constant, b.constant) & ones, a.width);
  }
  const neutral = operator === "&" ? ones : 0n;
  if (b.constant === neutral) return a;
  if (a.constant === neutral && operator !== "-") return b;
  if (operator === "&" || operator === "|") {
    const absorbing = [a, b].find((operand) => operand.constant === ones - neutral);
    if (absorbing) return absorbing;
  }
  return new Expression(a.width, { kind: "binary", operator, args: [a, b] });
}

/** Folds whatever the operands' ranges decide, because linters reject such comparisons. */
export function compare(operator: CompareOperator, a: Expression, b: Expression): Expression {
  const [aMin, aMax] = [a.constant ?? 0n, a.constant ?? allOnes(a.width)];
  const [bMin, bMax] = [b.constant ?? 0n, b.constant ?? allOnes(b.width)];
  if (operator === "<") {
    if (aMax < bMin || aMin >= bMax) return constant(aMax < bMin, 1);
  } else if (operator === "<=") {
    if (aMax <= bMin || aMin > bMax) return constant(aMax <= bMin, 1);
  } else if (aMin === aMax && bMin === bMax) {
    return constant((aMin === bMin) === (operator === "=="), 1);
  }
  return new Expression(1, { kind: "compare", operator, args: [a, b] });
}

export function invert(value: Expression): Expression {
  if (value.constant !== undefined) return constant(allOnes(value.width) - value.constant, value.width);
  return value.node.kind === "not"
    ? value.node.args[0]
    : new Expression(value.width, { kind: "not", args: [value] });
}

export function reduce(operator: ReduceOperator, value: Expression): Expression {
  if (value.width === 1) return value;
  if (value.constant === undefined) return new Expression(1, { kind: "reduce", operator, args: [value] });
  const bits = Array.from({ length: value.width }, (_, bit) => slice(value, bit, 1));
  return bits.reduce((a, b) => binary(operator, a, b), constant(operator === "&", 1));
}

export function shift(operator: "<<" | ">>", value: Expression, amount: Expression): Expression {
  if (value.constant === 0n) return value;
  if (amount.constant === undefined)
    return new Expression(value.width, { kind: "shift", operator, args: [value, amount] });
  const gap = constant(0n, Math.min(Number(amount.constant), value.width));
  const kept = slice(value, operator === ">>" ? gap.width : 0, value.width - gap.width);
  return operator === ">>" ? concat(gap, kept) : concat(kept, gap);
}
