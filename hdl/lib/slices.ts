// Register slices cut the paths through a channel. Each adds a cycle, and passes an item in every cycle.
import { Choose, Probe, type Bundle, type Channel, type Flow, type Module } from "../lang/index.js";

/** Registers valid and the payload. Ready passes through. */
export function forwardSlice<B extends Bundle>(m: Module, name: string, input: Channel<B>): Channel<B> {
  const valid = m.pipeWithReset(`${name}_valid`, input.valid, input.ready);
  const output = m.offer(name, valid, m.pipe(`${name}_payload`, input.payload, input.ready));
  m.drive(input.ready, valid.not().or(output.ready));
  return output;
}

export const spareProbe = new Probe<Flow<Bundle>>("a slice's spare register");

/** Registers ready too. A spare register catches the item that is on its way when the consumer stops. */
export function fullSlice<B extends Bundle>(m: Module, name: string, input: Channel<B>): Channel<B> {
  const isEmpty = m.register(`${name}_spare_is_empty`, 1, 1);
  const spare = m.pipe(`${name}_spare`, input.payload, isEmpty);
  const next = m.offer(`${name}_next`, input.valid.or(isEmpty.not()), Choose(isEmpty, input.payload, spare));
  m.update(isEmpty, next.ready.or(next.valid.not()));
  m.drive(input.ready, isEmpty);
  spareProbe.offer(m, { valid: isEmpty.not(), payload: spare });
  return forwardSlice(m, name, next);
}
