import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import {
  Choose,
  Constant,
  elaborate,
  ElaborationError,
  Gate,
  If,
  inStage,
  Module,
  Repeat,
  Switch,
  type Bundle,
  type Value,
} from "../../../hdl/lang/index.js";
import { counter, fifo } from "../../../hdl/lib/index.js";

type Inputs = { a: Value; b: Value; narrow: Value; flag: Value };
type Mistake = readonly [name: string, message: RegExp, make: (m: Module, inputs: Inputs) => unknown];

const ram = (m: Module, enable: Value, address: Value, readAddress: Value, data: Value) =>
  m.ram("table", { style: "block", write: { enable, address, data }, read: { address: readAddress } });

const nothing = () => undefined;

const MISTAKES: Mistake[] = [
  ["adding unequal widths", /4 bits where 8/, (_, { a, narrow }) => a.add(narrow)],
  ["comparing unequal widths", /4 bits where 8/, (_, { a, narrow }) => a.gt(narrow)],
  ["choosing between unequal widths", /4 bits where 8/, (_, { a, narrow, flag }) => If(flag, a, narrow)],
  ["a wide condition", /8 bits where 1/, (_, { a, b }) => If(a, a, b)],
  ["a wide gate", /8 bits where 1/, (_, { a, b }) => Gate(a, b)],
  ["a wide enable", /8 bits where 1/, (m, { a }) => m.pipe("late", a, a)],
  ["a wide property", /8 bits where 1/, (m, { a }) => m.property("assert", "holds", a)],
  ["driving a wire with another width", /8 bits where 4/, (m, { a }) => m.drive(m.forward("w", 4), a)],
  ["updating a register with another width", /8 bits where 4/, (m, { a }) => m.update(m.register("r", 4), a)],
  [
    "RAM addresses of unequal width",
    /4 bits where 8/,
    (m, { a, narrow, flag }) => ram(m, flag, a, narrow, a),
  ],
  [
    "a RAM with no address",
    /at least one bit/,
    (m, { a, flag }) => ram(m, flag, a.truncate(0), a.truncate(0), a),
  ],
  ["a number too large for its operand", /256 does not fit in 8/, (_, { a }) => a.eq(256)],
  ["a negative constant", /-1 does not fit/, () => Constant(-1, 8)],
  ["a number that has lost bits", /not an exact integer/, () => Constant(2 ** 60, 64)],
  ["a reset value that does not fit", /16 does not fit in 4/, (m) => m.register("r", 4, 16)],
  ["a negative width", /-1 is not a width/, (m) => m.input("x", -1)],
  ["a fractional width", /1.5 is not a width/, (m) => m.input("x", 1.5)],
  ["a negative repeat", /-1/, (_, { a }) => Repeat(a, -1)],
  ["a fractional repeat", /2.5/, (_, { a }) => Repeat(a, 2.5)],
  ["a switch with no choice", /choice/, (_, { a }) => Switch(a, [])],
  ["choices with no width", /must have a width/, (_, { flag }) => If(flag, 1, 0)],
  ["a slice past the top", /outside a value of 8 bits/, (_, { a }) => a.slice(6, 3)],
  ["a bit below 0", /outside a value of 8 bits/, (_, { a }) => a.bit(-1)],
  ["truncating to more bits", /outside a value of 8 bits/, (_, { a }) => a.truncate(9)],
  ["extending to fewer bits", /cannot extend 8 bits to 4/, (_, { a }) => a.extend(4)],
  ["an index too narrow", /1 bits cannot index 8/, (_, { a, flag }) => a.at(flag)],
  [
    "a missing field",
    /no field b/,
    (_, { a, b, flag }) => Choose<Record<string, Value>>(flag, { a, b }, { a }),
  ],
  ["a wire with no driver", /loose has no driver/, (m) => m.forward("loose", 1)],
  ["a register with no next value", /stuck_reg has no driver/, (m) => m.register("stuck", 1, 0)],
  [
    "an undriven wire in a child",
    /loose has no driver/,
    (m) => m.child("c", {}, (c) => ({ y: c.forward("loose", 1) })),
  ],
  ["a wire with two drivers", /w has two drivers/, (m, { a, b }) => m.drive(m.wire("w", a), b)],
  ["a register with two drivers", /r_reg has two drivers/, (m, { a, b }) => m.update(m.pipe("r", a), b)],
  ["driving an input", /a is no wire/, (m, { a, b }) => m.drive(a, b)],
  ["updating a wire", /w is no register/, (m, { a }) => m.update(m.forward("w", 8), a)],
  ["driving an expression", /only a named/, (m, { a, b }) => m.drive(a.not(), b)],
  [
    "a signal from the parent",
    /a belongs to top, not to top_c/,
    (m, { a }) => m.child("c", {}, () => ({ y: a })),
  ],
  ["a name used twice", /already has something named a/, (m, { b }) => m.wire("a", b)],
  ["a signal named as the clock", /already has something named clk/, (m) => m.input("clk", 1)],
  ["a keyword as a name", /"wire" is not a Verilog identifier/, (m, { a }) => m.wire("wire", a)],
  ["a SystemVerilog keyword as a name", /"logic" is not/, (m, { a }) => m.output("logic", a)],
  ["a module name with a space", /"my core" is not/, () => new Module("my core")],
  [
    "mixing two stages",
    /a is in stage 0, but late_reg is in stage 1/,
    (m, { a }) => inStage(a, 0).add(m.pipe("late", inStage(a, 0))),
  ],
  [
    "a value that a child makes one cycle early",
    /c_y is in stage 1, but b_s2_reg is in stage 2/,
    (m, { a, b }) =>
      m.child("c", { x: inStage(a, 0) }, (c, { x }) => ({ y: c.pipe("y", x) })).y.eq(m.at(inStage(b, 0), 2)),
  ],
  [
    "feedback from another stage",
    /a is in stage 2, but back is in stage 3/,
    (m, { a }) => m.drive(m.forward("back", 8, 3), inStage(a, 2)),
  ],
  [
    "an enable from another stage",
    /stage mismatch/,
    (m, { a, flag }) => m.pipe("r", inStage(a, 1), inStage(flag, 2)),
  ],
  [
    "RAM data from another stage",
    /stage mismatch/,
    (m, { a, b, flag }) => ram(m, flag, inStage(a, 1), a, inStage(b, 2)),
  ],
  [
    "a held value used after it may have changed",
    /a_s1_reg is in stages 1 to 3, but b is in stage 4/,
    (m, { a, b, flag }) => m.at(inStage(a, 0), 1, { valid: inStage(flag, 0), spacing: 3 }).eq(inStage(b, 4)),
  ],
  ["delaying what has no stage", /has no stage/, (m, { a }) => m.at(a, 2)],
  ["Verilog's [7:0]", /\[7:0\] is slice\(0, 8\)/, (m, { a }) => m.output("y", a.slice(7, Number(0)))],
  [
    "Verilog's [3:0] as an operand",
    /\[3:0\] is slice\(0, 4\)/,
    (_, { a, narrow }) => narrow.eq(a.slice(3, Number(0))),
  ],
  ["Verilog's [7:4]", /\[7:4\] is slice\(4, 4\)/, (_, { a }) => a.slice(7, 4)],
  ["a wide when", /8 bits where 1/, (m, { a }) => m.when(a, nothing)],
  ["setting another width", /8 bits where 4/, (m, { a }) => m.set(m.register("r", 4), a)],
  ["setting an input", /a is no wire or register/, (m, { a }) => m.set(a, 1)],
  ["setting what is updated", /r_reg has two drivers/, (m, { a }) => m.set(m.pipe("r", a), 1)],
  [
    "driving what is set",
    /w has two drivers/,
    (m, { a }) => [m.forward("w", 8)].map((w) => [m.set(w, 1), m.drive(w, a)]),
  ],
  [
    "setting a record to a value",
    /a record and a single value/,
    (m, { a }) => m.set<Bundle>(m.register("r", { x: 8 }), a),
  ],
  [
    "setting a record to another kind",
    /no field in common/,
    (m, { a }) => m.set<Bundle>(m.register("r", { x: 8 }), { a }),
  ],
  [
    "a pipe under a condition",
    /r_reg would ignore the condition/,
    (m, { a, flag }) => m.when(flag, () => m.pipe("r", a)),
  ],
  [
    "an otherwise that comes late",
    /must follow their when/,
    (m, { flag }) => [m.when(flag, nothing), m.when(flag, nothing)][0].otherwise(nothing),
  ],
  [
    "a condition from another stage",
    /stage mismatch/,
    (m, { a, flag }) => m.when(inStage(flag, 1), () => m.set(m.register("r", 8), inStage(a, 2))),
  ],
  ["an unknown state", /job has no state done/, (m) => m.stateMachine<string>("job", ["idle"]).goto("done")],
  ["a state named twice", /named JOB_IDLE/, (m) => m.stateMachine("job", ["idle", "idle"])],
  ["a machine that never moves", /job_reg has no driver/, (m) => m.stateMachine("job", ["idle", "busy"])],
  ["a wide assertion", /8 bits where 1/, (m, { a }) => m.assert("holds", a)],
  ["a channel with no consumer", /out_ready has no driver/, (m, { a, flag }) => m.offer("out", flag, a)],
  [
    "a child that ignores its channel",
    /x_ready has no driver/,
    (m) => m.child("c", { x: m.inputChannel("s", 8) }, () => ({})),
  ],
  [
    "a channel with two consumers",
    /s_ready has two drivers/,
    (m) => [m.inputChannel("s", 8)].map((s) => [m.outputChannel("x", s), m.outputChannel("y", s)]),
  ],
  [
    "a channel that is never connected",
    /back_valid has no driver/,
    (m) => m.outputChannel("x", m.channel("back", 8)),
  ],
  [
    "a valid that waits for ready",
    /valid depends on its own ready, out_ready/,
    (m, { a }) => {
      const valid = m.forward("valid", 1);
      const out = m.offer("out", valid, a);
      m.drive(valid, out.ready);
      m.outputChannel("out", out);
    },
  ],
  [
    "a FIFO of an odd depth",
    /power of two from 2 up, not 6/,
    (m) => fifo(m, "f", { depth: 6, style: "block" }, m.inputChannel("s", 8)),
  ],
  [
    "a library block with a wide input",
    /width mismatch.*counters.ts:\d+, used at/,
    (m, { a }) => counter(m, "n", 4, { up: a }),
  ],
  ["peeking at nothing", /no signal c.x/, (m) => m.peek("c.x")],
];

