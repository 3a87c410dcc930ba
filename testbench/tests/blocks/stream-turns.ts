// The cycles of the writer and of the reader.
import type { Random } from "../../traffic/random.js";

/** A cycle of a block that takes runs from a queue, and steps through one beat whenever it has room. */
type Turn<Run> = {
  readonly hasRoom: boolean;
  readonly isBetweenRuns: boolean;
  readonly head?: Run;
  readonly step?: { readonly run: Run; readonly index: number; readonly isLast: boolean };
};

/** The runs come in bursts, and now and then there is no room for a while. */
export function turnsOf<Run>(
  runs: readonly Run[],
  beatsIn: (run: Run) => number,
  random: Random,
): Turn<Run>[] {
  const turns: Turn<Run>[] = [];
  let stalled = 0;
  const hasRoom = () => {
    stalled = random.chance(0.06) ? random.pick([1, 1, 2, 6]) : Math.max(stalled - 1, 0);
    return stalled === 0;
  };
  runs.forEach((run, at) => {
    for (let pause = random.pick([0, 0, 0, random.int(1, 10)]); pause > 0; pause--)
      turns.push({ hasRoom: hasRoom(), isBetweenRuns: true });
    for (let index = 0; index < beatsIn(run);) {
      const turn = { hasRoom: hasRoom(), isBetweenRuns: index === 0, head: index === 0 ? run : undefined };
      if (index > 0 && random.chance(0.5)) turn.head = runs[at + 1];
      turns.push(turn.hasRoom ? { ...turn, step: { run, index, isLast: ++index === beatsIn(run) } } : turn);
    }
  });
  return turns;
}
