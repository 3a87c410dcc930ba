import {
  All,
  Choose,
  Concat,
  Constant,
  If,
  Join,
  range,
  Switch,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { ReadBeat } from "../../lib/axi-read-port.js";
import { fifo, filter, forwardSlice } from "../../lib/index.js";
import { DESCRIPTOR_BYTES } from "../layout.js";
import type { DeviceShape } from "../shape.js";
import type { Link, Note } from "./descriptor-reader.js";

/** The 16 bytes of a descriptor. `isHead` of its buffer; `endsRead` unless the next of its table follows. */
export type RawDescriptor = Link & Readonly<Record<"bytes" | "isHead" | "endsRead", Value>>;

export type CutterInputs = { readonly beats: Channel<ReadBeat>; readonly notes: Channel<Note> };

const WORD_WIDTH = 8 * DESCRIPTOR_BYTES;

/**
 * Beats of at least one word. Wider ones wait here for their words to be taken, so that other clients' beats need not.
 * While a stop holds the fetcher in reset, each way takes every beat: one that was refused would block the bus for ever.
 */
function wholeWords(m: Module, { beatBytes }: DeviceShape, beats: Channel<ReadBeat>): Channel<Value> {
  const sound = filter(m, "sound", beats, beats.payload.isError.not()).map(({ data }) => data);
  if (beatBytes > DESCRIPTOR_BYTES) return fifo(m, "beats", { depth: 32, style: "distributed" }, sound).head;
  if (beatBytes === DESCRIPTOR_BYTES) return forwardSlice(m, "whole", sound);
  const hasHalf = m.register("has_half", 1, 0);
  m.update(hasHalf, hasHalf.not(), sound.fires);
  const half = m.pipe("half", sound.payload, hasHalf.not());
  return filter(m, "paired", sound, hasHalf).map((data) => Concat(data, half));
}

/** An indirect table may lie anywhere. A descriptor across two words is merged from them, and turned a byte at a time. */
export function descriptorCutter(
  m: Module,
  shape: DeviceShape,
  inputs: CutterInputs,
): { descriptor: Flow<RawDescriptor> } {
  m.describe("Cuts the beats that were read into descriptors, one in each cycle.", {
    descriptor: "As it lies in memory.",
  });
  const { notes } = inputs;
  const beats = wholeWords(m, shape, inputs.beats);
  const turns = m.register("turns", notes.payload.skew.width, 0);
  const isTurning = m.register("is_turning", 1, 0);
  const hasWord = m.register("has_word", 1, 0);
  const isBetweenReads = m.register("is_between_reads", 1, 1);
  const note = m.registerLike("note", notes.payload);

  const needsBeat = m.wire("needs_beat", If(isBetweenReads, notes.payload.reuses.not(), note.word.all()));
  const mayStep = m.wire("may_step", isTurning.not().and(notes.valid.or(isBetweenReads.not())));
  const steps = m.wire("steps", mayStep.and(beats.valid.or(needsBeat.not())));
  m.drive(beats.ready, mayStep.and(needsBeat));
  m.drive(notes.ready, steps.and(isBetweenReads));
  const beat = m.pipe("beat", beats.payload, needsBeat.andNot(isTurning).and(mayStep));
  const onward = {
    ...note,
    place: note.place.add(1),
    index: note.index.add(1),
    last: note.last.sub(1),
    isHead: Constant(0n, 1),
  };
  const word = note.word.width > 0 ? note.word.add(1) : note.word;
  m.update(note, Choose(isBetweenReads, notes.payload, { ...onward, word }), steps);
  m.update(isBetweenReads, If(isBetweenReads, notes.payload.last.eq(0), note.last.eq(1)), steps);
  m.update(hasWord, steps, isTurning.not());

  const loads = m.wire("loads", hasWord.andNot(isTurning));
  const loaded = m.wire("word", Switch(note.word, beat.split(WORD_WIDTH))).split(8);
  const bytes = range(DESCRIPTOR_BYTES).map((byte) => m.register(`byte_${byte}`, 8));
  bytes.forEach((byte, number) =>
    m.update(
      byte,
      If(isTurning, bytes[(number + 1) % DESCRIPTOR_BYTES], loaded[number]),
      isTurning.or(hasWord.and(note.isSecond.not().or(note.skew.gt(number)))),
    ),
  );
  m.update(turns, If(isTurning, turns.sub(1), note.skew));
  const lastTurn = m.wire("last_turn", isTurning.and(turns.eq(1)));
  m.update(isTurning, If(isTurning, lastTurn.not(), hasWord.and(note.isSecond)));
  const { row, place, index, isInTable, isHead } = note;
  return {
    descriptor: {
      valid: m.pipeWithReset("is_whole", All(loads, note.skew.eq(0)).or(lastTurn)),
      payload: {
        ...m.pipe("about", { row, place, index, isInTable, isHead, endsRead: isBetweenReads }, loads),
        bytes: Join(bytes),
      },
    },
  };
}
