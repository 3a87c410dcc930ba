import type { CoreParams } from "../../hdl/rsc/params.js";
import { TEST_KINDS } from "../cosim/plan.js";
import { firstFailure, type RegressionOptions } from "../cosim/regression.js";
import { RANDOM_TEST } from "../cosim/tests.js";
import { whyEquivalent } from "./equivalent.js";
import type { Fault, FaultyDesign } from "./plant.js";

export interface FaultResult extends Fault {
  /** The first test that failed, or null if the fault survived. */
  readonly caughtBy: { readonly test: string; readonly message: string } | null;
  /** For a survivor that is known to change nothing: why. */
  readonly equivalent?: string;
}

/** Most faults fall to the regression's first tests, for which an optimised build does not pay. */
const FIRST_TESTS: RegressionOptions = { only: [TEST_KINDS[0], RANDOM_TEST], seeds: 1, quickBuild: true };

/** Runs the default regression on a faulty design, until a test fails. */
export async function hunt(params: CoreParams, { fault, files }: FaultyDesign): Promise<FaultResult> {
  const failure = (await firstFailure(params, files, FIRST_TESTS)) ?? (await firstFailure(params, files));
  return failure
    ? { ...fault, caughtBy: failure }
    : { ...fault, caughtBy: null, equivalent: whyEquivalent(params, fault) };
}
