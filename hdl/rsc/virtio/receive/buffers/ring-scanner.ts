import {
  All,
  Any,
  Concat,
  Constant,
  If,
  Switch,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { addFifo } from "../../../../lib/fifo.js";
import type { Plan } from "../../../plan.js";
import { INDEX_BITS, RING_BLOCK_BYTES, type ReceiveQueue } from "../../records.js";
import { widthsOf } from "../shape.js";

export type RingScannerInputs = {
  readonly queue: Pick<ReceiveQueue, "sizeMask" | "availableSkew" | "availableIndex">;
  /** While it is low the scanner forgets everything. */
  readonly isActive: Value;
  readonly takesRun: Value;
  readonly word: Stream<Value>;
  readonly takesId: Value;
};

/** `lastSlot` + 1 entries of the available ring, from byte `offset` on. They lie in `words` words. */
export type Run = Readonly<Record<"offset" | "lastSlot" | "words", Value>>;

export type RingScannerOutputs = {
  readonly run: Stream<Run>;
  readonly id: Stream<Value>;
  readonly isBusy: Value;
};

/** The ring's entries come after its flags and its index. */
const FIRST_SLOT = 2;
const SLOT_BITS = Math.log2(RING_BLOCK_BYTES / 2);
const WORDS_IN_FLIGHT = 32;

export function ringScanner(m: Module, plan: Plan, inputs: RingScannerInputs): RingScannerOutputs {
  m.describe(
    "Reads the new entries of the available ring, a block at a time, and hands them on one by one.",
    {
      run: "Entries to read.",
      id: "A descriptor's number, from the available ring.",
      isBusy: "An entry is yet to be handed on.",
    },
  );
  const { queue, isActive } = inputs;
  const { id: idBits } = widthsOf(plan);
  const isFull = m.forward("is_full", 1);
  const index = m.register("index", idBits + 1, 0);
  const following = m.wire("following", index.add(1));
  const available = queue.availableIndex.truncate(index.width);
  const entry = m.wire("entry", index.truncate(idBits).and(queue.sizeMask));
  const slot = m.wire("slot", entry.extend(idBits + 1).add(FIRST_SLOT));
  const inBlock = m.wire("in_block", slot.truncate(SLOT_BITS).add(queue.availableSkew.slice(1, SLOT_BITS)));

  // A run grows by an entry each cycle, until the block, the ring or the new entries end.
  const hasRun = m.register("has_run", 1, 0);
  const hasNew = m.wire("has_new", isActive.and(index.ne(available)));
  const grows = m.wire("grows", All(hasNew, hasRun.not(), isFull.not()));
  const endsRun = m.wire("ends_run", Any(inBlock.all(), entry.eq(queue.sizeMask), following.eq(available)));
  const endsWord = m.wire("ends_word", endsRun.or(inBlock.truncate(2).all()));
  const begins = m.register("begins", { run: 1, word: 1 }, 1);
  m.update(
    begins,
    { run: endsRun.or(isActive.not()), word: endsWord.or(isActive.not()) },
    grows.or(isActive.not()),
  );
  m.update(index, If(isActive, following, 0), grows.or(isActive.not()));
  m.update(hasRun, isActive.and(grows.and(endsRun).or(hasRun.andNot(inputs.takesRun))));
  const count = m.register("count", { lastSlot: SLOT_BITS, words: SLOT_BITS - 1 });
  const words = If(begins.run, 1, count.words.add(begins.word.extend(count.words.width)));
  m.update(count, { lastSlot: If(begins.run, 0, count.lastSlot.add(1)), words }, grows);
  const offset = Concat(m.pipe("first_slot", slot, grows.and(begins.run)), Constant(0n, 1));

  const takesWord = m.forward("takes_word", 1);
  const shape = { depth: WORDS_IN_FLIGHT, style: "distributed", margin: 2 } as const;
  const ready = takesWord.or(isActive.not());
  const lanes = addFifo(m, "lanes", shape, {
    push: {
      valid: m.pipeWithReset("word_ended", grows.and(endsWord)),
      payload: {
        first: m.pipe("first_lane", inBlock.truncate(2), begins.word),
        last: m.pipe("last_lane", inBlock.truncate(2)),
      },
    },
    ready,
  });
  const word = addFifo(m, "words", shape, { push: inputs.word, ready }).head;
  m.drive(isFull, lanes.almostFull);

  const hasId = m.register("has_id", 1, 0);
  const taken = m.register("taken", 2, 0);
  const lane = m.wire("lane", lanes.head.payload.first.add(taken));
  const picks = m.wire("picks", All(word.valid, lanes.head.valid, hasId.not()));
  m.drive(takesWord, picks.and(lane.eq(lanes.head.payload.last)));
  m.update(taken, If(ready, 0, taken.add(picks.extend(2))));
  m.update(hasId, isActive.and(picks.or(hasId.andNot(inputs.takesId))));
  return {
    run: { valid: hasRun, payload: { offset, ...count } },
    id: { valid: hasId, payload: m.pipe("id", Switch(lane, word.payload.split(INDEX_BITS)), hasId.not()) },
    isBusy: Any(hasNew, hasRun, lanes.busy, word.valid, hasId),
  };
}
