import { range, Switch, type Flow, type Module, type Value } from "../../../lang/index.js";

export type QueueWrite = Flow<{ readonly queue: Value; readonly data: Value }>;

/**
 * A register for each queue, and a function that reads one in the same cycle, which a RAM cannot.
 * `initial` gives each its value after reset.
 */
export function perQueue(
  m: Module,
  name: string,
  queues: number,
  { valid, payload: { queue, data } }: QueueWrite,
  initial: (queue: number) => number = () => 0,
): (queue: Value) => Value {
  const registers = range(queues).map((number) => {
    const register = m.register(`${name}${number}`, data.width, initial(number));
    m.update(register, data, valid.and(queue.eq(number)));
    return register;
  });
  return (chosen) => Switch(chosen, registers);
}
