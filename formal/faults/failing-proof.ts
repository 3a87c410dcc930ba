import { signalsIn, type Signal } from "../../hdl/lang/index.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import type { Harness } from "../harness.js";
import { proofsFor, withCam } from "../proofs/list.js";
import { prove } from "../prove.js";
import type { Mistake } from "./no-change.js";

/** A counterexample comes far sooner than a proof. */
const TIME_LIMIT_MS = 60_000;

function coneOf({ assertions }: Harness): Set<Signal> {
  const cone = new Set(signalsIn(Object.values(assertions)));
  for (const signal of cone) for (const source of signalsIn(signal.sources)) cone.add(source);
  return cone;
}

/** The first proof that has a counterexample from reset once the mistake is made in its core. */
export async function failingProof(
  params: CoreParams,
  sitesIn: (signals: ReadonlySet<Signal>) => readonly Mistake[],
): Promise<{ test: string; message: string } | undefined> {
  for (const { name, setUp } of proofsFor(params)) {
    const setup = setUp(withCam(params));
    // A slow proof would use up its time on every survivor.
    const sites = setup.soughtLate ? [] : sitesIn(coneOf(setup.harness));
    if (sites.length === 0) continue;
    for (const site of sites) site.plant();
    const { status, message = "" } = await prove(name, setup, { timeoutMs: TIME_LIMIT_MS });
    if (status === "failed") return { test: `proof: ${name}`, message };
  }
  return undefined;
}
