import type { Module, Signal, VerilogFile } from "../../hdl/lang/index.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { planTests } from "../cosim/plan.js";
import { firstFailure } from "../cosim/regression.js";
import { ICARUS_TEST, RANDOM_TEST } from "../cosim/tests.js";
import { verilogWith, type Fault } from "./plant.js";
import type { Site } from "./sites.js";

export interface Catch {
  readonly test: string;
  readonly message: string;
}

/** A fault that is neither caught nor equivalent was missed. */
export interface FaultResult extends Fault {
  /** In a campaign over several cores, the name of its own. */
  readonly core?: string;
  /** The first test of the regression that failed, or null if the fault survived it. */
  readonly caughtBy: Catch | null;
  /** The proof or the block test that catches a survivor. */
  readonly caughtElsewhere?: Catch;
  /** For a survivor that changes nothing: what the solver showed. */
  readonly equivalent?: string;
  /** Why a proof or a block test could not be tried on a survivor, which then counts as missed. */
  readonly error?: string;
}

export const isMissed = ({ caughtBy, caughtElsewhere, equivalent }: FaultResult): boolean =>
  !caughtBy && !caughtElsewhere && !equivalent;

/** The solver's part in a campaign. */
export interface Judges {
  /** What was proved, if the mistake changes nothing at the ports. */
  changesNothing(top: Module, site: Site): Promise<string | undefined>;
  /** `sitesIn` finds the mistake among the signals of each proof. */
  failingProof(
    params: CoreParams,
    sitesIn: (signals: ReadonlySet<Signal>) => readonly Site[],
  ): Promise<Catch | undefined>;
}

/** A core, and its Verilog with all the faults that it gets. */
export interface Ground {
  readonly params: CoreParams;
  readonly top: Module;
  readonly files: readonly VerilogFile[];
}

/** Most faults fall to this many directed tests and one random one. The others take longer than the solver does. */
const FIRST_TESTS = 8;

/** Tries the regression and the solver on one fault, the cheapest first, until one of them decides. */
export async function hunt(
  { params, top, files }: Ground,
  { site, ...fault }: Fault & { readonly site: Site },
  judges: Judges,
): Promise<FaultResult> {
  const kinds = [...new Set(planTests({}, params).map(({ kind }) => kind))];
  const simulated = kinds.filter((kind) => kind !== ICARUS_TEST);
  const plantedFault = fault.number;
  const early = await firstFailure(params, files, {
    plantedFault,
    only: simulated.slice(0, FIRST_TESTS + 1),
    seeds: 1,
  });
  if (early) return { ...fault, caughtBy: early };

  const equivalent = await judges.changesNothing(top, site);
  if (equivalent) return { ...fault, caughtBy: null, equivalent };

  const only = [RANDOM_TEST, ...simulated.slice(FIRST_TESTS + 1)];
  // In Icarus the fault's number would be unknown, so there the fault is planted alone.
  const late =
    (await firstFailure(params, files, { plantedFault, only })) ??
    (kinds.includes(ICARUS_TEST)
      ? await firstFailure(params, verilogWith(top, site), { only: [ICARUS_TEST] })
      : undefined);
  return { ...fault, caughtBy: late ?? null };
}
