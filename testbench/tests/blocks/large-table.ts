// The places in the large table.
import { range } from "../../../hdl/lang/index.js";
import { WAYS } from "../../../hdl/rsc/decide/large/sets.js";
import { CONTEXTS_PER_ROW } from "../../../hdl/rsc/geometry.js";
import { LARGE_CORE } from "./cores.js";

export const FLOWS = LARGE_CORE.flows;
export const SETS = FLOWS / 2 / WAYS;

/** The entries of one set in each half, in the order of the bits of `occupied`. */
export const entriesOf = (sets: readonly number[]) =>
  sets.flatMap((set, half) => Array.from({ length: WAYS }, (_, way) => (half * SETS + set) * WAYS + way));

export const rowOf = (context: number) => Math.floor(context / CONTEXTS_PER_ROW);
export const contextsOf = (row: number) =>
  range(CONTEXTS_PER_ROW).map((lane) => row * CONTEXTS_PER_ROW + lane);
