import {
  All,
  Any,
  Concat,
  Constant,
  If,
  inStage,
  LowBits,
  Probe,
  Repeat,
  stageOf,
  type Channel,
  type Module,
  type Value,
} from "../../lang/index.js";
import { counter } from "../../lib/index.js";
import { rotateDown } from "../../lib/rotate.js";
import { readCycles } from "../../lib/state-table.js";
import { walk, type WalkedBeat } from "../../lib/walk.js";
import type { WriteRequest } from "./dispatcher.js";
import type { Plan } from "../plan.js";
import type { Sideband } from "../seam.js";
import { goesDirect } from "./direct.js";

export type WriterInputs = {
  readonly request: Channel<WriteRequest>;
  readonly hasRoom: Value;
  readonly data: Value;
  readonly output: Readonly<Record<"isBusy" | "hasRoom", Value>>;
};

export type PlacedBeat = Readonly<
  Record<
    "valid" | "first" | "last" | "needsPage" | "isStoredAlone" | "isTrailer" | "word" | "bytesLeft",
    Value
  >
> & { readonly request: WriteRequest };

export type DirectBeat = Readonly<Record<"valid" | "last" | "data" | "lastByte" | "reason", Value>> & {
  readonly sideband: Sideband;
};

export type WriterOutputs = {
  readonly fetch: Value;
  readonly placed: PlacedBeat;
  readonly nextEntry: Value;
  readonly aligned: Readonly<Record<"data" | "lanes" | "previousLanes", Value>>;
  readonly direct: DirectBeat;
};

/** `shift` is that of the bytes which `alignedData` is about to load. */
export const writerProbe = new Probe<
  Readonly<Record<"loneWord" | "alignedData" | "shift", Value>> & { readonly current: WriteRequest }
>("the writer");

