// Ways to split and combine channels. None adds a cycle.
import {
  All,
  Any,
  range,
  type Bundle,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { flag } from "./counters.js";

/** Takes every item at once. */
export function toFlow<B extends Bundle>(m: Module, input: Channel<B>): Flow<B> {
  m.drive(input.ready, All());
  return { valid: input.valid, payload: input.payload };
}

/** Passes the items for which `keeps` holds, and drops the others. `keeps` must hold as long as the payload. */
export function filter<B extends Bundle>(
  m: Module,
  name: string,
  input: Channel<B>,
  keeps: Value,
): Channel<B> {
  const output = m.offer(name, input.valid.and(keeps), input.payload);
  m.drive(input.ready, output.ready.or(keeps.not()));
  return output;
}

/** Holds items back until `goes`. One that has been offered stays so, even if `goes` falls. */
export function stall<B extends Bundle>(m: Module, name: string, input: Channel<B>, goes: Value): Channel<B> {
  const isWaiting = m.register(`${name}_is_waiting`, 1, 0);
  const isOpen = m.wire(`${name}_is_open`, goes.or(isWaiting));
  const output = m.offer(name, input.valid.and(isOpen), input.payload);
  m.update(isWaiting, output.valid.andNot(output.ready));
  m.drive(input.ready, output.ready.and(isOpen));
  return output;
}

/** Gives each item to `count` consumers, which need not take it in the same cycle. */
export function fork<B extends Bundle>(
  m: Module,
  name: string,
  input: Channel<B>,
  count: number,
): Channel<B>[] {
  const branches = range(count).map((index) => {
    const fires = m.forward(`${name}_${index}_fires`, 1);
    const hasTaken = flag(m, `${name}_${index}_has_taken`, {
      set: fires.andNot(input.ready),
      clear: input.ready,
    });
    const output = m.offer(`${name}_${index}`, input.valid.andNot(hasTaken), input.payload);
    m.drive(fires, output.fires);
    return { output, isServed: hasTaken.or(output.ready) };
  });
  m.drive(input.ready, All(...branches.map(({ isServed }) => isServed)));
  return branches.map(({ output }) => output);
}

type Payloads<C extends Readonly<Record<string, Channel<Bundle>>>> = {
  readonly [K in keyof C]: C[K]["payload"];
};

/** Takes an item from each channel together. */
export function join<C extends Readonly<Record<string, Channel<Bundle>>>>(
  m: Module,
  name: string,
  inputs: C,
): Channel<Payloads<C>> {
  const payloads = Object.fromEntries(Object.entries(inputs).map(([key, { payload }]) => [key, payload]));
  const output = m.offer(
    name,
    All(...Object.values(inputs).map(({ valid }) => valid)),
    payloads as Payloads<C>,
  );
  for (const { ready } of Object.values(inputs)) m.drive(ready, output.fires);
  return output;
}

/** Gives each item to the one of `count` consumers that `index` names. `index` must hold as long as the payload. */
export function route<B extends Bundle>(
  m: Module,
  name: string,
  input: Channel<B>,
  index: Value,
  count: number,
): Channel<B>[] {
  const outputs = range(count).map((each) =>
    m.offer(`${name}_${each}`, input.valid.and(index.eq(each)), input.payload),
  );
  m.drive(input.ready, Any(...outputs.map(({ fires }) => fires)));
  m.assert(`${name}_has_a_consumer`, Any(input.valid.not(), ...outputs.map(({ valid }) => valid)));
  return outputs;
}
