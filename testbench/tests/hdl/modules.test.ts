import { expect, test } from "vitest";
import { Constant, Module, printVerilog, range, type RamStyle } from "../../../hdl/lang/index.js";
import { flowFifo } from "../../../hdl/lib/fifo.js";
import { Random } from "../../traffic/random.js";
import { runInIcarus } from "../support/icarus.js";

test("reset wins over enable, and touches only the registers that ask for it", async () => {
  const m = new Module("registers");
  const { enable, data } = m.input("", { enable: 1, data: 8 });
  const count = m.register("count", 4, 9);
  m.update(count, count.add(1), enable);
  m.output("", { count, held: m.pipe("held", data, enable), late: m.pipeWithReset("late", data) });
  const outputs = await runInIcarus(m, [
    { rst: 1, data: 1 },
    { rst: 0, enable: 1, data: 2 },
    { enable: 0, data: 3 },
    { rst: 1, enable: 1, data: 4 },
    {},
  ]);
  expect(outputs.slice(1)).toEqual([
    { count: 9n, held: undefined, late: 0n },
    { count: 10n, held: 2n, late: 2n },
    { count: 10n, held: 2n, late: 3n },
    { count: 9n, held: 4n, late: 0n },
  ]);
});

test("a RAM stores a record, and holds its word while the read is not enabled", async () => {
  const m = new Module("memory");
  const { write, read, address, high, low } = m.input("", { write: 1, read: 1, address: 2, high: 3, low: 5 });
  const word = m.ram("table", {
    style: "distributed",
    write: { enable: write, address, data: { high, fixed: Constant(2, 2), low } },
    read: { enable: read, address },
  });
  m.output("got", word);
  const outputs = await runInIcarus(m, [
    { write: 1, address: 3, high: 5, low: 17 },
    { address: 0, high: 1, low: 2 },
    { read: 1, address: 3, high: 7, low: 31 },
    { write: 0, read: 0, address: 0 },
    { read: 1 },
    { address: 3 },
    {},
  ]);
  expect(outputs.slice(3).map(Object.values)).toEqual([
    [5n, 2n, 17n],
    [5n, 2n, 17n],
    [1n, 2n, 2n],
    [7n, 2n, 31n],
  ]);
});

function twoAdders(extraWire: boolean) {
  const m = new Module("pair");
  const x = m.input("x", 8);
  if (extraWire) m.output("extra", m.wire("spare", x.add(1).slice(2)));
  for (const [name, step] of [
    ["small_step", 1],
    ["large_step", 100],
  ] as const) {
    const inputs = { x, step: Constant(step, 8) };
    m.output(
      `after_${name}`,
      m.child(name, inputs, (c, { x, step }) => ({ y: c.pipe("sum", x.add(step).slice(1)) })).y,
    );
  }
  return m;
}

test("two children of one function get bodies of their own", async () => {
  const m = twoAdders(false);
  expect(printVerilog(m).map(({ name }) => name)).toEqual([
    "pair.v",
    "pair_small_step.v",
    "pair_large_step.v",
  ]);
  expect((await runInIcarus(m, [{ x: 20 }, {}]))[1]).toEqual({
    after_small_step: 10n,
    after_large_step: 60n,
  });
});

test("a change in one module leaves the text of the others as it was", () => {
  const [before, after] = [printVerilog(twoAdders(false)), printVerilog(twoAdders(true))];
  expect(after[0].text).not.toBe(before[0].text);
  expect(after.slice(1)).toEqual(before.slice(1));
});

test("a module prints with its author's names", () => {
  const m = new Module("counter");
  m.description = "Counts.\nendmodule";
  const step = m.input("step", 4);
  const total = m.register("total", 3, 0);
  m.wire("never_read", step.not());
  m.update(total, m.wire("next", total.add(step.truncate(3))));
  m.output("total", total);
  const lines = printVerilog(m)[0]
    .text.split("\n")
    .map((line) => line.trim().replace(/ +/g, " "));
  expect(lines).toEqual(
    expect.arrayContaining([
      "// endmodule",
      "`default_nettype none",
      "reg [2:0] total_reg;",
      "assign next = total_reg + step[2:0];",
      "total_reg <= 3'd0;",
      "wire unused_bits = &{1'b0, step[3]};",
    ]),
  );
  expect(lines.join()).not.toContain("never_read");
  expect(lines.at(-2)).toBe("`default_nettype wire");
});

test("the printer's own names give way to the author's", async () => {
  const m = new Module("clashes");
  const x = m.input("x", 8);
  const { z } = m.child("y_part", { x: x.truncate(4) }, (_, { x }) => ({ z: x.not() }));
  m.output("y", z.add(1).slice(1));
  m.output("unused_bits", x.bit(4));
  expect(await runInIcarus(m, [{ x: 0x12 }])).toEqual([{ y: 7n, unused_bits: 1n }]);
});

test.each<RamStyle>(["block", "distributed"])(
  "a FIFO in %s RAM keeps every word, in order",
  async (style) => {
    const m = new Module("queue");
    const { offer, ready } = m.input("", { offer: 1, ready: 1 });
    const full = m.forward("full", 1);
    const push = m.wire("push", offer.andNot(full));
    const next = m.register("next", 16, 0);
    m.update(next, next.add(1), push);
    const fifo = flowFifo(m, "words", { depth: 8, style }, { valid: push, payload: next });
    m.drive(fifo.head.ready, ready);
    m.drive(full, fifo.almostFull);
    m.output("", {
      taken: fifo.head.valid.and(ready),
      word: fifo.head.payload,
      pushed: next,
      busy: fifo.busy,
    });

    const random = new Random(1);
    const traffic = range(1500).map((cycle) => ({
      rst: 0,
      offer: Number(random.chance(0.6)),
      ready: Number(random.chance(cycle % 200 < 100 ? 0.1 : 0.9)),
    }));
    const outputs = await runInIcarus(m, [
      { rst: 1 },
      ...traffic,
      ...range(16).map(() => ({ offer: 0, ready: 1 })),
    ]);
    const words = outputs.slice(1).flatMap(({ taken, word }) => (taken ? [Number(word)] : []));
    expect(words.length).toBeGreaterThan(400);
    expect(words).toEqual(range(Number(outputs.at(-1)?.pushed)));
    expect(outputs.at(-1)?.busy).toBe(0n);
  },
);
