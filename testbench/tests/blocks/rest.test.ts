// A flag that is set after reset acts once, as if a frame had come. The ports seldom show it.
import { expect, test } from "vitest";
import { Harness } from "../../../formal/harness.js";
import { resolveConfig } from "../../../gen/config/index.js";
import { SPREAD } from "../../../gen/faults.js";
import { elaborate, leavesOf, selfStarting, signalsIn, type Signal } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { Script } from "./driver.js";

const nameOf = ({ module, name }: Signal) => `${module.name}.${name}`;

test.each(Object.entries(SPREAD))("reset leaves nothing under way in the %s core", async (_, options) => {
  const core = buildCore(resolveConfig(options));
  const registers = [...elaborate(core)].filter(({ resetValue }) => resetValue);
  const values = registers.map(({ value }) => value);
  core.output("register", new Harness(core).lift(values));
  const [reset, next] = (await new Script().run(core, 2)).map((sample) =>
    registers.map((_, at) => sample[`register_${at}`]),
  );
  const setInPipeline = registers.filter(({ value }, at) => value.stages && Number(reset[at]) !== 0);
  expect(setInPipeline.map(nameOf)).toEqual([]);

  const declared = signalsIn([...leavesOf(selfStarting.allIn(core)).values()]);
  const moved = registers.filter((_, at) => next[at] !== undefined && next[at] !== reset[at]);
  const unexpected = moved.filter((register) => !declared.includes(register)).map(nameOf);
  expect(moved.length).toBeGreaterThan(0);
  expect(unexpected).toEqual([]);
});
