import { Concat, range, Switch, type Module, type Value } from "../lang/index.js";

/** Moves byte `amount` to byte 0, and the others round with it. Each level is one four-way choice: one LUT6. */
export function rotateBytesDown(m: Module, name: string, data: Value, amount: Value): Value {
  return range(Math.ceil(amount.width / 2)).reduce((rotated, level) => {
    const digit = amount.slice(2 * level, Math.min(2, amount.width - 2 * level));
    const choices = range(2 ** digit.width).map((steps) => {
      const bits = 8 * steps * 4 ** level;
      return Concat(rotated.truncate(bits), rotated.slice(bits));
    });
    return m.wire(`${name}_level${level}`, Switch(digit, choices));
  }, data);
}
