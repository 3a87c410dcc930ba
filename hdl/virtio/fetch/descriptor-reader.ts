import {
  All,
  Concat,
  Constant,
  Gate,
  If,
  Choose,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { ReadBurst } from "../../lib/axi-read-port.js";
import { filter, flowFifo, forwardSlice, priorityArbiter, stall } from "../../lib/index.js";
import { DESCRIPTOR_BYTES, INDEX_BITS, LONGEST_CHAIN } from "../layout.js";
import { lookup, ringAddress, type QueueSetup } from "../queue-table.js";
import { log2, ofClass, storeAddress, type ByClass, type DeviceShape } from "../shape.js";
import { addLow, beatAddress, LOW_BITS } from "./offset.js";

/** Descriptor `index` of the queue's table or of the buffer's indirect one is wanted at `place` in the store. */
export type Link = Readonly<Record<"row" | "place" | "index" | "isInTable", Value>>;
/** The first descriptor of a buffer. `isFirst` of its run. */
export type Head = Readonly<Record<"row" | "place" | "index" | "isFirst", Value>>;
/** An indirect table, and its highest index. */
export type Table = Readonly<Record<"address" | "last", Value>>;

/**
 * What a read brings: `last + 1` descriptors from 16-byte `word` of its first beat on, or with `reuses` of the beat before
 * it. One that lies `skew` bytes into a word takes two reads.
 */
export type Note = Link &
  Readonly<Record<"isHead" | "word" | "last" | "reuses" | "skew" | "isSecond", Value>>;

export type ReaderInputs = {
  readonly heads: Channel<Head>;
  readonly link: Flow<Link>;
  /** It comes with the link to its first descriptor. */
  readonly table: Flow<Table>;
  readonly setup: QueueSetup;
  readonly slotMasks: ByClass<Value>;
};

export type ReaderOutputs = {
  readonly bursts: Channel<ReadBurst>;
  readonly notes: Channel<Note>;
  readonly isOutside: Value;
};

const WORD_BITS = log2(DESCRIPTOR_BYTES);
export const TABLE_INDEX_BITS = log2(LONGEST_CHAIN);
/** There is at most one read or link for each slot of the store, but for the two reads of a skewed descriptor. */
const QUEUED = { depth: 512, style: "block", margin: 12 } as const;

/** A table is read up to the end of an aligned block of this many bytes. */
const blockBytes = ({ beatBytes, maxBurst }: DeviceShape): number => Math.min(512, beatBytes * maxBurst);

type Located = Link & Readonly<Record<"isHead" | "isFirst" | "base" | "lastIndex", Value>>;

/** Finds the table that each descriptor is in. Chains go on before new ones begin. */
function located(m: Module, shape: DeviceShape, inputs: ReaderInputs, hasSpace: Value): Channel<Located> {
  const { link, table, setup } = inputs;
  // A buffer with a table has a slot of at least two entries.
  const slotOf = ({ row, place }: Link): Value =>
    storeAddress(shape, row, place.andNot(ofClass(shape, row, ({ name }) => inputs.slotMasks[name]))).slice(
      1,
    );
  const [no, yes] = [Constant(0n, 1), Constant(1n, 1)];
  const links = flowFifo(m, "links", QUEUED, link).head;
  const chosen = priorityArbiter(m, "chosen", [
    links.map((payload) => ({ ...payload, isHead: no, isFirst: no })),
    inputs.heads.map((payload) => ({ ...payload, isHead: yes, isInTable: no })),
  ]);
  const allowed = stall(m, "allowed", chosen, hasSpace);
  const word = m.ram("tables", {
    style: "block",
    write: { enable: table.valid, address: slotOf(link.payload), data: table.payload },
    read: { enable: allowed.ready, address: slotOf(links.payload) },
  });
  const looking = forwardSlice(m, "looking", allowed);
  const { row } = looking.payload;
  const indirect = m.pipe("indirect", word, looking.ready);
  const direct = {
    base: ringAddress(m, shape, setup, "descriptors", row, looking.ready),
    lastIndex: lookup(m, "size_mask", setup.sizeMask, row, looking.ready).extend(INDEX_BITS),
  };
  return forwardSlice(m, "found", looking).map((payload) => ({
    ...payload,
    ...Choose(
      payload.isInTable,
      { base: indirect.address, lastIndex: indirect.last.extend(INDEX_BITS) },
      direct,
    ),
  }));
}

export function descriptorReader(m: Module, shape: DeviceShape, inputs: ReaderInputs): ReaderOutputs {
  m.describe(
    "Asks for a descriptor in each cycle, or for as many of an indirect table as one burst can bring.",
    {
      heads: "The first descriptor of each buffer.",
      link: "The next one of a chain.",
      table: "The indirect table that the link leads into.",
      slotMasks: "Each class's entries for a buffer, less one.",
      bursts: "For the read port.",
      notes: "What each read will bring.",
      isOutside: "A descriptor's number lies outside its table.",
    },
  );
  const laneBits = log2(shape.beatBytes);
  const wordBits = Math.max(laneBits - WORD_BITS, 0);
  const hasSpace = m.forward("has_space", 1);
  const found = located(m, shape, inputs, hasSpace);

  const { base, lastIndex, ...wanted } = found.payload;
  const skew = base.truncate(WORD_BITS);
  const isSecond = m.register("is_second", 1, 0);
  const goesAgain = m.wire("goes_again", skew.any().andNot(isSecond));
  const offset = Concat(wanted.index, Constant(0n, WORD_BITS));
  // Below the words, ones carry the second read on to the next.
  const sum = addLow(
    Concat(base.slice(WORD_BITS), Constant(DESCRIPTOR_BYTES - 1, WORD_BITS)),
    offset.or(isSecond.extend(offset.width)),
  );
  const left = lastIndex.extend(INDEX_BITS + 1).sub(wanted.index.extend(INDEX_BITS + 1));
  const part = m.offer("part", found.valid, {
    ...wanted,
    skew,
    isSecond,
    sum,
    isOutside: left.msb,
    left: left.truncate(TABLE_INDEX_BITS),
  });
  m.update(isSecond, goesAgain, part.fires);
  m.drive(found.ready, found.valid.not().or(part.ready.andNot(goesAgain)));
  const summed = forwardSlice(m, "summed", part);
  const inside = filter(m, "inside", summed, summed.payload.isOutside.not());

  // The beat before serves again only if it was read after the driver posted this buffer. That is sure but at a run's start.
  const now = inside.payload;
  const beat = Concat(now.isInTable, now.row, now.sum.low.slice(laneBits, LOW_BITS - laneBits));
  const isSameBeat = wordBits > 0 ? m.pipe("beat_before", beat, inside.fires).eq(beat) : Constant(0n, 1);
  const toBlockEnd = now.sum.low.slice(WORD_BITS, log2(blockBytes(shape)) - WORD_BITS).not();
  const fits = now.left.lt(toBlockEnd.extend(TABLE_INDEX_BITS));
  const sized = forwardSlice(
    m,
    "sized",
    inside.map(({ row, place, index, isInTable, isHead, isFirst, skew, isSecond, sum }) => ({
      sum,
      note: {
        ...{ row, place, index: index.truncate(TABLE_INDEX_BITS), isInTable, isHead, skew, isSecond },
        word: sum.low.slice(WORD_BITS, wordBits),
        last: Gate(isInTable.andNot(skew.any()), If(fits, now.left.truncate(toBlockEnd.width), toBlockEnd)),
        reuses: All(isSameBeat, isInTable.not(), isFirst.not()),
      },
    })),
  );

  const { note } = sized.payload;
  const notes = flowFifo(m, "notes", QUEUED, { valid: sized.fires, payload: note });
  m.drive(hasSpace, notes.almostFull.not());
  const lastByte = Concat(
    note.last.add(note.word.extend(note.last.width)),
    Constant(DESCRIPTOR_BYTES - 1, WORD_BITS),
  );
  return {
    bursts: filter(m, "burst", sized, note.reuses.not()).map(({ sum }) => ({
      address: beatAddress(sum, Math.max(shape.beatBytes, DESCRIPTOR_BYTES)),
      length: lastByte.slice(laneBits),
    })),
    notes: notes.head,
    isOutside: m.pipeWithReset("is_outside", summed.valid.and(summed.payload.isOutside)),
  };
}
