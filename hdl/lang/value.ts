import { ElaborationError } from "./errors.js";
import { binary, compare, Concat, Constant, invert, reduce, shift, slice } from "./operators.js";
import type { Signal } from "./signal.js";

export type BinaryOperator = "+" | "-" | "&" | "|" | "^";
export type CompareOperator = "==" | "!=" | "<" | "<=";
export type ReduceOperator = "&" | "|" | "^";

/** An operation and the values it reads, in `args`. */
export type Node = { readonly args: readonly Value[] } & (
  | { readonly kind: "constant"; readonly value: bigint }
  | { readonly kind: "signal"; readonly signal: Signal }
  | { readonly kind: "binary"; readonly operator: BinaryOperator }
  | { readonly kind: "compare"; readonly operator: CompareOperator }
  | { readonly kind: "reduce"; readonly operator: ReduceOperator }
  | { readonly kind: "shift"; readonly operator: "<<" | ">>" }
  | { readonly kind: "slice"; readonly lsb: number }
  | { readonly kind: "repeat"; readonly count: number }
  | { readonly kind: "not" | "concat" | "mux" | "index" }
);

/** A number takes the width of the value beside it, and must fit. */
export type Operand = Value | bigint | number;

export function sized(operand: Operand, width: number): Value {
  if (!(operand instanceof Value)) return Constant(operand, width);
  if (operand.width !== width) {
    throw new ElaborationError(`width mismatch: ${operand.width} bits where ${width} are expected`);
  }
  return operand;
}

/**
 * An unsigned bit vector. Operands have equal widths and results keep that width, so nothing is ever extended
 * or cut silently. A width of 0 is allowed and vanishes from the Verilog.
 */
export class Value {
  constructor(
    readonly width: number,
    readonly node: Node,
  ) {}

  /** The number that this is, if that is known at elaboration. */
  get constant(): bigint | undefined {
    return this.node.kind === "constant" ? this.node.value : undefined;
  }

  /** Wraps around. */
  add(other: Operand): Value {
    return binary("+", this, sized(other, this.width));
  }

  /** One bit wider than its operands: the top bit is the carry. */
  addWithCarry(other: Operand): Value {
    return this.extend(this.width + 1).add(sized(other, this.width).extend(this.width + 1));
  }

  /** Wraps around. */
  sub(other: Operand): Value {
    return binary("-", this, sized(other, this.width));
  }

  and(other: Operand): Value {
    return binary("&", this, sized(other, this.width));
  }

  or(other: Operand): Value {
    return binary("|", this, sized(other, this.width));
  }

  xor(other: Operand): Value {
    return binary("^", this, sized(other, this.width));
  }

  not(): Value {
    return invert(this);
  }

  andNot(other: Value): Value {
    return this.and(other.not());
  }

  eq(other: Operand): Value {
    return compare("==", this, sized(other, this.width));
  }

  ne(other: Operand): Value {
    return compare("!=", this, sized(other, this.width));
  }

  lt(other: Operand): Value {
    return compare("<", this, sized(other, this.width));
  }

  le(other: Operand): Value {
    return compare("<=", this, sized(other, this.width));
  }

  gt(other: Operand): Value {
    return compare("<", sized(other, this.width), this);
  }

  ge(other: Operand): Value {
    return compare("<=", sized(other, this.width), this);
  }

  shiftLeft(amount: Value): Value {
    return shift("<<", this, amount);
  }

  shiftRight(amount: Value): Value {
    return shift(">>", this, amount);
  }

  /** Whether any bit is set. */
  any(): Value {
    return reduce("|", this);
  }

  /** Whether every bit is set. */
  all(): Value {
    return reduce("&", this);
  }

  parity(): Value {
    return reduce("^", this);
  }

  /** `width` bits from bit `lsb` up; by default all the rest. */
  slice(lsb: number, width: number = this.width - lsb): Value {
    return slice(this, lsb, width);
  }

  bit(position: number): Value {
    return this.slice(position, 1);
  }

  get msb(): Value {
    return this.bit(this.width - 1);
  }

  /** The bit that `position` selects, or 0 past the top. */
  at(position: Value): Value {
    const reachable = 2 ** position.width;
    if (reachable < this.width)
      throw new ElaborationError(`${position.width} bits cannot index ${this.width}`);
    if (position.constant !== undefined) return this.extend(reachable).bit(Number(position.constant));
    return new Value(1, { kind: "index", args: [this.extend(reachable), position] });
  }

  /** Equal pieces, the lowest first. */
  split(pieceWidth: number): Value[] {
    return Array.from({ length: Math.ceil(this.width / pieceWidth) }, (_, i) =>
      this.slice(i * pieceWidth, pieceWidth),
    );
  }

  /** Adds zeros on top. */
  extend(width: number): Value {
    if (width < this.width) throw new ElaborationError(`cannot extend ${this.width} bits to ${width}`);
    return Concat(Constant(0n, width - this.width), this);
  }

  /** Keeps the low bits. */
  truncate(width: number): Value {
    return this.slice(0, width);
  }
}
