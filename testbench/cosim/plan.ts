import type { Hardware } from "../../hdl/rsc/params.js";
import { UsageError } from "../../tools/index.js";
import { DIRECTED } from "./scenarios/index.js";
import { ICARUS_TEST, RANDOM_TEST, type Test } from "./tests.js";

export interface PlanOptions {
  /** Seeds the directed tests and the first random one. */
  readonly seed?: number;
  /** How many random tests, with successive seeds. */
  readonly seeds?: number;
  /** Frames in each random test. */
  readonly frames?: number;
  /** Takes every `count`th test of the plan, from the `index`th on; `index` counts from 1. */
  readonly shard?: { readonly index: number; readonly count: number };
  /** Keeps only these kinds of test. */
  readonly only?: readonly string[];
}

export const PLAN_DEFAULTS = { seed: 1, seeds: 8, frames: 10_000 } as const;
export const TEST_KINDS: readonly string[] = [...DIRECTED.map(({ name }) => name), RANDOM_TEST, ICARUS_TEST];

const MOST_SEEDS = 100_000;
/** A failing test is held in memory while it shrinks. */
const MOST_FRAMES = 200_000;
const LAST_SEED = 2 ** 32 - 1;

export function wholeNumber(name: string, value: number, low: number, high: number): number {
  if (Number.isInteger(value) && value >= low && value <= high) return value;
  const given = Number.isNaN(value) ? "is not a number" : `cannot be ${value}`;
  throw new UsageError(`${name} ${given}. Give a whole number from ${low} to ${high}.`);
}

/** The tests of one shard. All shards of a regression must be given the same other options, and the same core. */
export function planTests(options: PlanOptions = {}, hardware?: Hardware): Test[] {
  const seeds = wholeNumber("seeds", options.seeds ?? PLAN_DEFAULTS.seeds, 0, MOST_SEEDS);
  const seed = wholeNumber("seed", options.seed ?? PLAN_DEFAULTS.seed, 0, LAST_SEED - Math.max(0, seeds - 1));
  const frames = wholeNumber("frames", options.frames ?? PLAN_DEFAULTS.frames, 1, MOST_FRAMES);
  const { only = TEST_KINDS, shard = { index: 1, count: 1 } } = options;
  wholeNumber("The number of shards", shard.count, 1, MOST_SEEDS);
  wholeNumber("The shard", shard.index, 1, shard.count);
  const unknown = only.find((kind) => !TEST_KINDS.includes(kind));
  if (unknown !== undefined) {
    throw new UsageError(
      `There is no test ${JSON.stringify(unknown)}.\nChoose among ${TEST_KINDS.join(", ")}.`,
    );
  }

  const [first, ...directed] = DIRECTED.filter(({ needs }) => !hardware || (needs?.(hardware) ?? true)).map(
    ({ name }) => ({ kind: name, seed, frames }),
  );
  const random = Array.from({ length: seeds }, (_, index) => ({
    kind: RANDOM_TEST,
    seed: seed + index,
    frames,
  }));
  // Two random tests come early, since they find most faults sooner than the long directed ones.
  const tests = [
    first,
    ...random.slice(0, 2),
    ...directed,
    ...(hardware?.delivery === "virtio" ? [] : [{ kind: ICARUS_TEST, seed, frames }]),
    ...random.slice(2),
  ];
  const chosen = tests.filter(({ kind }) => only.includes(kind));
  if (chosen.length === 0)
    throw new UsageError(
      "These options leave no test to run. Raise seeds, or name other tests; some need --tunnels, --udp or the other --delivery.",
    );
  return chosen.filter((_, index) => index % shard.count === shard.index - 1);
}
