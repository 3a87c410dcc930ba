import {
  All,
  Concat,
  Gate,
  If,
  Join,
  range,
  Switch,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../../lang/index.js";
import type { PartialBeat } from "../../../../lib/byte-packer.js";
import type { Plan } from "../../../plan.js";
import type { Origin } from "../header-splitter.js";
import type { WaitingBeat } from "./backlog.js";
import type { HeaderWord } from "./headers.js";

/** What to do next. With none of the flags: end a frame with the buffer's next `bytes`. */
export type Cut = {
  readonly bytes: Value;
  /** Send `bytes` of beat `headerBeat` of the stored headers. */
  readonly isHeader: Value;
  readonly headerBeat: Value;
  /** Show the buffer's next byte, and send nothing. */
  readonly isInspected: Value;
  /** End a frame with all that is left of the buffer. */
  readonly isRest: Value;
  /** With `isRest`: send none of its bytes, which makes an empty frame. */
  readonly isDiscarded: Value;
  readonly isSegment: Value;
};

export type CutterInputs = {
  readonly beats: Channel<WaitingBeat>;
  readonly cuts: Channel<Cut>;
  readonly headerWrite: Flow<HeaderWord>;
  readonly hasRoom: Value;
};

export type CutterOutputs = {
  readonly partial: Channel<PartialBeat<Origin>>;
  readonly inspected: Flow<Value>;
};

/** The headers are written a word at a time, and read a beat at a time. */
function storedHeaders(
  m: Module,
  plan: Plan,
  write: Flow<HeaderWord>,
  read: { enable: Value; address: Value },
): Value {
  const wordBits = plan.bits.lane - 1;
  const { number, word } = write.payload;
  const lanes = range(2 ** wordBits).map((lane) =>
    m.ram(`headers_${lane}`, {
      style: "distributed",
      write: {
        enable: write.valid.and(number.truncate(wordBits).eq(lane)),
        address: number.slice(wordBits),
        data: Concat(...word.split(8)),
      },
      read,
    }),
  );
  return Join(lanes);
}

export function cutter(m: Module, plan: Plan, inputs: CutterInputs): CutterOutputs {
  m.describe(
    "Deals out a buffer's bytes, and stored headers between them. It takes a cut only when the one before is done.",
    {
      partial: "The frames, each behind a virtio header.",
      inspected: "A byte for the parser.",
    },
  );
  const { beats, cuts } = inputs;
  const hasCut = m.pipeWithReset("has_cut", cuts.valid, cuts.ready);
  const hasBeat = m.pipeWithReset("has_beat", beats.valid, beats.ready);
  const data = m.pipe("data", beats.payload.data, beats.ready);
  const { firstLane, bytes, isLast } = beats.payload;
  const beat = m.registerLike("beat", { firstLane, bytes, isLast });
  const cut = m.registerLike("cut", cuts.payload);

  const advances = m.forward("advances", 1);
  const goes = m.wire("goes", All(hasCut, hasBeat, inputs.hasRoom, advances));
  const wanted = cut.bytes.truncate(bytes.width);
  // A beat stays until a cut wants more than it has, even with no bytes left. So only the rest passes the buffer's end.
  const beatIsEnough = m.wire(
    "beat_is_enough",
    All(cut.isRest.not(), cut.bytes.slice(bytes.width).eq(0), wanted.le(beat.bytes)),
  );
  const endsCut = m.wire("ends_cut", cut.isHeader.or(beatIsEnough).or(cut.isRest.and(beat.isLast)));
  const takes = m.wire("takes", goes.andNot(cut.isHeader));
  m.drive(cuts.ready, hasCut.not().or(goes.and(endsCut)));
  m.drive(beats.ready, hasBeat.not().or(takes.andNot(beatIsEnough)));
  m.when(cuts.ready, () => m.set(cut, cuts.payload)).elseWhen(takes, () =>
    m.set(cut.bytes, cut.bytes.sub(beat.bytes.extend(cut.bytes.width))),
  );
  m.when(beats.ready, () => m.set(beat, { firstLane, bytes, isLast })).elseWhen(takes, () =>
    m.set(beat, {
      firstLane: beat.firstLane.add(wanted.truncate(firstLane.width)),
      bytes: beat.bytes.sub(wanted),
    }),
  );
  m.when(takes.and(beat.isLast), () => m.assert("cut_is_inside_buffer", beatIsEnough.or(cut.isRest)));

  const headers = storedHeaders(m, plan, inputs.headerWrite, { enable: advances, address: cut.headerBeat });
  const { isHeader, ...dealt } = m.pipe(
    "dealt",
    {
      data,
      isHeader: cut.isHeader,
      firstLane: Gate(cut.isHeader.not(), beat.firstLane),
      bytes: Gate(cut.isDiscarded.not(), If(cut.isHeader.or(beatIsEnough), wanted, beat.bytes)),
      isLast: endsCut.andNot(cut.isHeader),
      tag: { isSegment: cut.isSegment, endsBuffer: cut.isRest },
    },
    advances,
  );
  const partial = m.offer("sent", m.pipeWithReset("is_dealt", goes.andNot(cut.isInspected), advances), {
    ...dealt,
    data: If(isHeader, headers, dealt.data),
  });
  m.drive(advances, partial.valid.not().or(partial.ready));

  const isInspected = m.pipeWithReset("is_inspected", All(goes, cut.isInspected, beatIsEnough));
  return {
    partial,
    inspected: {
      valid: m.pipeWithReset("has_byte", isInspected),
      payload: m.pipe("chosen_byte", Switch(dealt.firstLane, dealt.data.split(8))),
    },
  };
}
