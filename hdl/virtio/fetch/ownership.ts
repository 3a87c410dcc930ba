import {
  Gate,
  If,
  OneHot,
  selfStarting,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { forwardSlice } from "../../lib/index.js";
import { stateTable } from "../../lib/state-table.js";

/** Each names a buffer by its queue and id. */
export type OwnershipInputs = { readonly claim: Flow<Value>; readonly release: Channel<Value> };

export type OwnershipOutputs = Readonly<Record<"isRepeated" | "isClearing", Value>>;

/** Clearing takes a cycle for each word, so the bits are kept in wide ones. */
const MOST_COLUMN_BITS = 5;
const LUT_WORD_BITS = 7;
const BLOCK_WORD_BITS = 9;

/** Two frames in one buffer would be a driver's silent loss. */
export function ownership(m: Module, { claim, ...inputs }: OwnershipInputs): OwnershipOutputs {
  m.describe("Keeps a bit for each buffer that the device holds, to catch a driver that posts one twice.", {
    isRepeated: "A buffer that was claimed a few cycles before was held already.",
    isClearing: "Nothing may be claimed yet.",
  });
  const { width } = claim.payload;
  const isLarge = width > LUT_WORD_BITS + MOST_COLUMN_BITS;
  const wordBits = isLarge
    ? Math.max(BLOCK_WORD_BITS, width - MOST_COLUMN_BITS)
    : Math.min(width - 1, LUT_WORD_BITS);
  const isClearing = m.register("is_clearing", 1, 1);
  const cleared = m.register("cleared", wordBits, 0);
  selfStarting.offer(m, cleared);
  m.when(isClearing, () =>
    m.set({ cleared, isClearing }, { cleared: cleared.add(1), isClearing: cleared.all().not() }),
  );

  const release = forwardSlice(m, "releasing", inputs.release);
  m.drive(release.ready, claim.valid.not());
  const buffer = m.wire("buffer", If(claim.valid, claim.payload, release.payload));
  const word = m.wire("word", If(isClearing, cleared, buffer.truncate(wordBits)));
  const style = isLarge ? "block" : "distributed";
  const asked = {
    word,
    column: buffer.slice(wordBits),
    claims: claim.valid,
    changes: claim.valid.or(release.valid),
    clears: isClearing,
  };
  const read = isLarge ? m.pipeWithReset("asked", asked) : asked;
  const at = m.pipeWithReset("at", read);
  selfStarting.offer(m, [read.clears, at.clears]);
  const changed = m.forward("changed", 2 ** at.column.width);
  const write = { enable: at.changes.or(at.clears), address: at.word, data: changed };
  const bits = stateTable(m, "bits", { style, write, readAddress: word, collides: true });
  m.drive(changed, Gate(at.clears.not(), bits.xor(OneHot(at.column, changed.width))));
  return { isRepeated: m.pipeWithReset("is_repeated", at.claims.and(bits.at(at.column))), isClearing };
}
