// When the whole stream core refuses a beat, which the rules leave open.
import { expect, test } from "vitest";
import { placed } from "../../../formal/placed.js";
import { resolveConfig } from "../../../gen/config/index.js";
import { range, signalOf } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { ingress } from "../../../hdl/rsc/parse/ingress.js";
import { cyclesWith } from "./samples.js";
import { Script } from "./driver.js";

const newCore = () => buildCore(resolveConfig({ preset: "10g" }));

const shortFrame = { sAxis: { tvalid: 1, tkeep: 0xff, tlast: 1 } };

test("the input waits neither for the slots to be listed after reset, nor for a sink that holds up a few frames", async () => {
  const script = new Script();
  for (const frame of range(4)) script.at(2 * frame, shortFrame);
  const samples = await script.run(newCore(), 100);
  expect(samples.at(-1)?.m_axis_tvalid).toBe(1);
  expect(cyclesWith(samples, "s_axis_tready")).toEqual(range(samples.length));
});

test("a beat that is offered leaves the core idle until it is taken", async () => {
  const core = newCore();
  // No traffic congests an empty core.
  signalOf(placed(core, ingress).inputs.congested).driver = core.input("is_congested", 1);
  const script = new Script().from(0, { isCongested: 1 }).from(5, shortFrame).from(10, { isCongested: 0 });
  const samples = (await script.run(core, 5)).slice(5);
  const taken = samples.findIndex((sample) => sample.s_axis_tready);
  expect(taken).toBeGreaterThan(0);
  expect(cyclesWith(samples, "idle")).toEqual(range(taken + 1));
});
