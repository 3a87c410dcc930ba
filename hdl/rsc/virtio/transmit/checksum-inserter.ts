import { If, Join, Probe, type Channel, type Flow, type Module, type Value } from "../../../lang/index.js";
import { filter } from "../../../lib/channels.js";
import { counter } from "../../../lib/counters.js";
import { flowFifo } from "../../../lib/fifo.js";
import { forwardSlice } from "../../../lib/slices.js";
import type { Plan } from "../../plan.js";
import type { Finish } from "./checksum-summer.js";
import { stageOn, type Stage, type StoredBeat } from "./frame-store.js";
import { PIPELINE_SLACK, transmitShapeOf } from "./shape.js";

/** The least that a block RAM holds. */
const FINISHES = 512;

export type InserterInputs = { readonly whole: Channel<StoredBeat>; readonly finish: Flow<Finish> };

export type InserterOutputs = { readonly finished: Channel<StoredBeat>; readonly hasRoom: Value };

/** `keeps`: the frame at the store's output has its finish, and is to be sent. */
export const inserterProbe = new Probe<{ readonly keeps: Value; readonly stages: readonly Stage[] }>(
  "the checksum inserter",
);

export function checksumInserter(m: Module, plan: Plan, { whole, finish }: InserterInputs): InserterOutputs {
  m.describe("Writes the checksum into each frame as it leaves the store, or throws the frame away.", {
    finished: "The frames to send.",
    hasRoom: "There is room for a frame of each buffer that may be in flight.",
  });
  const { indexBits, buffersInFlight } = transmitShapeOf(plan);
  const margin = buffersInFlight + 2 * PIPELINE_SLACK;
  const finishes = flowFifo(m, "finishes", { depth: FINISHES, style: "block", margin }, finish);
  const { isRefused, needsChecksum, field, checksum } = finishes.head.payload;
  const ends = m.wire("ends", whole.fires.and(whole.payload.isLast));
  const index = counter(m, "index", indexBits, { up: whole.fires, clear: ends });

  // The field may lie across two words, and so across two beats.
  const wordBits = plan.bits.lane - 1;
  const words = m.wire("words", {
    even: field.slice(1).add(field.bit(0).extend(field.width - 1)),
    odd: field.slice(1),
  });
  const places = [words.even, words.odd].map((word) => ({
    isHere: needsChecksum.and(word.slice(wordBits).eq(index)),
    word: word.truncate(wordBits),
  }));
  const paired = m.offer("paired", whole.valid.and(finishes.head.valid), {
    beat: whole.payload,
    places,
    checksum,
  });
  m.drive(whole.ready, paired.ready.and(finishes.head.valid));
  m.drive(finishes.head.ready, ends);

  const kept = filter(m, "kept", paired, isRefused.not());
  const located = forwardSlice(m, "located", kept);
  const patched = located.map(({ beat, places, checksum }) => {
    const bytes = beat.data.split(8).map((byte, lane) => {
      const { isHere, word } = places[lane % 2];
      return If(isHere.and(word.eq(lane >> 1)), checksum.split(8)[lane % 2], byte);
    });
    return { ...beat, data: Join(bytes) };
  });
  const finished = forwardSlice(m, "patched", patched);
  inserterProbe.offer(m, {
    keeps: finishes.head.valid.andNot(isRefused),
    stages: [stageOn(patched, kept.ready), stageOn(finished, patched.ready)],
  });
  return { finished, hasRoom: finishes.almostFull.not() };
}
