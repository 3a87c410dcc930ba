// What a block showed in each cycle, and ways to read that.
import { range, type Module } from "../../../hdl/lang/index.js";
import type { Outputs } from "../support/icarus.js";
import { flatten, widthOf, type Stimulus } from "./ports.js";

/** The outputs in one cycle: a bigint above 48 bits, and undefined with any unknown bit. */
export type Sample = Record<string, number | bigint | undefined>;

export function narrowed(module: Module, values: Outputs): Sample {
  const sample: Sample = {};
  for (const [name, value] of Object.entries(values))
    sample[name] = value === undefined || widthOf(module, name) > 48 ? value : Number(value);
  return sample;
}

/** These values as a sample of `module` would show them, for `toMatchObject`. */
export const sampleOf = (module: Module, values: Stimulus): Sample =>
  narrowed(module, Object.fromEntries(flatten(values)));

/** The numbers of the cycles in which `output` is not low. */
export const cyclesWith = (samples: Sample[], output: string) =>
  samples.flatMap((sample, cycle) => (sample[output] === 0 ? [] : cycle));

/** The numbers of the cycles in which `output` is not high. */
export const cyclesWithout = (samples: Sample[], output: string) =>
  samples.flatMap((sample, cycle) => (sample[output] === 1 ? [] : cycle));

/** The cycles in which `valid` is not low, so that an unknown one shows up too. */
export const whenValid = (samples: Sample[], valid: string) =>
  samples.filter((sample) => sample[valid] !== 0);

/** The cycles in which a word changes hands. */
export const handshakes = (samples: Sample[], valid: string, ready: string) =>
  samples.flatMap((sample, cycle) => (sample[valid] !== 0 && sample[ready] !== 0 ? cycle : []));

/** The cycles from `first` to `last`, both included. */
export const during = (first: number, last: number) => range(last - first + 1).map((step) => first + step);
