import type { CoreParams } from "../hdl/rsc/params.js";
import type { Harness } from "./harness.js";

/** `induction` and `pdr` hold for runs of any length, `bounded` for the first `depth` cycles after power-up. */
export type Method =
  | { readonly kind: "induction"; readonly depth: number }
  | { readonly kind: "pdr" }
  | { readonly kind: "bounded"; readonly depth: number };

/**
 * Some assertions of a large induction, and the statements that their step needs, all by their names. A step sees
 * `history` cycles back, and further only along pipelines. Whatever it leaves out only makes it prove more.
 */
export interface Part {
  readonly proves: RegExp;
  /** Assertions and assumptions, beside its own. */
  readonly uses: readonly RegExp[];
  /** Assertions of earlier parts that it also needs in the step's own cycle. */
  readonly now?: readonly RegExp[];
  readonly history?: number;
}

/** A proof, set up for one configuration. */
export interface Setup {
  readonly harness: Harness;
  readonly method: Method;
  /** Has an induction rely on the assertions of only its last few cycles, which is all the more a proof, and faster. */
  readonly hypothesisCycles?: number;
  /** Splits an induction. Each assertion belongs to the first part that names it. */
  readonly parts?: readonly Part[];
  /** The assertions on what enters a pipeline. A part that uses one has it for the induction's whole depth. */
  readonly timeless?: RegExp;
  /** The cycles within which every cover is reached, and in which a counterexample is sought. */
  readonly reach: number;
  /**
   * For a design in which ruling out the early cycles would take too long. A run is then sought only for the last of
   * those cycles, and only against these assertions.
   */
  readonly soughtLate?: RegExp;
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
  /** Others that the tests plant. */
  readonly moreFaults?: readonly Fault[];
  setUp(params: CoreParams): Setup;
}
