import {
  All,
  Choose,
  If,
  Join,
  range,
  type Bundle,
  type Channel,
  type Module,
  type Value,
} from "../lang/index.js";

/** For each bit, whether a lower one is set. */
const above = (bits: Value): Value => Join(range(bits.width).map((bit) => bits.truncate(bit).any()));

/** The lowest bit that is set, alone. */
export const lowestSet = (bits: Value): Value => bits.andNot(above(bits));

/** One bit of `requests`: the next after the one that was granted when `advances` was last high. */
export function roundRobin(m: Module, name: string, requests: Value, advances: Value): Value {
  const goFirst = m.register(`${name}_go_first`, requests.width, 0);
  const early = m.wire(`${name}_early`, requests.and(goFirst));
  const candidates = m.wire(`${name}_candidates`, If(early.any(), early, requests));
  m.update(goFirst, above(candidates), advances.and(requests.any()));
  return m.wire(name, lowestSet(candidates));
}

export interface ArbiterOptions<B extends Bundle> {
  /** For packets: a source keeps the grant until such an item has moved. */
  readonly isLast?: (payload: B) => Value;
}

/** `pick` chooses one of the requests. Its choice counts in the cycles in which `isFree` holds. */
function arbiter<B extends Bundle>(
  m: Module,
  name: string,
  inputs: readonly Channel<B>[],
  { isLast }: ArbiterOptions<B>,
  pick: (requests: Value, isFree: Value) => Value,
): Channel<B> {
  if (inputs.length === 1) return inputs[0];
  const requests = m.wire(`${name}_requests`, Join(inputs.map(({ valid }) => valid)));
  const isFree = m.register(`${name}_is_free`, 1, 1);
  const held = m.register(`${name}_held`, inputs.length);
  const grant = m.wire(`${name}_grant`, If(isFree, pick(requests, isFree), held));
  const payload = inputs
    .map((input) => input.payload)
    .reduce((others, own, index) => Choose(grant.bit(index), own, others));
  // A source that holds the grant can be empty only between the items of a packet.
  const valid = isLast ? If(isFree, requests.any(), requests.and(held).any()) : requests.any();
  const output = m.offer(name, valid, payload);
  m.update(held, grant);
  m.update(isFree, All(output.ready, isLast?.(output.payload) ?? All()), output.valid);
  inputs.forEach(({ ready }, index) => m.drive(ready, output.ready.and(grant.bit(index))));
  return output;
}

/** Merges channels with no latency. The first that is valid wins, and keeps the grant until its item has moved. */
export const priorityArbiter = <B extends Bundle>(
  m: Module,
  name: string,
  inputs: readonly Channel<B>[],
  options: ArbiterOptions<B> = {},
): Channel<B> => arbiter(m, name, inputs, options, lowestSet);

/** Like `priorityArbiter`, but the channels take turns. */
export const roundRobinArbiter = <B extends Bundle>(
  m: Module,
  name: string,
  inputs: readonly Channel<B>[],
  options: ArbiterOptions<B> = {},
): Channel<B> =>
  arbiter(m, name, inputs, options, (requests, isFree) => roundRobin(m, `${name}_turn`, requests, isFree));
