// Logic written so that an FPGA's carry chain does the work, which takes no LUT.
import { All, Concat, Gate, Join, range, type Module, type Value } from "../lang/index.js";

/** The pairs of bits that one six-input LUT compares. */
const PAIRS_PER_LUT = 3;
/** A longer chain is slower than a level of LUTs between short ones. */
const CHAIN_BITS = 16;

/** `a.eq(b)` in a third of a LUT for each bit. Left to itself, synthesis takes twice that. */
export function areEqual(m: Module, name: string, a: Value, b: Value): Value {
  const luts = Math.ceil(a.width / PAIRS_PER_LUT);
  if (luts < 2 * PAIRS_PER_LUT) return a.eq(b);
  const differences = m.wire(`${name}_xor`, a.xor(b).extend(PAIRS_PER_LUT * luts));
  const agree = differences
    .split(luts)
    .reduce((some, more) => some.or(more))
    .not();
  return m.wire(`${name}_carry`, agree.addWithCarry(1).note("Carries out if all bits agree")).msb;
}

/** The lowest bit that is clear, alone; and whether there is none. */
export function firstClear(bits: Value): Readonly<Record<"first" | "isNone", Value>> {
  const groups = range(Math.ceil(bits.width / CHAIN_BITS)).map((group) =>
    bits.slice(group * CHAIN_BITS, Math.min(CHAIN_BITS, bits.width - group * CHAIN_BITS)),
  );
  const areFull = groups.map((group) => group.all());
  return {
    first: Join(groups.map((group, at) => Gate(All(...areFull.slice(0, at)), group.add(1).andNot(group)))),
    isNone: All(...areFull),
  };
}

/** `a - b - 1` in one adder, since the complement of `b` is `-b - 1`. */
export const subMinusOne = (a: Value, b: Value): Value => a.add(b.not());

/** `a + b + carryIn` in one adder, with the carry out on top. The carry comes in through an extra low bit of each. */
export const addWithCarryIn = (a: Value, b: Value, carryIn: Value): Value =>
  Concat(a, carryIn).addWithCarry(Concat(b, carryIn)).slice(1);
