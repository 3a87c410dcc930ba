import {
  Concat,
  Constant,
  If,
  Join,
  range,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { forwardSlice } from "../../lib/index.js";
import { INDEX_BITS } from "../layout.js";
import { countingColumn, lookup, type Column, type RowEvent } from "../queue-table.js";
import { log2, rowBits, type DeviceShape } from "../shape.js";

export const ELEMENT_BYTES = 8;

/** Each queue has a ring of 2 to this many used elements on the chip. */
export const ringBits = ({ beatBytes }: DeviceShape): number => (beatBytes >= 32 ? 7 : 6);

/** The eighth of the chip's ring that `index` is in, and a bit for its lap. */
export const eighthOf = (shape: DeviceShape, index: Value): Value => index.slice(ringBits(shape) - 3, 4);

export type Element = Readonly<Record<"row" | "id" | "length" | "isLast", Value>>;

export type ElementInputs = {
  readonly wipe: RowEvent;
  readonly completion: Channel<Element>;
  /** The eighth that holds the first element which the write engine has yet to read. */
  readonly freed: Column;
  readonly read: Flow<Value>;
};

export type ElementOutputs = Readonly<Record<"tail" | "whole" | "groups", Column>> &
  Readonly<Record<"endsGroup" | "presses", RowEvent>> &
  Readonly<Record<"data" | "isTaking" | "isBusy", Value>>;

const MOST_WORDS_IN_LUTS = 64;
/** In eighths. The last one takes the two elements that the count has not yet seen. */
const FILLS = { pressing: 5, full: 7 };

export function elements(m: Module, shape: DeviceShape, inputs: ElementInputs): ElementOutputs {
  m.describe("Gathers each queue's used elements, in the form in which they go to memory.", {
    completion: "One in each cycle, unless its queue's ring here is full.",
    read: "The write engine reads this beat.",
    data: "That beat, two cycles later.",
    tail: "The used index behind each queue's last element.",
    whole: "The same behind its last whole group.",
    groups: "How many groups it has had.",
    endsGroup: "A group is whole.",
    presses: "A queue's ring here is filling up.",
  });
  const { wipe, completion } = inputs;
  const waiting = forwardSlice(m, "waiting", completion);
  const counts = m.pipeWithReset("counts", waiting.fires);
  const element = m.pipe("element", waiting.payload);
  const { row } = waiting.payload;
  const { before: index, writes: tail } = countingColumn(m, "tail", INDEX_BITS, { wipe, row, counts });
  const endsGroup = m.wire("ends_group", counts.and(element.isLast));
  const groups = countingColumn(m, "groups", INDEX_BITS, { wipe, row, counts: endsGroup }).writes;

  const looked = m.wire("looked", If(completion.ready, completion.payload.row, row));
  const fill = m.wire(
    "fill",
    lookup(m, "filled", { ...tail, data: eighthOf(shape, tail.data) }, looked).sub(
      lookup(m, "freed", inputs.freed, looked),
    ),
  );
  m.drive(waiting.ready, fill.lt(FILLS.full));
  const isPressing = m.pipe("is_pressing", fill.ge(FILLS.pressing));

  const lanes = shape.beatBytes / ELEMENT_BYTES;
  const place = m.wire("place", Concat(element.row, index.truncate(ringBits(shape))));
  const style =
    2 ** (rowBits(shape) + ringBits(shape)) / lanes > MOST_WORDS_IN_LUTS ? "block" : "distributed";
  const beat = range(lanes).map((lane) => {
    const word = m.ram(`lane_${lane}`, {
      style,
      write: {
        enable: counts.and(place.truncate(log2(lanes)).eq(lane)),
        address: place.slice(log2(lanes)),
        data: { id: element.id, length: element.length },
      },
      read: { address: inputs.read.payload.truncate(place.width - log2(lanes)) },
    });
    const { id, length } = m.pipe(`read_${lane}`, word);
    return Concat(length.extend(32), Constant(0n, 32 - id.width), id);
  });
  return {
    ...{ tail, groups, data: Join(beat) },
    whole: { ...tail, valid: endsGroup },
    endsGroup: { valid: endsGroup, row: element.row },
    presses: {
      valid: counts.and(isPressing).and(index.truncate(ringBits(shape) - 3).all()),
      row: element.row,
    },
    isTaking: completion.ready,
    isBusy: waiting.valid.or(counts),
  };
}