function elaborated(make: Mistake[2]) {
  const m = new Module("top");
  make(m, m.input("", { a: 8, b: 8, narrow: 4, flag: 1 }));
  return elaborate(m);
}

function errorOf(make: Mistake[2]): Error {
  try {
    elaborated(make);
  } catch (error) {
    return error as Error;
  }
  throw new Error("The design was accepted.");
}

test.each(MISTAKES)("%s is refused at its author's line", (_, message, make) => {
  const error = errorOf(make);
  expect(error).toBeInstanceOf(ElaborationError);
  expect(error.message).toMatch(message);
  expect(error.message).toMatch(/\(at .*elaboration\.test\.ts:\d+\)$/);
});

test("a fault found at the end names the line that declared the signal", () => {
  const { message } = errorOf((m) => {
    m.forward("forgotten", 1); // the faulty line
  });
  const line = Number(/:(\d+)\)$/.exec(message)?.[1]);
  expect(readFileSync(new URL(import.meta.url), "utf8").split("\n")[line - 1]).toMatch(/the faulty line$/);
});

test("a combinational loop is refused, with the signals on it", () => {
  const { message } = errorOf((m, { a }) => {
    const back = m.forward("back", 8);
    m.drive(back, m.wire("sum", back.add(a)).not());
  });
  expect(message).toMatch(/^combinational loop: back <- sum <- back \(at .*elaboration\.test\.ts/);
});

test("a combinational loop through a child is refused", () => {
  const { message } = errorOf((m) => {
    const back = m.forward("back", 8);
    m.drive(back, m.child("c", { x: back }, (_, { x }) => ({ y: x.not() })).y);
  });
  expect(message).toMatch(/^combinational loop: back <- c_y <- y <- x <- back/);
});

test("feedback through a register or a RAM is no loop", () => {
  const live = elaborated((m, { a, flag }) => {
    const back = m.forward("back", 8);
    m.drive(back, m.pipe("delayed", back).xor(ram(m, flag, back, a, back)));
    m.output("y", back);
  });
  expect([...live].map(({ name }) => name)).toEqual(
    expect.arrayContaining(["delayed_reg", "table_word_reg"]),
  );
});

test("two modules with one name are refused", () => {
  const { message } = errorOf((m) => {
    m.child("c", {}, (c) => c.child("d", {}, () => ({})));
    m.child("c_d", {}, () => ({}));
  });
  expect(message).toMatch(/two modules are named top_c_d/);
});
