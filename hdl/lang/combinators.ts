import { ElaborationError } from "./errors.js";
import { Concat, Constant, If, Repeat, sized, type Operand, type Value } from "./value.js";

/** The bits needed to hold every number from 0 to `max`; at least 1. */
export const bitsFor = (max: number): number => Math.max(1, Math.ceil(Math.log2(max + 1)));

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

/** Whether every one-bit condition holds. */
export const All = (...conditions: readonly Value[]): Value =>
  conditions.reduce((a, b) => a.and(b), Constant(1n, 1));

/** Whether any one-bit condition holds. */
export const Any = (...conditions: readonly Value[]): Value =>
  conditions.reduce((a, b) => a.or(b), Constant(0n, 1));

/** Whether all the consequences hold, if `condition` does. */
export const Implies = (condition: Value, ...consequences: readonly Value[]): Value =>
  condition.not().or(All(...consequences));

/** Whether no more than one bit is set. */
export const AtMostOne = (bits: Value): Value => (bits.width < 2 ? All() : bits.and(bits.sub(1)).eq(0));

/** Joins values, the lowest first: the reverse of `split`. */
export const Join = (pieces: readonly Value[]): Value => Concat(...pieces.toReversed());

/** `value` when `condition` holds, else 0. */
export const Gate = (condition: Value, value: Value): Value =>
  value.and(Repeat(sized(condition, 1), value.width));

export type Case = readonly [condition: Value, result: Operand];

/** The result of the first case whose condition holds. */
export const First = (cases: readonly Case[], otherwise: Value): Value =>
  cases.reduceRight((rest, [condition, result]) => If(condition, result, rest), otherwise);

/** Like `First` without its priority: at most one condition may hold, and none gives 0. */
export const OneOf = (width: number, cases: readonly Case[]): Value =>
  cases.reduce(
    (rest, [condition, result]) => rest.or(Gate(condition, sized(result, width))),
    Constant(0n, width),
  );

/** The choice that `selector` counts to. Past the last choice the result is one of them. */
export function Switch(selector: Value, choices: readonly Value[]): Value {
  if (choices.length === 0) throw new ElaborationError("a switch needs at least one choice");
  if (choices.length === 1) return choices[0];
  const bit = bitsFor(choices.length - 1) - 1;
  return If(
    selector.bit(bit),
    Switch(selector, choices.slice(2 ** bit)),
    Switch(selector, choices.slice(0, 2 ** bit)),
  );
}

/** `width` bits with only bit `position` set. */
export const OneHot = (position: Value, width: number): Value =>
  Join(range(width).map((bit) => position.eq(bit)));

/** The position of the one set bit. */
export function Encode(oneHot: Value): Value {
  const maskOf = (bit: number): Value =>
    Join(range(oneHot.width).map((position) => Constant((position >> bit) & 1, 1)));
  return Join(range(bitsFor(oneHot.width - 1)).map((bit) => oneHot.and(maskOf(bit)).any()));
}

/** `width` bits of which the lowest `count` are set. */
export const LowBits = (count: Value, width: number): Value =>
  Constant(0n, width).not().shiftLeft(count).not();
