// Random expressions, each built twice: in the HDL, and as plain arithmetic that shares nothing with it.
import { Concat, Constant, Gate, If, LowBits, Repeat, Switch, type Value } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";

export type Inputs = Readonly<Record<string, bigint>>;

export interface Expression {
  readonly value: Value;
  readonly evaluate: (inputs: Inputs) => bigint;
  readonly text: string;
}

/** They straddle the sizes at which simulators and literals change their ways. */
export const WIDTHS = [1, 2, 3, 7, 8, 16, 31, 32, 33, 64, 65, 130];

const power = (bits: number | bigint) => 2n ** BigInt(bits);
const wrap = (number: bigint, width: number) => BigInt.asUintN(width, number);
const truth = (condition: boolean) => (condition ? 1n : 0n);

/** Favours the values at which carries, borrows and comparisons turn. */
export function edgyNumber(random: Random, width: number): bigint {
  const edges = [0n, 1n, -1n, -2n, power(width) / 2n, BigInt(random.int(0, width))];
  return wrap(random.chance(0.5) ? random.pick(edges) : random.bits(width), width);
}

const ARITHMETIC = {
  add: (a: bigint, b: bigint) => a + b,
  sub: (a: bigint, b: bigint) => a - b,
  and: (a: bigint, b: bigint) => a & b,
  or: (a: bigint, b: bigint) => a | b,
  xor: (a: bigint, b: bigint) => a ^ b,
  andNot: (a: bigint, b: bigint) => a & ~b,
};
const COMPARISONS = {
  eq: (a: bigint, b: bigint) => a === b,
  ne: (a: bigint, b: bigint) => a !== b,
  lt: (a: bigint, b: bigint) => a < b,
  le: (a: bigint, b: bigint) => a <= b,
  gt: (a: bigint, b: bigint) => a > b,
  ge: (a: bigint, b: bigint) => a >= b,
};
const REDUCTIONS = {
  any: (a: bigint) => a > 0n,
  all: (a: bigint, width: number) => a === power(width) - 1n,
  parity: (a: bigint) => a.toString(2).replaceAll("0", "").length % 2 === 1,
};

type Recipe = readonly [
  name: string,
  operandWidths: readonly number[],
  build: (...operands: Value[]) => Value,
  compute: (...operands: bigint[]) => bigint,
];

/** The ways to make a value of `width` bits. */
function recipesFor(width: number, random: Random): Recipe[] {
  const keyOf = <T extends object>(table: T) => random.pick(Object.keys(table)) as keyof T & string;
  const [arithmetic, comparison, reduction] = [keyOf(ARITHMETIC), keyOf(COMPARISONS), keyOf(REDUCTIONS)];
  const other = random.pick([0, ...WIDTHS]);
  const amount = random.pick([0, 1, 3, 6, 32]);
  const low = random.int(0, width);
  const lsb = random.int(0, other);
  const count = random.pick([1, 2, 3, 4, 8, width].filter((divisor) => divisor > 0 && width % divisor === 0));
  const indexBits = Math.ceil(Math.log2(Math.max(other, 1))) + random.int(0, 1);
  const shifted = (by: bigint, shift: () => bigint) => (by >= BigInt(width) ? 0n : shift());
  const sameWidth: Recipe = [arithmetic, [width, width], (a, b) => a[arithmetic](b), ARITHMETIC[arithmetic]];

  const general: Recipe[] = [
    sameWidth,
    sameWidth,
    sameWidth,
    ["not", [width], (a) => a.not(), (a) => power(width) - 1n - a],
    ["If", [1, width, width], If, (test, a, b) => (test ? a : b)],
    ["Gate", [1, width], Gate, (test, a) => test * a],
    [
      "Switch",
      [2, width, width, width, width],
      (by, ...all) => Switch(by, all),
      (by, ...all) => all[Number(by)],
    ],
    ["shiftLeft", [width, amount], (a, by) => a.shiftLeft(by), (a, by) => shifted(by, () => a * power(by))],
    ["shiftRight", [width, amount], (a, by) => a.shiftRight(by), (a, by) => shifted(by, () => a / power(by))],
    ["LowBits", [amount], (n) => LowBits(n, width), (n) => (n >= BigInt(width) ? -1n : power(n) - 1n)],
    [`slice@${lsb}`, [width + other], (a) => a.slice(lsb, width), (a) => a / power(lsb)],
    ["extend", [low], (a) => a.extend(width), (a) => a],
    ["Concat", [width - low, low], Concat, (a, b) => a * power(low) + b],
    [
      "rejoin",
      [width],
      (a) => Concat(a.slice(low), a.truncate(low)).xor(Concat(a.truncate(low), a.slice(low))),
      (a) => a ^ ((a % power(low)) * power(width - low) + a / power(low)),
    ],
    [
      `Repeat*${count}`,
      [width / count],
      (a) => Repeat(a, count),
      (a) => Array.from({ length: count }).reduce<bigint>((all) => all * power(width / count) + a, 0n),
    ],
  ];
  if (width === 0) return general;
  general.push(["addWithCarry", [width - 1, width - 1], (a, b) => a.addWithCarry(b), (a, b) => a + b]);
  if (width > 1) return general;
  const tests: Recipe[] = [
    [comparison, [other, other], (a, b) => a[comparison](b), (a, b) => truth(COMPARISONS[comparison](a, b))],
    [reduction, [other], (a) => a[reduction](), (a) => truth(REDUCTIONS[reduction](a, other))],
    ["at", [other, indexBits], (a, position) => a.at(position), (a, position) => a / power(position)],
  ];
  return random.chance(0.7) ? tests : general;
}

function leaf(random: Random, width: number, inputs: ReadonlyMap<string, Value>): Expression {
  const wideEnough = [...inputs].filter(([, input]) => input.width >= width);
  if (wideEnough.length === 0 || random.chance(0.2)) {
    const number = edgyNumber(random, width);
    return { value: Constant(number, width), evaluate: () => number, text: `${width}'d${number}` };
  }
  const exact = wideEnough.filter(([, input]) => input.width === width);
  const [name, input] = random.pick(exact.length > 0 && random.chance(0.8) ? exact : wideEnough);
  const lsb = random.int(0, input.width - width);
  return {
    value: input.slice(lsb, width),
    evaluate: (values) => wrap(values[name] / power(lsb), width),
    text: `${name}[${lsb}+:${width}]`,
  };
}

export function randomExpression(
  random: Random,
  width: number,
  depth: number,
  inputs: ReadonlyMap<string, Value>,
): Expression {
  if (depth === 0 || random.chance(0.1)) return leaf(random, width, inputs);
  const [name, widths, build, compute] = random.pick(recipesFor(width, random));
  const operands = widths.map((operandWidth) => randomExpression(random, operandWidth, depth - 1, inputs));
  return {
    value: build(...operands.map(({ value }) => value)),
    evaluate: (values) => wrap(compute(...operands.map(({ evaluate }) => evaluate(values))), width),
    text: `${name}(${operands.map(({ text }) => text).join(", ")})`,
  };
}
