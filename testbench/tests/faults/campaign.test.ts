// @module-tag slow
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { elaborate, If, Module, printVerilog } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { chooseFaults, verilogWith, verilogWithAll } from "../../faults/plant.js";
import { asSourceMistake, sitesLike, sitesOf } from "../../faults/sites.js";
import { judgeSurvivors } from "../../faults/survivors.js";
import { rscgen } from "../support/cli.js";
import { CORES } from "../support/cores.js";
import { scratchFolder } from "../support/programs.js";

function counter() {
  const m = new Module("counter");
  const { step, hold } = m.input("in", { step: 1, hold: 1 });
  const count = m.register("count", 4);
  m.update(count, If(step.and(hold), count.add(2), count));
  m.output("count", count);
  return m;
}

test("over many seeds, every kind of mistake is made at every place", () => {
  const changes = Array.from({ length: 100 }, (_, seed) => [...chooseFaults(counter(), `${seed}`)])
    .flat()
    .map(({ change }) => change.replace("in its driver, ", ""));
  expect([...new Set(changes)].sort()).toEqual([
    "(in_step & in_hold) ? (count_reg + 4'd2) : count_reg became count_reg",
    "(in_step & in_hold) ? (count_reg + 4'd2) : count_reg became count_reg + 4'd2",
    "4'd2 became 4'd1",
    "4'd2 became 4'd3",
    "count_reg + 4'd2 became count_reg - 4'd2",
    "in_step & in_hold became in_hold",
    "in_step & in_hold became in_step",
    "in_step & in_hold became in_step | in_hold",
  ]);
});

test("the blocks take turns, each fault changes the Verilog, and none stays behind", () => {
  const core = buildCore(CORES.tiny);
  const sound = printVerilog(core);
  const faults = [...chooseFaults(core, "1")];
  const blocks = new Set(faults.map(({ block }) => block));
  const firstRound = faults.slice(0, blocks.size);
  expect(new Set(firstRound.map(({ block }) => block))).toEqual(blocks);
  for (const { site } of firstRound) expect(verilogWith(core, site)).not.toEqual(sound);
  expect(verilogWithAll(core, new Map(firstRound.map(({ site }, at) => [at + 1, site])))).not.toEqual(sound);
  expect(printVerilog(core)).toEqual(sound);
});

test("faults can be kept to some blocks", () => {
  const faults = [...chooseFaults(buildCore(CORES.tiny), "1", ["ingress"])];
  expect(new Set(faults.map(({ block }) => block))).toEqual(new Set(["ingress"]));
});

test("a fault in what drives a block's port has its switch in the module that drives it", () => {
  const top = new Module("top");
  const { step, hold } = top.input("in", { step: 1, hold: 1 });
  top.output("out", top.instance("counter", counter(), { in_step: step.and(hold), in_hold: hold }).count);
  const { site } = [...chooseFaults(top, "1")].find(({ site }) => site.signal.kind === "input");
  const files = verilogWithAll(top, new Map([[1, site]]));
  expect(files.filter(({ text }) => text.includes("planted_fault")).map(({ name }) => name)).toEqual([
    "top.v",
  ]);
});

test("a mistake is found again in a copy of another size, and in no other signal", () => {
  const limiter = (width: number) => {
    const m = new Module("limiter");
    const level = m.input("level", width);
    m.output("", { isHigh: level.gt(width), isLow: level.lt(width) });
    return m;
  };
  const site = sitesOf(limiter(4).signals.get("is_high")).find(({ describe }) =>
    describe().endsWith("4'd4 became 4'd5"),
  );
  const found = sitesLike(elaborate(limiter(6)), asSourceMistake(site));
  expect(found.map(({ signal, describe }) => [signal.name, describe()])).toEqual([
    ["is_high", "in its driver, 6'd6 became 6'd7"],
  ]);
});

test("a judge that breaks on one survivor leaves that one missed, and the other results as they are", async () => {
  const found = { test: "a test", message: "It failed." };
  const results = [{ caughtBy: found }, { caughtBy: null }, { caughtBy: null }];
  const judged = await judgeSurvivors(results, (indexes) =>
    indexes.map((index) => (index === 1 ? Promise.reject(new Error("No solver.")) : Promise.resolve(found))),
  );
  expect(judged).toEqual([
    { caughtBy: found },
    { caughtBy: null, error: "Error: No solver." },
    { caughtBy: null, caughtElsewhere: found },
  ]);
});

// command.test.ts in ../cosim shows that the sound 10g core passes. A survivor would take minutes to decide.
test("the campaign reports the faults that the regression catches", async () => {
  const out = scratchFolder();
  const args = "faults --preset 10g --only 1,3,4,6 --jobs 1 --no-baseline --out".split(" ");
  const { status, stdout } = await rscgen([...args, out]);
  expect(stdout).toContain("The regression caught 4 of 4 faults.");
  expect(status).toBe(0);
  const summary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  expect(summary).toMatchObject({ formatVersion: 1, seed: 1, caught: 4, passed: true });
});

test.each([
  [["--count", "0"], /count cannot be 0/],
  [["--only", "3,x"], /A fault's number is not a number/],
  [["--preset", "10g", "--blocks", "transmit"], /no block "transmit". Choose among .*ingress/],
  [["--seed", "-1"], /seed cannot be -1/],
])("faults %j is refused", async (args, message) => {
  const { status, stderr } = await rscgen(["faults", ...args], { cwd: scratchFolder() });
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
});
