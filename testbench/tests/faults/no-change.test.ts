// @module-tag slow
import { expect, test } from "vitest";
import { changesNothing } from "../../../formal/faults/no-change.js";
import { If, Module } from "../../../hdl/lang/index.js";
import { sitesOf } from "../../faults/sites.js";

/** A phase that counts 0, 1, 2; a tally that stops at 100; and a stream whose data has no meaning without `tvalid`. */
function judge(name: string, change: string) {
  const m = new Module("sample");
  const { go, word } = m.input("in", { go: 1, word: 8 });
  const phase = m.register("phase", 2, 0);
  m.update(phase, If(phase.eq(2), 0, phase.add(1)));
  const tally = m.register("tally", 8, 0);
  m.update(tally, If(go.and(tally.lt(100)), tally.add(1), tally));
  const [valid, data] = [m.register("valid", 1, 0), m.register("data", 8, 0)];
  m.update(valid, go.and(phase.lt(3)));
  m.update(data, If(go, word, data));
  m.output("m_axis", { tvalid: valid, tdata: data });
  m.output("tally", tally);
  const site = sitesOf(m.signals.get(name)).find((site) => site.describe().endsWith(change));
  return changesNothing(m, site);
}

test("a condition that always holds changes nothing", async () => {
  expect(await judge("valid_reg", "became in_go")).toBe("No register and no port ever differs.");
});

test("data that differs only while it is not valid changes nothing", async () => {
  expect(await judge("data_reg", "became in_word")).toBe(
    "No port ever differs, and no register but data_reg.",
  );
});

test.each([
  ["at once", "data_reg", "became data_reg"],
  ["through another register", "phase_reg", "2'd2 became 2'd3"],
  ["only after 100 cycles", "tally_reg", "8'd100 became 8'd101"],
])("a fault that shows %s is not excused", async (_, name, change) => {
  expect(await judge(name, change)).toBeUndefined();
});
