import { seededWords } from "../../hdl/rsc/decide/hash-taps.js";
import type { Graph, Literal } from "../graph.js";

const CYCLES = 96;

const valueIn = (values: Int32Array, literal: Literal): number => values[literal >> 1] ^ -(literal & 1);

/**
 * Which of `targets` are the first to be high in one of 32 random runs, a bit of a word for each. It finds in
 * milliseconds most of what a solver would.
 */
export function tryAtRandom({ kinds, operands }: Graph, targets: readonly Literal[]): boolean[] {
  const random = seededWords(1);
  // In most runs an input leans to one side, or a reset would cut each of them short.
  const habits = kinds.map((kind) =>
    kind === "input" ? { side: random(), isFair: random() & random() } : null,
  );
  const wereHigh = targets.map(() => false);
  let [before, values] = [new Int32Array(kinds.length), new Int32Array(kinds.length)];
  for (let cycle = 0, running = -1; cycle < CYCLES && running !== 0; cycle++) {
    for (let node = 1; node < kinds.length; node++) {
      const [habit, reads] = [habits[node], operands[node]];
      if (habit) values[node] = habit.side ^ (random() & (habit.isFair | (random() & random() & random())));
      else if (kinds[node] === "gate") values[node] = valueIn(values, reads[0]) & valueIn(values, reads[1]);
      else values[node] = cycle === 0 ? 0 : valueIn(before, reads[0]);
    }
    const high = targets.map((target) => valueIn(values, target) & running);
    high.forEach((runs, index) => {
      wereHigh[index] ||= runs !== 0;
      running &= ~runs;
    });
    [before, values] = [values, before];
  }
  return wereHigh;
}
