// The entries of the descriptor pool, as sets: a bit for each. Every list is in the order in which its entries were taken.
import {
  All,
  Constant,
  Gate,
  Join,
  OneHot,
  OneOf,
  range,
  Switch,
  type Flow,
  type Value,
} from "../../../hdl/lang/index.js";
import { Implies, type Harness } from "../../harness.js";

/** The pool keeps its size, and the free list lends only this many. */
export const ENTRIES = 6;

export const NO_ENTRIES = Constant(0n, ENTRIES);

export const only = (index: Value): Value => OneHot(index, ENTRIES);

export const has = (set: Value, index: Value): Value => set.and(only(index)).any();

export class Order {
  /** For each entry, those that were taken after it. */
  private readonly later: Value[];

  constructor(
    private readonly h: Harness,
    taken: Flow<Value>,
  ) {
    const takes = h.shared(Gate(taken.valid, only(taken.payload)));
    const pairs = range(ENTRIES).map((high) =>
      range(high).map((low) => {
        const isLater = h.top.register(`ghost_${high}_is_after_${low}`, 1, 0);
        h.top.update(isLater, takes.bit(high), takes.bit(high).or(takes.bit(low)));
        return isLater;
      }),
    );
    const isAfter = (a: number, b: number): Value => {
      if (a === b) return Constant(0n, 1);
      return a > b ? pairs[a][b] : pairs[b][a].not();
    };
    this.later = h.shared(range(ENTRIES).map((b) => Join(range(ENTRIES).map((a) => isAfter(a, b)))));
    const rounds = range(ENTRIES).flatMap((a) =>
      range(a).flatMap((b) => range(b).map((c) => Join([isAfter(a, b), isAfter(b, c), isAfter(c, a)]))),
    );
    h.assert({ lemmaOrderHasNoCycle: All(...rounds.map((round) => round.any().andNot(round.all()))) });
  }

  after(index: Value): Value {
    return this.h.shared(Switch(index, this.later));
  }

  from(index: Value): Value {
    return this.after(index).or(only(index));
  }

  begins(set: Value, index: Value): Value {
    return has(set, index).and(set.andNot(this.from(index)).eq(0));
  }

  ends(set: Value, index: Value): Value {
    return has(set, index).and(set.and(this.after(index)).eq(0));
  }

  /** In each of `lists`, which share no entry, all but the last entry link to the next one. */
  areLinked(lists: readonly Value[], links: readonly Value[]): Value {
    return All(
      ...links.map((next, entry) => {
        const own = OneOf(
          ENTRIES,
          lists.map((list) => [list.bit(entry), list]),
        );
        const behind = this.h.shared(own.and(this.later[entry]));
        return Implies(behind.any(), this.begins(behind, next));
      }),
    );
  }
}
