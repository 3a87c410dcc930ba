import { ElaborationError } from "./errors.js";
import { snakeCase } from "./identifiers.js";
import { sharedStages, type Stages } from "./stage.js";
import { Concat, If, Value } from "./value.js";

/** A record's declaration: a width, or named fields. It gives ports, registers and RAM words alike. */
export type Layout = number | { readonly [field: string]: Layout };

/** A value, or a record or list of bundles. Its leaves are named `record_field` in the Verilog. */
export type Bundle = Value | { readonly [field: string]: Bundle } | readonly Bundle[];

/** The bundle that a layout declares. */
export type Fields<L> = L extends number ? Value : { readonly [K in keyof L]: Fields<L[K]> };

/** A payload that cannot be refused: it counts in each cycle in which `valid` is high. See also `Channel`. */
export type Flow<B extends Bundle> = { readonly valid: Value; readonly payload: B };

/** An older name of `Flow`. */
export type Stream<B extends Bundle> = Flow<B>;

function mapTree(
  tree: Bundle | Layout,
  name: string,
  visit: (leaf: Value | number, name: string) => Value,
): Bundle {
  if (tree instanceof Value || typeof tree === "number") return visit(tree, name);
  const mapped = Object.entries<Bundle | Layout>(tree as Record<string, Bundle | Layout>).map(
    ([key, field]) =>
      [key, mapTree(field, name ? `${name}_${snakeCase(key)}` : snakeCase(key), visit)] as const,
  );
  return Array.isArray(tree) ? mapped.map(([, field]) => field) : Object.fromEntries(mapped);
}

export function mapBundle<B extends Bundle>(
  bundle: B,
  name: string,
  visit: (leaf: Value, name: string) => Value,
): B {
  return mapTree(bundle, name, (leaf, leafName) => visit(leaf as Value, leafName)) as B;
}

export function fromLayout<L extends Layout>(
  layout: L,
  name: string,
  make: (width: number, name: string) => Value,
): Fields<L> {
  return mapTree(layout, name, (width, leafName) => make(width as number, leafName)) as Fields<L>;
}

export function leavesOf(bundle: Bundle): Map<string, Value> {
  const leaves = new Map<string, Value>();
  mapBundle(bundle, "", (leaf, name) => (leaves.set(name, leaf), leaf));
  return leaves;
}

/** Combines each leaf of `a` with the leaf of the same name in `b`. */
export function zipBundles<B extends Bundle>(a: B, b: B, combine: (a: Value, b: Value) => Value): B {
  const others = leavesOf(b);
  return mapBundle(a, "", (leaf, name) => {
    const other = others.get(name);
    if (!other) throw new ElaborationError(`the record has no field ${name}`);
    return combine(leaf, other);
  });
}

/** `If` for whole records. */
export const Choose = <B extends Bundle>(condition: Value, then: B, otherwise: B): B =>
  zipBundles(then, otherwise, (a, b) => If(condition, a, b));

/** All leaves as one value, the first on top. */
export const pack = (bundle: Bundle): Value => Concat(...leavesOf(bundle).values());

export const withStages = <B extends Bundle>(values: B, stages: Stages | undefined): B =>
  mapBundle(values, "", (value) => new Value(value.width, value.node, stages, value.remark));

/** Declares that `values` are in `stage`: where a pipeline starts, or where one item reads another's. */
export const inStage = <B extends Bundle>(values: B, stage: number): B =>
  withStages(values, { first: stage, last: stage });

/** Declares that `value` stays as it is for `cycles` more, which saves the registers that would carry it on. */
export const heldFor = (value: Value, cycles: number): Value =>
  withStages(value, value.stages && { ...value.stages, last: value.stages.last + cycles });

/** `values` as they are in this cycle, whichever item they belong to: for bypasses and feedback. */
export const anyStage = <B extends Bundle>(values: B): B => withStages(values, undefined);

/** The first stage in which all of `values` have arrived. */
export function stageOf(...values: readonly Bundle[]): number {
  const leaves = [...leavesOf(values).values()];
  const variables = leaves.filter(({ constant }) => constant === undefined);
  const firsts = (variables.length > 0 ? variables : leaves).flatMap(({ stages }) => stages?.first ?? []);
  if (firsts.length === 0) throw new ElaborationError("this value has no stage; give it one with inStage");
  return Math.max(...firsts);
}

/** Checks that all of `values` are in one stage, and returns it if they have one. */
export const sharedStage = (values: Bundle): number | undefined =>
  sharedStages([...leavesOf(values).values()])?.first;
