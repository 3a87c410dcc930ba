import { anyStage, Gate, Join, OneHot, Probe, Switch, type Module, type Value } from "../lang/index.js";
import { stateTable } from "./state-table.js";

export type ToggleBitsInputs = {
  /** The bit to flip; `flips` and `clears` follow a cycle later. Clearing comes first. */
  readonly index: Value;
  readonly flips: Value;
  readonly clears: Value;
  /** Counts groups of bits. */
  readonly group: Value;
};

/** `rows` and `copy` are the two RAMs, and `used` has a bit for each row. */
export const toggleBitsProbe = new Probe<Readonly<Record<"rows" | "copy" | "used", Value>>>("toggling bits");

const LONGEST_ROW_BITS = 5;

const decoded = (number: Value): Value => OneHot(number, 2 ** number.width);

/**
 * Many bits in LUT RAM that one cycle clears, as reset does: each row of 32 has a flip-flop that says whether it was
 * written since. A group comes two cycles after its number, with the flips of the cycles before that number.
 */
export function toggleBits(m: Module, { index, flips, clears, group }: ToggleBitsInputs): { bits: Value } {
  m.describe(`${2 ** index.width} bits that flip one by one and clear all at once.`, {
    bits: "The group that was asked for.",
  });
  const rowBits = Math.min(LONGEST_ROW_BITS, index.width - 1);
  const lowBits = Math.ceil(rowBits / 2);
  const [row, rows] = [index.slice(rowBits), 2 ** (index.width - rowBits)];
  const target = m.pipe("target", {
    row,
    high: decoded(index.slice(lowBits, rowBits - lowBits)),
    low: decoded(index.truncate(lowBits)),
  });
  const used = m.register("used_rows", rows, 0);
  m.update(used, Gate(clears.not(), used).or(Gate(flips, OneHot(target.row, rows))));

  const next = m.forward("next", 2 ** rowBits);
  const write = { enable: flips, address: target.row, data: next };
  const before = stateTable(m, "row", { style: "distributed", write, readAddress: row, collides: true });
  const ahead = anyStage({ flips, clears, row: target.row });
  const wasUsed = m.pipe(
    "was_used",
    used
      .at(row)
      .andNot(ahead.clears)
      .or(ahead.flips.and(ahead.row.eq(row))),
  );
  const flipped = target.high.split(1).map((isHere) => Gate(isHere, target.low));
  m.drive(next, Gate(wasUsed.andNot(clears), before).xor(Join(flipped)));

  const groupBits = 2 ** (index.width - group.width);
  const columnBits = rowBits - Math.log2(groupBits);
  const word = m.ram("copy", { style: "distributed", write, read: { address: group.slice(columnBits) } });
  const asked = m.pipe("asked", {
    column: group.truncate(columnBits),
    isUsed: used.at(group.slice(columnBits)),
  });
  toggleBitsProbe.offer(m, { rows: before, copy: word, used });
  return { bits: m.pipe("group_bits", Gate(asked.isUsed, Switch(asked.column, word.split(groupBits)))) };
}
