import { isDeepStrictEqual } from "node:util";
import { optionsOf, type Config } from "../../hdl/rsc/config.js";
import { UsageError } from "../../tools/errors.js";
import { resolveConfig } from "./resolve.js";
import { flagOf, OPTION_NAMES, type Options } from "./schema.js";

/** Nothing, if the options do not go together. */
export function configIfPossible(options: Options): Config | undefined {
  try {
    return resolveConfig(options);
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** The fewest options that give this configuration. */
export function chosenOptions(config: Config): Options {
  const all: Options = optionsOf(config);
  const whole = configIfPossible(all);
  let chosen: Options = Object.fromEntries(
    OPTION_NAMES.filter((name) => name in all).map((name) => [name, all[name]]),
  );
  for (const name of Object.keys(chosen).reverse()) {
    const fewer = Object.fromEntries(Object.entries(chosen).filter(([other]) => other !== name));
    if (whole && isDeepStrictEqual(configIfPossible(fewer), whole)) chosen = fewer;
  }
  return chosen;
}

/** Options as the arguments of a command. */
export function argumentsOf(options: object): string[] {
  return Object.entries(options).flatMap(([name, value]) =>
    typeof value === "boolean"
      ? [`--${value ? "" : "no-"}${flagOf(name)}`]
      : [`--${flagOf(name)}`, String(value)],
  );
}

/** The schema allows no value that a shell would need quoted. */
export const generateCommand = (config: Config): string =>
  ["npx rscgen generate", ...argumentsOf(chosenOptions(config))].join(" ");
