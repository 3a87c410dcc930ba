import { describe, expect, test } from "vitest";
import { Concat, Module, range, type Channel, type Value } from "../../../hdl/lang/index.js";
import * as lib from "../../../hdl/lib/index.js";
import { Random } from "../../traffic/random.js";
import { runInIcarus } from "../support/icarus.js";
import { expectLintClean } from "./lint.js";
import { received } from "./traffic.js";

type Bytes = Channel<Value>;
type Block = (m: Module, ...inputs: Bytes[]) => Bytes | Bytes[];

const ITEMS = range(64);
/** Source `index` sends the numbers from 64 × `index` on. */
const itemsOf = (index: number) => ITEMS.map((item) => 64 * index + item);

function around(block: Block, inputs: number) {
  const m = new Module("top");
  const outputs = [block(m, ...range(inputs).map((index) => m.inputChannel(`s${index}`, 8)))].flat();
  outputs.forEach((output, index) => m.outputChannel(`m${index}`, output));
  const sources = Object.fromEntries(range(inputs).map((index) => [`s${index}`, itemsOf(index)]));
  return { m, sources, sinks: outputs.map((_, index) => `m${index}`) };
}

async function through(block: Block, inputs = 1, { cycles = 250 * inputs, isCalm = false } = {}) {
  const { m, ...ports } = around(block, inputs);
  return Object.values(await received(m, { ...ports, cycles, random: isCalm ? undefined : new Random(1) }));
}

/** The second sibling feeds the first, so its channel is declared ahead. */
const backwards: Block = (m, input) => {
  const back = m.channel("back", 8);
  const { out } = m.child("first", { nested: { list: [back] } }, (_, { nested }) => ({ out: nested.list }));
  const { late } = m.child("second", { early: input }, (c, { early }) => ({
    late: lib.forwardSlice(c, "late", early),
  }));
  m.connect(back, late);
  return out;
};

const PASSING: [name: string, latency: number, Block][] = [
  ["a forward slice", 1, (m, input) => lib.forwardSlice(m, "cut", input)],
  ["a full slice", 1, (m, input) => lib.fullSlice(m, "cut", input)],
  [
    "a FIFO in LUT RAM",
    2,
    (m, input) => lib.fifo(m, "queue", { depth: 4, style: "distributed" }, input).head,
  ],
  ["a FIFO in block RAM", 3, (m, input) => lib.fifo(m, "queue", { depth: 4, style: "block" }, input).head],
  ["a way through two children", 1, backwards],
];

describe.each(PASSING)("%s", (_, latency, block) => {
  test("keeps every item, in order", async () => expect(await through(block)).toEqual([ITEMS]));

  test(`passes an item in each cycle, ${latency} later`, async () => {
    expect(await through(block, 1, { cycles: 20, isCalm: true })).toEqual([range(20 - latency)]);
  });
});

test("a full slice has no path from ready to ready", async () => {
  const ring: Block = (m, input) => {
    const output = lib.fullSlice(m, "cut", input);
    m.drive(output.ready, input.ready.or(output.valid));
    return [];
  };
  await expectLintClean(around(ring, 1).m);
});

test("a filter drops what it does not keep", async () => {
  const odd = await through((m, input) => lib.filter(m, "odd", input, input.payload.bit(0)));
  expect(odd).toEqual([ITEMS.filter((item) => item % 2)]);
});

test("a stall lets items pass only while it goes, and withdraws none", async () => {
  const everyOther: Block = (m, input) => {
    const time = lib.counter(m, "time_now", 1, { up: input.valid.or(1) });
    return lib.stall(m, "slow", input, time);
  };
  expect(await through(everyOther, 1, { cycles: 400 })).toEqual([ITEMS]);
  expect(await through(everyOther, 1, { cycles: 20, isCalm: true })).toEqual([range(10)]);
});

test("a fork gives each consumer every item once", async () => {
  expect(await through((m, input) => lib.fork(m, "all", input, 3), 1, { cycles: 400 })).toEqual([
    ITEMS,
    ITEMS,
    ITEMS,
  ]);
});

test("a join pairs items by their order", async () => {
  const pairs: Block = (m, a, b) => lib.join(m, "pair", { a, b }).map(({ a, b }) => Concat(a, b));
  expect(await through(pairs, 2)).toEqual([ITEMS.map((item) => 256 * item + 64 + item)]);
});

test("a route gives each item to the consumer that it names", async () => {
  const routed = await through((m, input) => lib.route(m, "to", input, input.payload.truncate(1), 2));
  expect(routed).toEqual([0, 1].map((rest) => ITEMS.filter((item) => item % 2 === rest)));
});

describe.each(["priorityArbiter", "roundRobinArbiter"] as const)("%s", (kind) => {
  const sourceOf = (item: number) => item >> 6;
  const merged: Block = (m, ...inputs) => lib[kind](m, "bus", inputs);
  const inFours: Block = (m, ...inputs) =>
    lib[kind](m, "bus", inputs, { isLast: (item) => item.truncate(2).all() });

  test.each([merged, inFours])("keeps each source's items, in order (%#)", async (block) => {
    const [items] = await through(block, 3);
    expect(range(3).map((source) => items.filter((item) => sourceOf(item) === source))).toEqual(
      range(3).map(itemsOf),
    );
    if (block === inFours)
      expect(items.filter((item, at) => at % 4 > 0 && item !== items[at - 1] + 1)).toEqual([]);
  });

  test("chooses in its order, with no idle cycle", async () => {
    const [items] = await through(merged, 3, { cycles: 192, isCalm: true });
    expect(items.map(sourceOf)).toEqual(
      range(192).map((at) => (kind === "priorityArbiter" ? at >> 6 : at % 3)),
    );
  });

  test("prints with nothing for a linter to say", () => expectLintClean(around(inFours, 3).m));
});

test("flags, counters and credits count as plain arithmetic says", async () => {
  const m = new Module("top");
  const { up, down, clear, take, give } = m.input("", { up: 1, down: 1, clear: 1, take: 3, give: 2 });
  m.output("", {
    flag: lib.flag(m, "flag", { set: up, clear }),
    both: lib.counter(m, "both", 3, { up, down, clear }),
    rising: lib.counter(m, "rising", 3, { up, clear }),
    left: lib.credits(m, "left", 9, { take, give }),
  });
  const random = new Random(1);
  const states = [{ flag: 0, both: 0, rising: 0, left: 9 }];
  const cycles = range(300).map((cycle) => {
    const [up, down, clear] = [0.6, 0.4, 0.05].map((chance) => Number(random.chance(chance)));
    const { flag, both, rising, left } = states[cycle];
    const [take, give] = [random.int(0, Math.min(left, 7)), random.int(0, Math.min(9 - left, 3))];
    const counts = clear
      ? { both: 0, rising: 0 }
      : { both: (both + up - down) & 7, rising: (rising + up) & 7 };
    states.push({ flag: up || (clear ? 0 : flag), ...counts, left: left + give - take });
    return { rst: 0, up, down, clear, take, give };
  });
  const outputs = await runInIcarus(m, [{ rst: 1 }, ...cycles, { take: 0, give: 0 }]);
  expect(outputs.slice(1).map((output) => Object.values(output).map(Number))).toEqual(
    states.map(Object.values),
  );
  await expect(runInIcarus(m, [{ rst: 1 }, { rst: 0, take: 5 }, {}])).rejects.toThrow("left_stays_in_range");
});
