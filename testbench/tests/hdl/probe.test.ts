import { expect, test } from "vitest";
import { Module, printVerilog, Probe, type Value } from "../../../hdl/lang/index.js";

const delayProbe = new Probe<{ halfway: Value; isZero: Value }>("the delay");

function delays(names: string[], offers = true) {
  const top = new Module("top");
  for (const name of names) {
    const { late } = top.child(name, { early: top.input(`${name}_in`, 4) }, (m, { early }) => {
      const halfway = m.pipe("halfway", early);
      if (offers) delayProbe.offer(m, { halfway, isZero: m.wire("is_zero", halfway.eq(0)) });
      return { late: m.pipe("late", halfway) };
    });
    top.output(`${name}_out`, late);
  }
  return top;
}

test("a probe gives a block's inner value, from the block or from above it", () => {
  const top = delays(["only"]);
  const block = top.children.get("only");
  expect(delayProbe.in(top).halfway).toBe(block.signals.get("halfway_reg").value);
  expect(delayProbe.in(block)).toBe(delayProbe.in(top));
});

test("a probe adds nothing to the Verilog", () => {
  expect(printVerilog(delays(["only"]))).toEqual(printVerilog(delays(["only"], false)));
});

test("asking for the only offer fails where there are two, or none", () => {
  const top = delays(["left", "right"]);
  expect(delayProbe.allIn(top)).toHaveLength(2);
  expect(() => delayProbe.in(top)).toThrow("top has 2 probes of the delay, not one");
  expect(() => delayProbe.in(delays(["only"], false))).toThrow("top has 0 probes");
});
