import { defineConfig } from "vitest/config";
import LongestFirst from "./testbench/tests/support/sequencer.ts";

// Most tests wait for a Verilator build or a solver, so the time limit only catches hangs.
const HANG_MS = 15 * 60 * 1000;

export default defineConfig({
  test: {
    include: ["testbench/tests/**/*.test.ts"],
    tags: [{ name: "slow", description: "Left out of npm test, and run by npm run test:full" }],
    setupFiles: ["testbench/tests/support/skip-without-tool.ts"],
    reporters: ["default", "./testbench/tests/support/reporter.ts"],
    testTimeout: HANG_MS,
    hookTimeout: HANG_MS,
    maxWorkers: 2,
    sequence: { sequencer: LongestFirst },
  },
});
