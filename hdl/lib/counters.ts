import { Concat, Constant, If, Repeat, type Module, type Value } from "../lang/index.js";

export type Traffic = { readonly enters: Value; readonly leaves: Value; readonly clears?: Value };

/** How many things are inside. */
export function occupancy(
  m: Module,
  name: string,
  width: number,
  { enters, leaves, clears }: Traffic,
): Value {
  const count = m.register(name, width, 0);
  const next = count.add(Concat(Repeat(leaves.andNot(enters), width - 1), leaves.xor(enters)));
  m.update(count, clears ? If(clears, 0, next) : next);
  return count;
}

export type Backlog = Readonly<Record<"isEmpty" | "isBehind", Value>>;

/** Watches a queue. `isBehind` from the cycle after `marks` until all that was in the queue by then has left. */
export function backlog(m: Module, name: string, width: number, traffic: Traffic, marks: Value): Backlog {
  const { entered, left } = m.register(name, { entered: width, left: width }, 0);
  const { enters, leaves, clears = Constant(0n, 1) } = traffic;
  m.update(entered, If(clears, 0, entered.add(1)), clears.or(enters));
  m.update(left, If(clears, 0, left.add(1)), clears.or(leaves));
  const mark = m.pipe(`${name}_mark`, entered, marks);
  const isBehind = m.register(`${name}_is_behind`, 1, 0);
  m.update(isBehind, marks.or(isBehind.and(left.ne(mark)).andNot(clears)));
  return { isEmpty: entered.eq(left), isBehind };
}
