import { All, Any, bitsFor, Constant, If, Switch, type Module, type Value } from "../../../lang/index.js";
import { addFifo, type FifoOutputs } from "../../../lib/fifo.js";
import type { Plan } from "../../plan.js";
import { RING_BLOCK_BYTES, type RingWord } from "../records.js";
import {
  accessesOn,
  chainsInFlight,
  MARK_BITS,
  type AccessName,
  type BufferBeat,
  type ByAccess,
  type RingAnswer,
} from "./accesses.js";
import type { Issued } from "./requester.js";

type Noted = "ring" | "buffer" | "write";

/** Those that the requester has already chosen when it hears that a channel is full. */
const MARGIN = 3;

export type ResponderInputs = {
  readonly issued: Issued;
  readonly r: Readonly<Record<"id" | "data" | "resp" | "last" | "valid", Value>>;
  readonly writeIsDone: Value;
  readonly isLive: Value;
};

export type ResponderOutputs = {
  readonly rready: Value;
  /** High with each word of a ring read, and when a write is acknowledged. None follows a stop or an error. */
  readonly answers: ByAccess;
  readonly ring: RingAnswer;
  readonly receiveWord: RingWord;
  readonly buffer: BufferBeat;
  readonly readError: Value;
  readonly isFull: Readonly<Record<Noted, Value>>;
  readonly awaitsReads: Value;
};

export function responder(
  m: Module,
  plan: Plan,
  { issued, r, writeIsDone, isLive }: ResponderInputs,
): ResponderOutputs {
  m.describe("Remembers the accesses in flight, and hands each response to whoever asked.", {
    r: "The read data channel.",
    answers: "A word of this read is here, or this write is acknowledged.",
    ring: "The word, and the two bytes of it at which the read began.",
    receiveWord: "A word for the receive path.",
    buffer: "Bytes of a buffer, or the mark after a chain.",
    readError: "A read has failed.",
    isFull: "The channel can note no more accesses.",
    awaitsReads: "A read is in flight.",
  });
  const { lane } = plan.bits;
  const inFlight = { ring: 128, buffer: chainsInFlight(plan.beatBytes), write: 32 };
  const back = m.forward("ends", { beat: 1, ring: 1, buffer: 1, write: 1 });
  const notesOf = <B extends Record<string, Value>>(
    channel: Noted,
    valid: Value,
    payload: B,
  ): FifoOutputs<B> =>
    addFifo(
      m,
      `${channel}_notes`,
      { depth: inFlight[channel], style: "distributed", margin: MARGIN },
      { push: { valid, payload }, ready: back[channel] },
    );
  const codeOn = (channel: "ring" | "write"): Value =>
    issued.code.truncate(bitsFor(accessesOn(channel).length - 1));
  const wordBits = Math.max(lane, Math.log2(RING_BLOCK_BYTES)) - 3;
  const rings = notesOf("ring", issued.ring, {
    code: codeOn("ring"),
    half: issued.firstByte.slice(1, 2),
    firstWord: issued.firstByte.slice(3, wordBits),
    lastWord: issued.lastByte.slice(3, wordBits),
  });
  const buffers = notesOf("buffer", issued.buffer.or(issued.mark), {
    isMark: issued.mark,
    mark: issued.code.truncate(MARK_BITS),
    firstLane: issued.firstByte.truncate(lane),
    lastLane: issued.lastByte.truncate(lane),
  });
  const writes = notesOf("write", issued.write, { code: codeOn("write") });

  // A note is at the head of its queue by the time its beat is here. A beat without one is from before `rst`.
  const rready = m.wire("rready", back.beat);
  const has = m.pipeWithReset(
    "has",
    { ring: r.valid.andNot(r.id.bit(0)), buffer: r.valid.and(r.id.bit(0)) },
    rready,
  );
  const beat = m.pipe("beat", { data: r.data, isLast: r.last, isError: r.resp.bit(1) }, rready);
  const hasWord = m.wire("has_word", has.ring.and(rings.head.valid));
  const isMark = m.wire("is_mark", buffers.head.valid.and(buffers.head.payload.isMark));
  const hasBytes = m.wire("has_bytes", All(has.buffer, buffers.head.valid, isMark.not()));
  const fails = m.wire("fails", hasWord.or(hasBytes).and(beat.isError));
  const readError = m.pipeWithReset("has_failed", Constant(1n, 1), fails);
  const isBad = m.wire("is_bad", Any(fails, readError, isLive.not()));

  const note = rings.head.payload;
  const isInRead = m.register("is_in_read", 1, 0);
  const nextPlace = m.register("next_place", wordBits);
  const place = m.wire("place", If(isInRead, nextPlace, note.firstWord));
  const isLastWord = m.wire("is_last_word", place.eq(note.lastWord));
  m.update(isInRead, isLastWord.not(), hasWord);
  m.update(nextPlace, place.add(1), hasWord);
  const word = m.wire("word", Switch(place.truncate(lane - 3), beat.data.split(64)));
  const staysForWords = All(
    hasWord,
    isLastWord.not(),
    place
      .truncate(lane - 3)
      .all()
      .not(),
  );

  const isInBurst = m.pipeWithReset("is_in_burst", beat.isLast.not(), hasBytes);
  m.drive(back, {
    beat: staysForWords.or(has.buffer.and(isMark)).not(),
    ring: hasWord.and(isLastWord),
    buffer: isMark.or(hasBytes.and(beat.isLast)),
    write: writeIsDone,
  });

  const ring = m.pipe("ring", { word, half: note.half, isLast: isLastWord, code: note.code, isBad });
  const isWord = m.pipeWithReset("is_word", hasWord);
  const isFor = (name: AccessName): Value => ring.code.eq(accessesOn("ring").indexOf(name));
  const answers = Object.fromEntries([
    ...accessesOn("ring").map((name) => [name, All(isWord, ring.isBad.not(), isFor(name))]),
    ...accessesOn("write").map((name, code) => [
      name,
      All(writeIsDone, isLive, writes.head.payload.code.eq(code)),
    ]),
  ]) as ByAccess;
  const bytes = buffers.head.payload;
  return {
    rready,
    answers,
    ring: { word: ring.word, isLast: ring.isLast, index: Switch(ring.half, ring.word.split(16)) },
    receiveWord: {
      valid: isWord.and(isFor("readReceiveDescriptors").or(isFor("readReceiveEntries"))),
      isDescriptor: isFor("readReceiveDescriptors"),
      isBad: ring.isBad,
      data: ring.word,
    },
    buffer: {
      valid: hasBytes.or(isMark).andNot(isBad),
      isMark,
      mark: bytes.mark,
      firstLane: If(isInBurst, 0, bytes.firstLane),
      lastLane: If(beat.isLast, bytes.lastLane, plan.beatBytes - 1),
      data: beat.data,
    },
    readError,
    isFull: { ring: rings.almostFull, buffer: buffers.almostFull, write: writes.almostFull },
    awaitsReads: Any(rings.busy, buffers.busy, isWord),
  };
}
