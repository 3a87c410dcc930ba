import { bitsFor, Concat, Constant, If, Repeat, type Module, type Value } from "../lang/index.js";

const NEVER = Constant(0n, 1);

/** A bit that is 0 after reset. `set` wins over `clear`. */
export function flag(
  m: Module,
  name: string,
  { set, clear }: Readonly<Record<"set" | "clear", Value>>,
): Value {
  const bit = m.register(name, 1, 0);
  m.update(bit, set.or(bit.andNot(clear)));
  return bit;
}

export type Steps = Readonly<Partial<Record<"up" | "down" | "clear", Value>>>;

/** A count that is 0 after reset, and wraps around. `clear` wins over the steps. */
export function counter(
  m: Module,
  name: string,
  width: number,
  { up = NEVER, down = NEVER, clear = NEVER }: Steps,
): Value {
  const count = m.register(name, width, 0);
  if (width === 0) return count;
  if (down.constant === 0n) m.update(count, If(clear, 0, count.add(1)), clear.or(up));
  // One adder serves both ways: it adds 1, 0 or all ones.
  else m.update(count, If(clear, 0, count.add(Concat(Repeat(down.andNot(up), width - 1), down.xor(up)))));
  return count;
}

/** What is left of `initial`, when amounts are taken and given back. */
export function credits(
  m: Module,
  name: string,
  initial: number,
  amounts: Readonly<Record<"take" | "give", Value>>,
): Value {
  const left = m.register(name, bitsFor(initial), initial);
  const width = Math.max(left.width, amounts.take.width, amounts.give.width) + 1;
  const next = m.wire(
    `${name}_next`,
    left.extend(width).add(amounts.give.extend(width)).sub(amounts.take.extend(width)),
  );
  m.update(left, next.truncate(left.width));
  m.assert(`${name}_stays_in_range`, next.le(initial));
  return left;
}

export type Traffic = Readonly<Record<"enters" | "leaves", Value>>;

/** Of the things `inside`, `ahead` were there at the mark. That count holds only while it `isBehind`. */
export type Backlog = Readonly<Record<"isEmpty" | "isBehind" | "inside" | "ahead", Value>>;

/** Watches a queue. `isBehind` from the cycle after `marks` until all that was in the queue by then has left. */
export function backlog(m: Module, name: string, width: number, traffic: Traffic, marks: Value): Backlog {
  const entered = counter(m, `${name}_entered`, width, { up: traffic.enters });
  const left = counter(m, `${name}_left`, width, { up: traffic.leaves });
  const mark = m.pipe(`${name}_mark`, entered, marks);
  const isBehind = m.register(`${name}_is_behind`, 1, 0);
  m.update(isBehind, marks.or(isBehind.and(left.ne(mark))));
  return { isEmpty: entered.eq(left), isBehind, inside: entered.sub(left), ahead: mark.sub(left) };
}
