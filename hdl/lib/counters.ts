import { Concat, If, Repeat, type Module, type Value } from "../lang/index.js";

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
  const counted = (count: Value, event: Value): Value => {
    const next = count.add(event.extend(width));
    return traffic.clears ? If(traffic.clears, 0, next) : next;
  };
  m.update(entered, counted(entered, traffic.enters));
  m.update(left, counted(left, traffic.leaves));
  const mark = m.pipe(`${name}_mark`, entered, marks);
  const isBehind = m.register(`${name}_is_behind`, 1, 0);
  const stays = isBehind.and(left.ne(mark));
  m.update(isBehind, marks.or(traffic.clears ? stays.andNot(traffic.clears) : stays));
  return { isEmpty: entered.eq(left), isBehind };
}
