import { expect, test } from "vitest";
import { inStage, Module, printVerilog, type Value } from "../../../hdl/lang/index.js";
import { fifo } from "../../../hdl/lib/index.js";
import { expectLintClean } from "./lint.js";
import { received } from "./traffic.js";

test("identical modules are printed once, also those that hold them", async () => {
  const m = new Module("top");
  const output = [4, 4, 8].reduce(
    (input, depth, index) =>
      m.child(`hop${index}`, { s: input }, (hop, { s }) => ({
        m: fifo(hop, "queue", { depth, style: "block" }, s).head,
      })).m,
    m.inputChannel("s", 8),
  );
  m.outputChannel("m", output);
  const names = printVerilog(m).map(({ name }) => name);
  expect(names).toEqual(["top.v", "top_hop0.v", "top_hop0_queue.v", "top_hop2.v", "top_hop2_queue.v"]);
  expect(await received(m, { sources: { s: [3, 1, 4] }, sinks: ["m"], cycles: 20 })).toEqual({
    m: [3, 1, 4],
  });
  await expectLintClean(m);
});

test("a port points to the note of the port that it copies, and has none if logic lies between", () => {
  const m = new Module("top");
  const { full } = m.child("source", { x: m.input("x", 1) }, (source, { x }) => {
    source.describe("", { full: "The same, but later." });
    return { full: source.pipe("full", x) };
  });
  m.output(
    "y",
    m.child("user", { copy: full, room: full.not() }, (_, { copy, room }) => ({ z: copy.and(room) })),
  );
  const { text } = printVerilog(m)[2];
  expect(text).toContain("// From source.full.\n    input  wire copy,\n\n    input  wire room,");
});

/** The registers that the Verilog marks to stay flip-flops. */
function keptIn(build: (m: Module, x: Value) => Value) {
  const m = new Module("top");
  m.output("y", m.pipeWithReset("y", build(m, inStage(m.input("x", 8), 0))));
  const text = printVerilog(m)
    .map((file) => file.text)
    .join();
  return [...text.matchAll(/\(\* keep \*\).*?\nend/gs)].flatMap(([block]) => block.match(/\w+(?= <=)/g));
}

test.each<[string, string[], (m: Module, x: Value) => Value]>([
  ["a line that feeds logic", ["x_s5_reg"], (m, x) => m.at(x, 5).add(1)],
  ["each tap of a line", ["x_s3_reg", "x_s7_reg"], (m, x) => inStage(m.at(x, 3), 7).add(m.at(x, 7))],
  [
    "a line through a port",
    ["last_reg"],
    (m, x) => m.child("c", { x: m.at(x, 2) }, (c, { x }) => ({ y: c.pipe("last", x) })).y.not(),
  ],
  ["a line too short for a shift register", [], (m, x) => m.at(x, 2).add(1)],
  ["a line with a reset", [], (m, x) => m.atWithReset(x, 5).add(1)],
  ["a line that feeds only a register", [], (m, x) => m.at(x, 5)],
])("the end of %s keeps %j as flip-flops", (_, kept, build) => expect(keptIn(build)).toEqual(kept));
