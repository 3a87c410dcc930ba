import {
  All,
  Any,
  Gate,
  If,
  Repeat,
  Constant,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { filter } from "../../lib/index.js";
import { LENGTH_BITS } from "../layout.js";
import type { Descriptor } from "../ports.js";
import type { QueueClass } from "../shape.js";
import type { Entry } from "./chain-follower.js";
import type { Reading } from "./slots.js";

/** An entry of a slot. `queue` and `id` count only in the first. */
export type SlotEntry = Entry & Omit<Reading, "place"> & Readonly<Record<"queue" | "id", Value>>;

export type DelivererInputs = Readonly<Record<"hasRoom" | "isTight" | "isWithholding", Value>> & {
  readonly entries: Channel<SlotEntry>;
  readonly demand: Flow<Value>;
};

/** Each is high for a cycle, a cycle after the entry was taken. */
export type Passage = Readonly<Record<"frees" | "withholds" | "grows" | "begins" | "keeps" | "ends", Value>>;

export type DelivererOutputs = Readonly<Record<"queue" | "id" | "badDirection" | "shortBuffer", Value>> & {
  readonly descriptor: Channel<Descriptor>;
  readonly passage: Passage;
};

export function deliverer(m: Module, kind: QueueClass, inputs: DelivererInputs): DelivererOutputs {
  m.describe(
    `Takes the ${kind.name} buffers from their slots, checks them as wholes, and delivers or withholds them.`,
    {
      entries: "Every entry of every slot, also those behind the end of a chain.",
      descriptor: "Those that are delivered.",
      passage: "What became of the entry before.",
      queue: "Its buffer's queue.",
      id: "And that buffer's id.",
    },
  );
  const { entries, demand } = inputs;
  const entry = entries.payload;
  const passage = m.register(
    "passage",
    { frees: 1, withholds: 1, grows: 1, begins: 1, keeps: 1, ends: 1 },
    0,
  );
  const isInChain = m.register("is_in_chain", 1, 0);
  const wanted = m.pipe("wanted", { ...demand, isAny: inputs.isTight.not() });
  const isWanted = inputs.hasRoom.and(wanted.isAny.or(wanted.valid.and(wanted.payload.eq(entry.queue))));
  const refuses = m.wire(
    "refuses",
    Any(inputs.isWithholding, passage.withholds, entry.overflows, isWanted.not()),
  );
  const keeps = m.wire("keeps", If(entry.isFirst, refuses.not(), isInChain));
  const { fires } = entries;
  const begins = m.wire("begins", fires.and(entry.isFirst));
  m.update(isInChain, keeps.andNot(entry.isLast), fires);
  m.update(passage, {
    frees: fires,
    withholds: begins.and(refuses),
    grows: begins.and(entry.overflows),
    begins: begins.andNot(refuses),
    keeps: fires.and(keeps),
    ends: All(fires, keeps, entry.isLast),
  });

  const { queue, id } = m.pipe("buffer", { queue: entry.queue, id: entry.id }, begins);
  const { address, length, isWritable, isLast } = m.pipe(
    "kept",
    { address: entry.address, length: entry.length, isWritable: entry.isWritable, isLast: entry.isLast },
    fires,
  );
  const sum = m.register("sum", LENGTH_BITS + 1);
  const earlier = m.register("earlier", { overflowed: 1, wasWritable: 1, hadAnswer: 1 });
  const isHuge = m.wire("is_huge", sum.msb.or(earlier.overflowed));
  const hasAnswer = m.wire("has_answer", earlier.hadAnswer.or(isWritable.and(length.any())));
  m.when(fires, () => {
    m.set(sum, Gate(entry.isFirst.not(), sum.truncate(LENGTH_BITS)).addWithCarry(entry.length));
    m.set(earlier, { overflowed: isHuge, wasWritable: isWritable, hadAnswer: hasAnswer });
    m.when(entry.isFirst, () => m.set(earlier, 0));
  });
  const hasKept = m.pipeWithReset("has_kept", entries.valid.and(keeps), entries.ready);
  const bufferBytes = sum.truncate(LENGTH_BITS).or(Repeat(isHuge, LENGTH_BITS));
  const kept = m.offer("unchecked", hasKept, { queue, id, address, length, isWritable, isLast, bufferBytes });
  m.drive(entries.ready, hasKept.not().or(kept.ready));

  const mistakes = m.wire("mistakes", {
    badDirection: {
      readable: isWritable,
      writable: isWritable.not(),
      command: earlier.wasWritable.andNot(isWritable),
    }[kind.access],
    shortBuffer: isLast.and(
      kind.access === "command" ? hasAnswer.not() : sum.lt(kind.leastBytes).andNot(isHuge),
    ),
  });
  const isWrong = m.wire("is_wrong", mistakes.badDirection.or(mistakes.shortBuffer));
  const hasFailed = m.pipeWithReset("has_failed", Constant(1n, 1), hasKept.and(isWrong));
  return {
    ...{ passage, queue, id },
    descriptor: filter(m, "sound", kept, isWrong.or(hasFailed).not()),
    ...m.pipeWithReset("finds", {
      badDirection: hasKept.and(mistakes.badDirection),
      shortBuffer: hasKept.and(mistakes.shortBuffer).andNot(mistakes.badDirection),
    }),
  };
}
