import { ElaborationError } from "./errors.js";
import * as fold from "./expression.js";
import { sharedStages, type Stages } from "./stage.js";

/** A number takes the width of the value beside it, and must fit. */
export type Operand = Value | bigint | number;

export function sized(operand: Operand, width: number): Value {
  if (!(operand instanceof Value)) return Constant(operand, width);
  if (operand.width !== width) {
    const problem = `width mismatch: ${operand.width} bits where ${width} are expected`;
    throw new ElaborationError(operand.width * width > 0 ? problem : `${problem}; ${adviceOn(operand)}`);
  }
  return operand;
}

/**
 * An unsigned bit vector. Operands have equal widths and results keep that width, so nothing is ever extended
 * or cut silently. A width of 0 is allowed and vanishes from the Verilog.
 */
export class Value extends fold.Expression {
  constructor(
    width: number,
    node: fold.Node,
    /** Absent from state that belongs to no one item of a pipeline. */
    readonly stages?: Stages,
    readonly remark?: string,
  ) {
    super(width, node);
  }

  /** With a comment, printed beside the wire or register that gets this value. */
  note(remark: string): Value {
    return new Value(this.width, this.node, this.stages, remark);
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
    return derived(fold.invert(this), this);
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
    return derived(fold.shift("<<", this, amount), this, amount);
  }

  shiftRight(amount: Value): Value {
    return derived(fold.shift(">>", this, amount), this, amount);
  }

  /** Whether any bit is set. */
  any(): Value {
    return derived(fold.reduce("|", this), this);
  }

  /** Whether every bit is set. */
  all(): Value {
    return derived(fold.reduce("&", this), this);
  }

  parity(): Value {
    return derived(fold.reduce("^", this), this);
  }

  /** `width` bits from bit `lsb` up; by default all the rest. */
  slice<Width extends number>(lsb: number, width?: SliceWidth<Width>): Value {
    const part = derived(fold.slice(this, lsb, (width as number | undefined) ?? this.width - lsb), this);
    return width === 0 && lsb > 0 ? new EmptySlice(part, lsb) : part;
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
    return derived(
      { width: 1, node: { kind: "index", args: [this.extend(reachable), position] } },
      this,
      position,
    );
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

/** A width may come out as 0, where a feature is off. Written out as 0, it is Verilog's habit. */
type SliceWidth<Width> = Width extends 0
  ? "slice takes the lowest bit and a width: [47:0] is slice(0, 48)"
  : Width;

/** What `slice(msb, 0)` gives. It remembers its argument, for the error that is likely to follow. */
export class EmptySlice extends Value {
  constructor(
    { width, node, stages }: Value,
    readonly lsb: number,
  ) {
    super(width, node, stages);
  }
}

export const adviceOn = (empty: Value): string =>
  fold.sliceAdvice(empty instanceof EmptySlice ? empty.lsb : 7, 0);

/** An expression in the stages that its operands share. */
function derived({ width, node }: Pick<Value, "width" | "node">, ...operands: readonly Value[]): Value {
  return new Value(width, node, sharedStages(operands));
}

const binary = (operator: fold.BinaryOperator, a: Value, b: Value): Value =>
  derived(fold.binary(operator, a, b), a, b);

const compare = (operator: fold.CompareOperator, a: Value, b: Value): Value =>
  derived(fold.compare(operator, a, b), a, b);

export const Constant = (number: bigint | number | boolean, width: number): Value =>
  derived(fold.constant(number, width));

/** A constant that is printed as a `localparam`. */
export const NamedConstant = (name: string, number: number, width: number): Value =>
  new Value(width, { kind: "constant", value: BigInt(number), name, args: [] });

/** Joins values, the most significant first, as Verilog's braces do. */
export const Concat = (...values: readonly Value[]): Value => derived(fold.concat(...values), ...values);

export const Repeat = (value: Value, count: number): Value => derived(fold.repeat(value, count), value);

/** `then` when the one-bit `condition` is set. One of the two choices must be a Value, to give the width. */
export function If(condition: Value, then: Operand, otherwise: Operand): Value {
  const model = [then, otherwise].find((choice) => choice instanceof Value);
  if (!model) throw new ElaborationError("one choice must have a width; use Constant");
  const [test, high, low] = [sized(condition, 1), sized(then, model.width), sized(otherwise, model.width)];
  if (test.constant !== undefined) return test.constant ? high : low;
  return derived(fold.mux(test, high, low), test, high, low);
}
