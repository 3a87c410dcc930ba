import { ElaborationError } from "./errors.js";
import { snakeCase } from "./identifiers.js";
import { Concat, If } from "./operators.js";
import { Value } from "./value.js";

/** A record's declaration: a width, or named fields. It gives ports, registers and RAM words alike. */
export type Layout = number | { readonly [field: string]: Layout };

/** A value, or a record or list of bundles. Its leaves are named `record_field` in the Verilog. */
export type Bundle = Value | { readonly [field: string]: Bundle } | readonly Bundle[];

/** The bundle that a layout declares. */
export type Fields<L> = L extends number ? Value : { readonly [K in keyof L]: Fields<L[K]> };

/**
 * A payload that moves in a cycle when `valid` and its receiver's ready are both high. Once valid, it stays valid
 * and unchanged until it moves. Valid never waits for ready.
 */
export type Stream<B extends Bundle> = { readonly valid: Value; readonly payload: B };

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
