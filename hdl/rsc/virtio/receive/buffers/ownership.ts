import { Gate, If, OneHot, type Module, type Stream, type Value } from "../../../../lang/index.js";
import type { Plan } from "../../../plan.js";
import { widthsOf } from "../shape.js";

export type OwnershipInputs = {
  readonly clears: Value;
  /** Never both in one cycle. */
  readonly claim: Stream<Value>;
  readonly release: Stream<Value>;
};

export type OwnershipOutputs = { readonly isRepeated: Value; readonly isClearing: Value };

/** Clearing takes a cycle for each row. */
const MOST_ROW_BITS = 7;
const LARGEST_IN_LUTS = 12;

/** A buffer that was linked twice would join two chains, and a unit's bytes would end up in another's buffers. */
export function ownership(
  m: Module,
  plan: Plan,
  { clears, claim, release }: OwnershipInputs,
): OwnershipOutputs {
  m.describe("Keeps a bit for each buffer that the device holds, to catch a driver that posts one twice.", {
    isRepeated: "The buffer that was claimed two cycles before was held already.",
    isClearing: "Nothing may be claimed yet.",
  });
  const { id: idBits } = widthsOf(plan);
  const isLarge = idBits > LARGEST_IN_LUTS;
  const rowBits = Math.min(idBits - 1, isLarge ? 9 : MOST_ROW_BITS);
  const isClearing = m.register("is_clearing", 1, 1);
  const cleared = m.register("cleared", rowBits, 0);
  m.update(cleared, If(clears, 0, cleared.add(isClearing.extend(rowBits))));
  m.update(isClearing, clears.or(isClearing.andNot(cleared.all())));

  const id = m.wire("id", If(claim.valid, claim.payload, release.payload));
  const [row, column] = [If(isClearing, cleared, id.truncate(rowBits)), id.slice(rowBits)];
  const does = m.pipeWithReset("does", { claim: claim.valid, release: release.valid, clear: isClearing });
  const at = m.pipe("at", { row, column });
  const writes = m.wire("writes", does.claim.or(does.release).or(does.clear));
  const changed = m.forward("changed", 2 ** column.width);
  const stored = m.ram("bits", {
    style: isLarge ? "block" : "distributed",
    write: { enable: writes, address: at.row, data: changed },
    read: { address: row },
  });
  const isStale = m.pipe("is_stale", writes.and(at.row.eq(row)));
  const bits = m.wire("row_bits", If(isStale, m.pipe("written", changed), stored));
  m.drive(changed, Gate(does.clear.not(), bits.xor(OneHot(at.column, changed.width))));
  return { isRepeated: m.pipeWithReset("is_repeated", does.claim.and(bits.at(at.column))), isClearing };
}
