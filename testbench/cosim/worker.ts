// The program of each process that pool.ts starts: it takes one `Setup`, then answers each `Test`.
import { UsageError } from "../../tools/index.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import type { BuildOptions } from "../sim/index.js";
import { runTest, type Test, type TestResult } from "./tests.js";

export interface Setup {
  readonly params: CoreParams;
  readonly build: BuildOptions;
}

export type Answer = TestResult | { readonly error: string; readonly isUsageError: boolean };

process.once("message", ({ params, build }: Setup) => {
  process.on("message", async (test: Test) => {
    const answer: Answer = await runTest(params, test, build).catch((error: Error) => ({
      error: error.message,
      isUsageError: error instanceof UsageError,
    }));
    process.send?.(answer);
  });
});
process.once("disconnect", () => process.exit());
