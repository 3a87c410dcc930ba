import type { Argv } from "yargs";
import { readConfigFile } from "./file.js";
import {
  flagOf,
  isSwitch,
  jsonSchemaOf,
  OPTION_NAMES,
  parseOption,
  parseOptions,
  type OptionName,
  type Options,
} from "./schema.js";

const GROUP = "The core:";

/** The values that an option takes, in a few words; empty for a switch or a name. */
export function valuesOf(name: OptionName): string {
  const { enum: choices, minimum, maximum, anyOf } = jsonSchemaOf(name);
  if (anyOf) return anyOf.map((some) => some.enum?.join(", ") ?? `${minimum} to ${some.maximum}`).join(", ");
  return choices?.join(", ") ?? (minimum === undefined ? "" : `${minimum} to ${maximum}`);
}

/** Declares `--config` and a flag for every option. Values stay text, for the schema to read. */
export function addConfigFlags(parser: Argv, hidden: readonly OptionName[] = []): Argv {
  parser.option("config", {
    type: "string",
    requiresArg: true,
    group: GROUP,
    hidden: hidden.length === OPTION_NAMES.length,
    describe: "A YAML or JSON file of these options; flags win over it",
  });
  for (const name of OPTION_NAMES) {
    const describe = [jsonSchemaOf(name).description, valuesOf(name)].filter(Boolean).join(": ");
    const kind = isSwitch(name)
      ? ({ type: "boolean" } as const)
      : ({ type: "string", requiresArg: true } as const);
    parser.option(flagOf(name), { ...kind, describe, group: GROUP, hidden: hidden.includes(name) });
  }
  return parser;
}

/** yargs takes any value but `true` for false, so `--ipv6=yes` is read by the schema first. */
export function spellOutSwitches(words: readonly string[]): string[] {
  return words.map((word) => {
    const name = OPTION_NAMES.find((candidate) => word.startsWith(`--${flagOf(candidate)}=`));
    if (name === undefined || !isSwitch(name)) return word;
    return `--${flagOf(name)}=${parseOption(name, word.slice(word.indexOf("=") + 1))}`;
  });
}

/** The config file's options, then the flags but for those in `skipped`. */
export async function optionsFromFlags(
  flags: Readonly<Record<string, unknown>>,
  skipped: readonly OptionName[],
): Promise<Options> {
  const fromFile = flags.config === undefined ? {} : await readConfigFile(String(flags.config));
  if (flags.config !== undefined && Object.keys(fromFile).length === 0) {
    console.error(`rscgen: warning: ${String(flags.config)} sets no options.`);
  }
  const names = OPTION_NAMES.filter((name) => !skipped.includes(name));
  return { ...fromFile, ...parseOptions(Object.fromEntries(names.map((name) => [name, flags[name]]))) };
}
