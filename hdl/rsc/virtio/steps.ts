import { Any, snakeCase, type Module, type Value } from "../../lang/index.js";

export type Move<Step extends string> = readonly [from: Step, when: Value, to: Step];

/**
 * A one-hot state machine that starts in the first of `names`. `go` takes all its moves; those from one step must
 * exclude each other.
 */
export function steps<const Step extends string>(
  m: Module,
  names: readonly Step[],
): { is: Readonly<Record<Step, Value>>; go: (moves: readonly Move<NoInfer<Step>>[]) => void } {
  const is = Object.fromEntries(
    names.map((name, index) => [name, m.register(`is_${snakeCase(name)}`, 1, Number(index === 0))]),
  ) as Record<Step, Value>;
  const go = (moves: readonly Move<Step>[]): void => {
    for (const name of names) {
      const arrives = moves.filter(([, , to]) => to === name).map(([from, when]) => is[from].and(when));
      const leaves = moves.filter(([from]) => from === name).map(([, when]) => when);
      m.update(is[name], Any(...arrives, is[name].andNot(Any(...leaves))));
    }
  };
  return { is, go };
}
