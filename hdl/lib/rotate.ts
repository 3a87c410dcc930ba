import { Concat, OneOf, range, type Module, type Value } from "../lang/index.js";

/**
 * Moves bit `amount` × `stepBits` to bit 0, and the others round with it. Each level is one four-way choice, which
 * is one LUT6. As a tree of two-way choices it would share nodes between bits, and be mapped to two LUTs.
 */
export function rotateDown(m: Module, name: string, data: Value, amount: Value, stepBits: number): Value {
  return range(Math.ceil(amount.width / 2)).reduce((rotated, level) => {
    const digit = amount.slice(2 * level, Math.min(2, amount.width - 2 * level));
    const choices = range(2 ** digit.width).map((steps) => {
      const bits = stepBits * steps * 4 ** level;
      return Concat(rotated.truncate(bits), rotated.slice(bits));
    });
    return m.wire(
      `${name}_level${level}`,
      OneOf(
        data.width,
        choices.map((choice, steps) => [digit.eq(steps), choice]),
      ),
    );
  }, data);
}
