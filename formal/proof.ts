import type { CoreParams } from "../hdl/rsc/params.js";
import type { Harness } from "./harness.js";

/** `induction` and `pdr` hold for runs of any length, `bounded` for the first `depth` cycles after power-up. */
export type Method =
  | { readonly kind: "induction"; readonly depth: number }
  | { readonly kind: "pdr" }
  | { readonly kind: "bounded"; readonly depth: number };

/** A proof, set up for one configuration. */
export interface Setup {
  readonly harness: Harness;
  readonly method: Method;
  /** Has an induction rely on the assertions of only its last few cycles, which is all the more a proof, and faster. */
  readonly hypothesisCycles?: number;
  /** The cycles within which every cover is reached, and in which a counterexample is sought. */
  readonly reach: number;
  /** The sizes that the result holds for. */
  readonly parameters: string;
}

/** A mistake in the RTL that the proof must find. */
export interface Fault {
  readonly description: string;
  plant(harness: Harness): void;
}

export interface Proof {
  readonly name: string;
  readonly claim: string;
  /** What it takes for granted, and which proof shows that, if one does. */
  readonly assumes: readonly string[];
  readonly fault: Fault;
  setUp(params: CoreParams): Setup;
}
