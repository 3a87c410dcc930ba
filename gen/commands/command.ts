import { availableParallelism } from "node:os";
import type { ArgumentsCamelCase, Argv } from "yargs";
import { DRIVER_NAMES } from "../../testbench/sim/virtio/drivers.js";
import { UsageError } from "../../tools/index.js";
import type { Config, OptionName, Options } from "../config/index.js";

export interface Invocation<Args> {
  readonly config: Config;
  /** What the config file and the flags said, before defaults: for `resolveConfig({ ...options, flows })`. */
  readonly options: Options;
  readonly args: ArgumentsCamelCase<Args>;
}

/** What each gen/commands/<name>.ts exports as `command`. Its line in list.ts puts it on the command line. */
export interface Command<Args = unknown> {
  /** Declares the command's own flags and positionals. Those of the configuration are already there. */
  flags(parser: Argv): Argv<Args>;
  /** Options whose flags the command reads itself, as text in `args`, because it takes lists of them. */
  readonly listOptions?: readonly OptionName[];
  /** Options of the core that the command does not take. Its help leaves them out. */
  readonly hiddenOptions?: readonly OptionName[];
  /** Options that hold for this command unless the user says otherwise. */
  readonly defaults?: Options;
  /** Throws a UsageError for exit status 2 and a CheckFailure for 1. */
  run(invocation: Invocation<Args>): Promise<void>;
}

/** Gives `run` the types of the flags that `flags` declares. */
export const defineCommand = <Args>(command: Command<Args>): Command<Args> => command;

/** The `--out` flag: `parser.option("out", outFlag("sim"))` defaults to out/sim. */
export function outFlag(folder: string): {
  type: "string";
  default: string;
  requiresArg: true;
  describe: string;
} {
  return { type: "string", default: `out/${folder}`, requiresArg: true, describe: "The folder to write to" };
}

interface ValueFlag<Type> {
  readonly type: Type;
  readonly requiresArg: true;
  readonly describe: string;
}

type CountFlag = ValueFlag<"number"> & { readonly default: number; readonly defaultDescription?: string };

export const textFlag = (describe: string): ValueFlag<"string"> => ({
  type: "string",
  requiresArg: true,
  describe,
});

export const driverFlag = {
  choices: DRIVER_NAMES,
  requiresArg: true,
  describe: "With virtio: the driver whose buffers and habits are simulated (default linux)",
} as const;

export const yosysFlag = textFlag("Your own Yosys program, in place of the bundled one");

export const countFlag = (describe: string, value: number): CountFlag => ({
  type: "number",
  requiresArg: true,
  describe,
  default: value,
});

export const jobsFlag = (describe: string): CountFlag => ({
  ...countFlag(describe, Math.min(8, availableParallelism())),
  defaultDescription: "the processors, up to 8",
});

export const shardFlag = textFlag("I/N: run part I of N, counted from 1");

export function parseShard(shard: string | undefined): { index: number; count: number } | undefined {
  if (shard === undefined) return undefined;
  const [, index, total] = /^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(shard) ?? [];
  if (index === undefined)
    throw new UsageError(`--shard cannot be ${JSON.stringify(shard)}. Write I/N, as in 2/8.`);
  return { index: Number(index), count: Number(total) };
}
