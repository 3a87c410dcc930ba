// Register slices cut the paths through a channel. Each adds a cycle, and passes an item in every cycle.
import { Choose, type Bundle, type Channel, type Module } from "../lang/index.js";

/** Registers valid and the payload. Ready passes through. */
export function forwardSlice<B extends Bundle>(m: Module, name: string, input: Channel<B>): Channel<B> {
  const valid = m.pipeWithReset(`${name}_valid`, input.valid, input.ready);
  const output = m.offer(name, valid, m.pipe(`${name}_payload`, input.payload, input.ready));
  m.drive(input.ready, valid.not().or(output.ready));
  return output;
}

/** Registers ready too. A spare register catches the item that is on its way when the consumer stops. */
export function fullSlice<B extends Bundle>(m: Module, name: string, input: Channel<B>): Channel<B> {
  const isEmpty = m.register(`${name}_spare_is_empty`, 1, 1);
  const spare = m.pipe(`${name}_spare`, input.payload, isEmpty);
  const next = m.offer(`${name}_next`, input.valid.or(isEmpty.not()), Choose(isEmpty, input.payload, spare));
  m.update(isEmpty, next.ready.or(next.valid.not()));
  m.drive(input.ready, isEmpty);
  return forwardSlice(m, name, next);
}
