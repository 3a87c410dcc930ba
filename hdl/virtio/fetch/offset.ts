// An address is too wide for one cycle's addition, so the carry into its high bits waits for the next.
import { Concat, Constant, type Value } from "../../lang/index.js";

/** Every offset into a ring or a table is below 2 to this. */
export const LOW_BITS = 20;

export type HalfSum = Readonly<Record<"high" | "low", Value>>;

export function addLow(base: Value, offset: Value): HalfSum {
  return { high: base.slice(LOW_BITS), low: base.truncate(LOW_BITS).addWithCarry(offset.extend(LOW_BITS)) };
}

/** The address of the beat that holds the sum. */
export function beatAddress({ high, low }: HalfSum, beatBytes: number): Value {
  const laneBits = Math.log2(beatBytes);
  return Concat(
    high.add(low.msb.extend(high.width)),
    low.slice(laneBits, LOW_BITS - laneBits),
    Constant(0n, laneBits),
  );
}
