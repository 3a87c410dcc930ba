import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { SynthSummary } from "../../../gen/synth/index.js";
import { elaborate } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import type { CoreParams } from "../../../hdl/rsc/params.js";
import { rscgen } from "../support/cli.js";
import { CORES } from "../support/cores.js";
import { scratchFolder } from "../support/programs.js";

/**
 * Any change moves the mapper's result by some tens of LUTs and up to 0.2 ns. Each limit is about 4% over
 * what was measured, and the delay 0.3 ns, so that only a real regression crosses it.
 */
const BUDGETS = {
  "--preset 10g": { luts: 5600, flipFlops: 9650, blockRamKib: 200, logicDelayNs: 2.75 },
  "--preset nic-10g": { luts: 12_450, flipFlops: 20_900, blockRamKib: 166, logicDelayNs: 3 },
};

test.each(Object.entries(BUDGETS))(
  "%s keeps to its budget on xc7",
  { tags: "slow" },
  async (flags, budget) => {
    const out = scratchFolder();
    writeFileSync(join(out, "nextpnr.log"), "of an earlier run");
    const { status, stdout, stderr } = await rscgen(["synth", ...flags.split(" "), "--out", out]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    expect(readdirSync(out).sort()).toEqual(["sta.log", "sta.ys", "summary.json", "synth.ys", "yosys.log"]);

    const summary: SynthSummary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
    expect(summary).toMatchObject({ formatVersion: 1, family: "xc7", fmaxMhz: null });
    expect(summary.blocks.reduce((luts, block) => luts + block.luts, 0)).toBe(summary.luts);
    expect(summary.blockRamKib, "the large memories are in block RAM").toBeGreaterThan(
      budget.blockRamKib / 2,
    );
    for (const [figure, limit] of Object.entries(budget))
      expect.soft(summary[figure], `${figure}\n${stdout}`).toBeLessThanOrEqual(limit);
  },
);

/** Far quicker than synthesis; `npm run figures` gives the saving in LUTs. */
function storedBits(params: CoreParams): number {
  const clocked = [...elaborate(buildCore(params))].filter((signal) => signal.isClocked);
  return clocked.reduce((bits, signal) => bits + signal.width, 0);
}

test.each([{ ipv6: false }, { timestamps: false }, { vlanTags: 1 }, { vlanTags: 0 }] as const)(
  "%o leaves registers out",
  (option) => {
    expect(storedBits({ ...CORES["10g"], ...option })).toBeLessThanOrEqual(storedBits(CORES["10g"]) - 32);
  },
);

test.each([
  [["--family", "ice40"], /family/],
  [["--family", "xc7", "--route"], /--route works for ecp5 only/],
  [["--route", "--preset", "100g"], /512 KiB of block RAM, and the LFE5U-85F has 468/],
  [["--route", "--seed", "first"], /seed must be a whole number/],
  [["--timeout-min", "0"], /timeout-min must be/],
  [["--out", "/dev/null/out"], /Cannot write \/dev\/null\/out/],
])("synth %j is refused", { tags: "slow" }, async (args, message) => {
  const cwd = scratchFolder();
  const { status, stderr } = await rscgen(["synth", ...args], { cwd });
  expect(stderr).toMatch(message);
  expect(stderr.trim().split("\n").length).toBeLessThanOrEqual(2);
  expect(status).toBe(2);
  expect(readdirSync(cwd)).toEqual([]);
});
