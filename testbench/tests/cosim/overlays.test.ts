import { expect, test } from "vitest";
import { measureWorkload } from "../../bench/index.js";
import { overlayMixes } from "../../bench/overlays.js";
import { goalsLeftOut } from "../../cosim/coverage.js";
import { runRegression } from "../../cosim/regression.js";
import { nameOf, trialOf } from "../../cosim/tests.js";
import { coreOf, CORES } from "../support/cores.js";
import { describeCores } from "../support/describe-cores.js";

const ON_BOTH = ["tunnel-rules", "udp-rules", "overlay-checksums", "overlay-limits", "random"];
/** The long sweeps are shared out. */
const TESTS = {
  overlays: [...ON_BOTH, "overlay-malformed", "overlay-settings"],
  wideOverlays: [...ON_BOTH, "overlay-bits", "overlay-keys", "one-hash"],
};

describeCores(["overlays", "wideOverlays"] as const)("the core %s", (name) => {
  const core = CORES[name];

  test("passes the tests of tunnels and UDP, which reach every V and D rule", async () => {
    const { results, hits } = await runRegression(core, { only: TESTS[name], seeds: 1, frames: 5000 });
    expect(results.flatMap(({ test, message }) => (message ? `${nameOf(test)}: ${message}` : []))).toEqual(
      [],
    );
    const goals = goalsLeftOut(CORES["10g"]).filter((goal) => !goalsLeftOut(core).includes(goal));
    expect(goals).toEqual(expect.arrayContaining(["V1", "V6", "D1", "D5"]));
    expect(goals.filter((goal) => !hits[goal])).toEqual([]);
  });

  test("takes a beat a cycle of any mix of plain, tunnelled and UDP frames", async () => {
    for (const workload of overlayMixes(core)) {
      const { stallCycles, framesDropped, framesIn, framesOut } = await measureWorkload(core, workload);
      expect([stallCycles, framesDropped], workload.name).toEqual([0, 0]);
      expect(framesOut, workload.name).toBeLessThan(framesIn);
    }
  });
});

test("the directed tests switch on a kind of tunnel whose port is off after reset", () => {
  const core = coreOf(CORES.overlays, { vxlanPort: 6081, genevePort: 0 });
  const { settings } = trialOf({ kind: "tunnel-rules", seed: 1, frames: 1 }, core).conditions;
  expect(settings).toMatchObject({ vxlanPort: 6081, genevePort: 6082 });
});
