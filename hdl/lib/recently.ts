import { Concat, type Module, type Value } from "../lang/index.js";

/** A bit for each of the last `cycles` cycles, the newest lowest: whether `event` happened in it. */
export function recently(m: Module, name: string, event: Value, cycles: number): Value {
  const history = m.register(name, cycles, 0);
  m.update(history, Concat(history.truncate(cycles - 1), event));
  return history;
}
