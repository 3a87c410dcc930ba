import { describe, expect, test } from "vitest";
import { AtMostOne, Module, printVerilog, range } from "../../../hdl/lang/index.js";
import { flowFifo } from "../../../hdl/lib/index.js";
import { Random } from "../../traffic/random.js";
import { runInIcarus, type Inputs } from "../support/icarus.js";
import { expectLintClean } from "./lint.js";
import { edgyNumber } from "./random-expression.js";
import { INPUTS, randomProgram } from "./random-program.js";

const SEEDS = process.env.HDL_SEEDS?.split(",").map(Number) ?? [1, 2];
const PROGRAMS = 25;
const CYCLES = 60;

function randomModule(random: Random) {
  const m = new Module("programs");
  const inputs = m.input("", INPUTS);
  const programs = range(PROGRAMS).map((index) => randomProgram(random, m, inputs, `p${index}`));
  programs.forEach(({ observed }, index) => m.output(`y${index}`, observed));
  return { m, programs };
}

describe.each(SEEDS)("random programs (replay with HDL_SEEDS=%i)", (seed) => {
  // Proofs and planted faults go by the driver, so that must say the same as the statements.
  test.each(["statements", "drivers"])("simulate from their %s as plain code says", async (form) => {
    const random = new Random(seed);
    const { m, programs } = randomModule(random);
    if (form === "drivers") for (const signal of m.signals.values()) signal.settings = undefined;
    expect(printVerilog(m)[0].text.includes("case (")).toBe(form === "statements");
    const vectors = range(CYCLES).map(() =>
      Object.fromEntries(Object.entries(INPUTS).map(([name, width]) => [name, edgyNumber(random, width)])),
    );
    const outputs = await runInIcarus(m, [{ rst: 1 }, ...vectors.map((vector) => ({ ...vector, rst: 0 }))]);
    vectors.forEach((vector, cycle) => {
      const expected = programs.flatMap((program, index) =>
        Object.entries(program.cycle(vector)).map(([name, value]) => [`y${index}_${name}`, value]),
      );
      expect(outputs[cycle + 1], `cycle ${cycle}`).toEqual(Object.fromEntries(expected));
    });
  });

  test("print with nothing for a linter to say", () => expectLintClean(randomModule(new Random(seed)).m));
});

test("a state machine prints as localparams and one case", () => {
  const m = new Module("top");
  const job = m.stateMachine("job", ["idle", "underWay"]);
  const go = m.input("go", 1);
  job.in("idle", () => m.when(go, () => job.goto("underWay")));
  job.in("underWay", () => job.goto("idle"));
  m.output("busy", job.is("underWay"));
  const text = printVerilog(m)[0].text.replace(/\s+/g, " ");
  expect(text).toContain("localparam JOB_IDLE = 1'b0; localparam JOB_UNDER_WAY = 1'b1;");
  expect(text).toContain(
    "case (job_reg) JOB_IDLE: begin if (go) begin job_reg <= JOB_UNDER_WAY; end end JOB_UNDER_WAY: begin job_reg <= JOB_IDLE; end default: ; endcase",
  );
});

describe("assertions", () => {
  function checked(withAssertion = true) {
    const m = new Module("top");
    const { checks, bits, valid } = m.input("", { checks: 1, bits: 3, valid: 1 });
    m.output("y", m.pipeWithReset("y", checks));
    const late = m.pipe("late", bits);
    if (withAssertion) m.when(checks, () => m.assert("is_one_hot", AtMostOne(late)));
    m.outputChannel("out", m.offer("out", valid, { bits }));
    return m;
  }
  const run = (...cycles: Inputs[]) => runInIcarus(checked(), [{ rst: 1 }, { rst: 0 }, ...cycles]);

  test("stop the simulation, with their name", async () => {
    await expect(run({ bits: 5 }, { checks: 1 })).rejects.toThrow("Assertion failed: bench.dut.is_one_hot");
    await expect(run({ bits: 5 }, { checks: 1 }, {}, {})).rejects.toThrow("is_one_hot");
  });

  test("wait for the first reset, and rest in reset and outside their when", async () => {
    const cycles = [
      { bits: 5, checks: 1 },
      {},
      {},
      { rst: 1 },
      { rst: 0, checks: 0 },
      { bits: 4 },
      { checks: 1 },
    ];
    expect(await runInIcarus(checked(), cycles as Inputs[])).toHaveLength(cycles.length);
  });

  test.each<Inputs>([{ valid: 0 }, { bits: 2 }])("hold an offer until it is taken: %o", async (change) => {
    await expect(run({ valid: 1, bits: 1 }, change)).rejects.toThrow("out_holds_until_taken");
    expect(await run({ valid: 1, bits: 1, out_ready: 1 }, change)).toHaveLength(4);
  });

  test.each(["block", "distributed"] as const)("catch an overflow of a FIFO in %s RAM", async (style) => {
    const m = new Module("top");
    const push = m.input("push", { valid: 1, payload: 8 });
    m.outputChannel("out", flowFifo(m, "words", { depth: 4, style }, push).head);
    const pushes = (count: number) =>
      runInIcarus(m, [{ rst: 1 }, ...range(count).map(() => ({ rst: 0, push_valid: 1 })), { push_valid: 0 }]);
    const room = style === "block" ? 6 : 5;
    await pushes(room);
    await expect(pushes(room + 1)).rejects.toThrow("words.does_not_overflow");
  });

  test("leave nothing for synthesis, not even the registers that they read", () => {
    const forSynthesis = (m: Module) => printVerilog(m)[0].text.replace(/`ifndef SYNTHESIS.*`endif/s, "");
    expect(forSynthesis(checked())).toBe(forSynthesis(checked(false)));
  });

  test("print with nothing for a linter to say", async () => {
    await expectLintClean(checked());
    await expectLintClean(checked(), "-DSYNTHESIS");
  });
});
