import { ElaborationError } from "./errors.js";
import type { Expression } from "./expression.js";

/** The pipeline stages in which a value belongs to one item. There are several if a register holds it. */
export interface Stages {
  readonly first: number;
  readonly last: number;
}

type Staged = Expression & { readonly stages?: Stages };

export const describeStages = ({ first, last }: Stages): string =>
  first === last ? `stage ${first}` : `stages ${first} to ${last}`;

export const later = (stages: Stages | undefined, cycles = 1): Stages | undefined =>
  stages && { first: stages.first + cycles, last: stages.last + cycles };

const nameOf = ({ node }: Expression): string | undefined =>
  node.kind === "signal" ? node.signal.name : node.args.map(nameOf).find(Boolean);

/**
 * The stages that all `values` are in. A constant fits any, and counts only among constants. A value with no stage
 * fits any too, but may change in the next cycle.
 */
export function sharedStages(values: readonly Staged[]): Stages | undefined {
  const variables = values.filter(({ constant }) => constant === undefined);
  if (variables.length === 0) return values.find(({ stages }) => stages)?.stages;
  const staged = variables.filter((value): value is Required<Staged> => value.stages !== undefined);
  if (staged.length === 0) return undefined;
  const late = staged.reduce((a, b) => (b.stages.first > a.stages.first ? b : a));
  const early = staged.reduce((a, b) => (b.stages.last < a.stages.last ? b : a));
  const [{ first }, { last }] = [late.stages, early.stages];
  if (first <= last) return { first, last: staged.length < variables.length ? first : last };
  const [one, other] = [early, late].map((value) => `${nameOf(value)} is in ${describeStages(value.stages)}`);
  throw new ElaborationError(`stage mismatch: ${one}, but ${other}`);
}
