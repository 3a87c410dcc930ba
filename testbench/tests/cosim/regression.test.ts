import { describe, expect, test } from "vitest";
import { coreVerilog } from "../../../hdl/rsc/core.js";
import { ALL_GOALS, excusesFor, goalsLeftOut } from "../../cosim/coverage.js";
import { planTests } from "../../cosim/plan.js";
import { firstFailure, runRegression } from "../../cosim/regression.js";
import { goalsOf, nameOf } from "../../cosim/tests.js";
import { coreOf, CORES, type CoreName } from "../support/cores.js";
import { withUndefinedCollisions } from "../support/rams.js";

describe("the plan", () => {
  test.each(Object.keys(CORES) as CoreName[])(
    "has a test that answers for each goal that %s can reach",
    (name) => {
      const owed = planTests({}, CORES[name]).flatMap((planned) => goalsOf(planned, CORES[name]));
      const spared = [...Object.keys(excusesFor(CORES[name])), ...goalsLeftOut(CORES[name])];
      expect(owed.toSorted()).toEqual(ALL_GOALS.filter((goal) => !spared.includes(goal)).toSorted());
    },
  );

  test.each([1, 2, 7, 40])("is dealt out whole to %i shards", (count) => {
    const shards = Array.from({ length: count }, (_, index) =>
      planTests({ shard: { index: index + 1, count } }),
    );
    expect(shards.flat().map(nameOf).toSorted()).toEqual(planTests().map(nameOf).toSorted());
  });

  test("excuses only what the core lacks", () => {
    expect(Object.keys(excusesFor(CORES["10g"]))).toEqual(["vlanLeftOut", "overflowDrops"]);
    expect(Object.keys(excusesFor(CORES.tiny))).toEqual(["vlanLeftOut", "bufferShort", "overflowDrops"]);
    expect(Object.keys(excusesFor(CORES.dropping))).toEqual(["vlanLeftOut", "inputStall"]);
    expect(Object.keys(excusesFor(CORES.lean))).toEqual(["M4", "U9", "timestampMismatch", "overflowDrops"]);
  });
});

test("10g passes the directed tests of the rules, and random traffic", async () => {
  const only = ["every-rule", "alignment", "buffer-short", "resets", "random"];
  expect(await firstFailure(CORES["10g"], undefined, { only, seeds: 2, frames: 5000 })).toBeUndefined();
});

// The 10g core gets the whole regression in command.test.ts.
test.each(["25g", "100g", "tiny", "dropping", "lean"] as const)(
  "%s passes the directed tests",
  { tags: "slow" },
  async (name) => {
    const slow = ["longest-timers", "longest-runs", "random"];
    const only = planTests().flatMap(({ kind }) => (slow.includes(kind) ? [] : kind));
    const { results, missed } = await runRegression(CORES[name], { only });
    expect(results.flatMap(({ test, message }) => (message ? `${nameOf(test)}: ${message}` : []))).toEqual(
      [],
    );
    expect(missed).toEqual([]);
  },
);

test("nothing depends on a block RAM word that is read as it is written", { tags: "slow" }, async () => {
  const core = CORES["100g"];
  const verilog = withUndefinedCollisions(coreVerilog(core));
  const only = ["alignment", "trailers", "buffer-short", "sink-stops", "cold-stall", "random"];
  expect(await firstFailure(core, verilog, { only, seeds: 3 })).toBeFalsy();
});

test(
  "no unknown reaches the ports when entries get their first units in a short buffer",
  { tags: "slow" },
  async () => {
    const core = coreOf({ ...CORES["100g"], flows: 40, bufferKib: 32, maxFrame: 1518 });
    const { results } = await runRegression(core, { only: ["icarus-x"] });
    expect(results.map(({ status, message }) => [status, message])).toEqual([["passed", undefined]]);
  },
);
