// A block's ports: their names, their stages, and values for them.
import { snakeCase, type Module } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";

/** Values for input ports. `{ frame: { lastByte: 3 } }` drives `frame_last_byte`. */
export type Stimulus = { readonly [field: string]: Stimulus | number | bigint | boolean };

export const flatten = (values: Stimulus, prefix = ""): [string, bigint][] =>
  Object.entries(values).flatMap(([field, value]) =>
    typeof value === "object"
      ? flatten(value, `${prefix}${snakeCase(field)}_`)
      : [[prefix + snakeCase(field), BigInt(value)] as [string, bigint]],
  );

/** The ports whose names begin with `prefix`, under the rest of their names. */
export function recordAt<T>(values: Record<string, T>, prefix: string): Record<string, T> {
  const start = `${prefix}_`;
  const names = Object.keys(values).filter((name) => name.startsWith(start));
  return Object.fromEntries(names.map((name) => [name.slice(start.length), values[name]]));
}

/** Leaves out the values for features that the block's core does not have. */
export const withoutAbsent = (block: Module, values: Stimulus): Stimulus =>
  Object.fromEntries(flatten(values).filter(([name]) => block.signals.has(name)));

export const widthOf = (block: Module, port: string) => Number(block.signals.get(port)?.width);

/** A port outside the pipeline counts as in stage 0. */
export const stagesOf = (block: Module, port: string) =>
  block.signals.get(port)?.value.stages ?? { first: 0, last: 0 };

/** The first stage of a port that must be in the pipeline. */
export function stageOfPort(block: Module, port: string) {
  const stages = block.signals.get(port)?.value.stages;
  if (!stages) throw new Error(`${block.name} has no stage for ${port}`);
  return stages.first;
}

/** The inputs whose names match: by default, all but the reset. */
export const inputPorts = (block: Module, names = /^(?!rst$)/) =>
  [...block.signals.values()].filter(({ kind, name }) => kind === "input" && names.test(name));

/** A random value for each of those inputs. */
export const junkFor = (block: Module, random: Random, names?: RegExp): Record<string, bigint> =>
  Object.fromEntries(inputPorts(block, names).map(({ name, width }) => [name, random.bits(width)]));

/** A random value for each field of the input record at `prefix`. */
export const randomRecord = (block: Module, random: Random, prefix: string) =>
  recordAt(junkFor(block, random, new RegExp(`^${prefix}_`)), prefix);