export function writer(m: Module, plan: Plan, inputs: WriterInputs): WriterOutputs {
  m.describe(
    "Carries out the requests: reads each frame from the frame FIFO and aligns its bytes for the unit buffer.",
    {
      hasRoom: "There are pages, and room in the release queue, for all the beats on their way.",
      output: "Whether the output has beats to send, and room for more.",
      fetch: "Takes the next beat from the frame FIFO.",
      placed: "A beat of a request.",
      nextEntry: "The entry of a beat to come, in time to read its words.",
      aligned: "Its bytes, and the lanes that go to its word and to the word before.",
      direct: "A beat that goes straight to the output.",
    },
  );
  const { bits, beatBytes } = plan;
  const { payload: queued } = inputs.request;
  const length = { lastIndex: queued.lastByte.slice(bits.lane), isSingle: queued.isSingleBeat };
  const stepped = walk(m, inputs.request, length, inputs.hasRoom);
  m.drive(inputs.request.ready, stepped.ready);
  m.head(
    1,
    "place the beat in its frame",
    "work out which words and lanes it fills",
    "rotate it by bytes",
    "rotate it by words",
  );
  const { valid, ...position } = m.wire("beat", stepped.beat);
  const { run } = stepped;
  const beatIn = (stage: number): WalkedBeat => ({
    ...m.at(position, stage),
    valid: m.atWithReset(valid, stage),
  });
  const isUnhindered = m.pipe(
    "is_unhindered",
    queued.hasFrame.andNot(Any(queued.joins, queued.opens, queued.closesUnit, queued.sweeps.any())),
  );
  const isDirect = goesDirect(m, { ...stepped.beat, isUnhindered }, inputs.output);

  // Byte x of the frame goes to position x - shift in the unit's pages. Unless it joins, all of a frame is stored.
  const [{ index }, { payloadWord, lastPayloadByte, shift }] = [position, run];
  const payloadStart = Concat(payloadWord, Constant(0n, 1));
  const [startIndex, endIndex] = [
    payloadStart.slice(bits.lane).extend(index.width),
    lastPayloadByte.slice(bits.lane),
  ];
  const splitLane = shift.truncate(bits.lane);
  const place = m.pipe("place", {
    isBeforeStart: index.lt(startIndex),
    isPastEnd: index.gt(endIndex),
    // Lanes from the split up go to one word, and those below it to the word before.
    endsBelowSplit: index.eq(endIndex).and(lastPayloadByte.truncate(bits.lane).lt(splitLane)),
    firstLane: If(index.eq(startIndex), payloadStart.truncate(bits.lane), 0),
    word: index.truncate(bits.word).sub(shift.slice(bits.lane)),
  });

  const [second, secondBeat] = [m.at(run, stageOf(place)), beatIn(stageOf(place))];
  const joinsPayload = All(second.hasPayload, place.isBeforeStart.not(), place.isPastEnd.not());
  const stores = m.wire(
    "stores",
    All(secondBeat.valid, second.hasFrame, If(second.joins, joinsPayload, isDirect.not())),
  );
  const storesWord = m.wire("stores_word", stores.andNot(second.joins.and(place.endsBelowSplit)));
  // Lone frames lie end to end, so that a flood of short ones wastes no page.
  const isAlone = m.wire("is_alone", Any(second.joins, second.opens).not());
  const isStoredAlone = m.wire("is_stored_alone", stores.and(isAlone));
  const loneWord = counter(m, "lone_word", bits.word, { up: isStoredAlone });
  const word = m.wire("word", If(isAlone, loneWord, place.word));
  const fromSplit = m.wire(
    "from_split",
    place.firstLane.extend(bits.lane + 1).sub(second.shift.truncate(bits.lane).extend(bits.lane + 1)),
  );
  const startsBelowSplit = fromSplit.msb;
  const enables = m.pipeWithReset("enable", {
    word: storesWord,
    previousWord: stores.and(startsBelowSplit),
    page: All(storesWord, word.eq(0), place.firstLane.le(second.shift.truncate(bits.lane))),
    alone: isStoredAlone,
    direct: secondBeat.valid.and(isDirect),
  });
  const start = m.pipe("start", { lane: fromSplit.truncate(bits.lane), isBelowSplit: startsBelowSplit });

  // Lanes past the payload's end are written too: they lie past the unit's end, where the next payload goes.
  const [third, thirdBeat] = [m.at(run, stageOf(start)), beatIn(stageOf(start))];
  const fetch = valid.and(run.hasFrame);
  const data = inStage(inputs.data, stageOf(fetch) + stageOf(inputs.data));
  const fromStart = m.wire("from_start", LowBits(start.lane, beatBytes).not());
  const byteAligned = m.pipe("byte_aligned", rotateDown(m, "fine", data, third.shift.truncate(2), 8));
  const fourth = m.at(run, stageOf(byteAligned));
  const aligned = {
    data: m.pipe(
      "aligned_data",
      rotateDown(m, "coarse", byteAligned, fourth.shift.slice(2, bits.lane - 2), 32),
    ),
    lanes: m.pipe("lanes", If(enables.word, fromStart.or(Repeat(start.isBelowSplit, beatBytes)), 0)),
    previousLanes: m.pipe("previous_lanes", If(enables.previousWord, fromStart, 0)),
  };
  const beatsLeft = second.lastByte.slice(bits.lane).sub(secondBeat.index);
  writerProbe.offer(m, { current: run, loneWord, alignedData: aligned.data, shift: fourth.shift });
  return {
    fetch,
    placed: {
      ...thirdBeat,
      ...m.pipe("placed", {
        word,
        isTrailer: place.isPastEnd,
        bytesLeft: Concat(beatsLeft, second.lastByte.truncate(bits.lane)),
      }),
      needsPage: enables.page,
      isStoredAlone: enables.alone,
      request: third,
    },
    nextEntry: m.at(run.entry, 3 - readCycles(plan.entryStyle)),
    aligned,
    direct: {
      valid: enables.direct,
      last: thirdBeat.last,
      data,
      lastByte: third.lastByte,
      reason: third.reason,
      sideband: third.sideband,
    },
  };
}
