import { All, Constant, If, type Flow, type Module, type Value } from "../../../lang/index.js";
import { NET_HEADER_BYTES } from "../card.js";

export type UnitLimitInputs = {
  /** The length of each buffer that is fetched while a unit must fit in one. */
  readonly buffer: Flow<Value>;
  readonly clears: Value;
};

/** The longest frame that some buffer holds; all ones until one is known. It is `changed` in its first cycle. */
export type UnitLimit = Readonly<Record<"bytes" | "changed", Value>>;

/**
 * Without MRG_RXBUF, deciding should close a unit before it outgrows its buffer, but it cannot know which buffer that
 * will be. Drivers post buffers of one size, so it is told the largest. The scatter engine deals with smaller ones.
 */
export function unitLimit(m: Module, { buffer, clears }: UnitLimitInputs): UnitLimit {
  m.describe("Finds the longest unit that a driver without MRG_RXBUF can take.", {
    bytes: "That length.",
    changed: "The first cycle of a new one.",
  });
  const { width } = buffer.payload;
  const hasBuffer = m.pipeWithReset("has_buffer", buffer.valid);
  const room = m.pipe("room", buffer.payload.sub(NET_HEADER_BYTES));
  const largest = m.register("largest", width, 0);
  const grows = m.wire("grows", All(hasBuffer, room.gt(largest), clears.not()));
  m.update(largest, If(clears, 0, room), grows.or(clears));
  return {
    bytes: m.pipe("limit", If(largest.any(), largest, Constant(0n, width).not())),
    changed: m.pipeWithReset("has_changed", m.pipeWithReset("has_grown", grows)),
  };
}
