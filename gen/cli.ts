#!/usr/bin/env node
import yargs, { type Argv } from "yargs";
import { hideBin } from "yargs/helpers";
import type { Command } from "./commands/command.js";
import { COMMANDS } from "./commands/list.js";
import { addConfigFlags, optionsFromFlags, spellOutSwitches } from "./config/flags.js";
import { configWarnings, resolveConfig } from "./config/index.js";
import { flagOf, likelyMeant, OPTION_NAMES } from "./config/schema.js";
import { CheckFailure, UsageError } from "../tools/errors.js";
import { GENERATOR_VERSION } from "../hdl/rsc/version.js";

const HELP_COLUMNS = 120;

async function runCommand(command: Command, args: Awaited<Argv["argv"]>): Promise<void> {
  if (args.out === "") throw new UsageError("--out is empty. Name a folder, or . for this one.");
  const options = { ...command.defaults, ...(await optionsFromFlags(args, command.listOptions ?? [])) };
  const config = resolveConfig(options);
  for (const warning of configWarnings(config)) console.error(`rscgen: warning: ${warning}`);
  await command.run({ config, options, args });
}

/** Puts one of yargs's complaints on a line, with a remedy. */
function usageError(complaint: string, words: readonly string[]): UsageError {
  const commands = COMMANDS.map(([usage]) => usage.split(" ")[0]);
  const command = commands.find((name) => words.includes(name));
  const unknown = /^Unknown arguments?: ([^,]+)/.exec(complaint)?.[1];
  const known = command === undefined ? commands : ["config", "out", ...OPTION_NAMES.map(flagOf)];
  const meant = unknown === undefined ? undefined : likelyMeant(unknown, known);
  const cause = unknown === undefined ? complaint.replace(/\s+/g, " ") : `Unknown argument: ${unknown}`;
  const remedy =
    meant === undefined
      ? `See rscgen ${command === undefined ? "" : `${command} `}--help.`
      : `Did you mean ${command === undefined ? "" : "--"}${meant}?`;
  return new UsageError(`${cause}. ${remedy}`);
}

/** Without `nargs`, yargs loses a positional that is `-`, the name of standard input. */
function keepLoneDash(parser: Argv, usage: string): Argv {
  for (const [, positional] of usage.matchAll(/[<[]([\w-]+)[>\]]/g)) parser.nargs(positional, 1);
  return parser;
}

function addFlags(parser: Argv, usage: string, command: Command): Argv<unknown> {
  // The help shows the groups in the order in which they are first named, so the command's own flags lead.
  keepLoneDash(parser, usage).group([], "Positionals:").group([], "Options:");
  return command.flags(addConfigFlags(parser, command.hiddenOptions));
}

async function main(words: readonly string[]): Promise<void> {
  const parser = yargs(spellOutSwitches(words))
    .scriptName("rscgen")
    .usage("$0 <command> [options]\n\nGenerates and checks a TCP receive segment coalescing core.")
    .locale("en")
    .parserConfiguration({
      "duplicate-arguments-array": false,
      "dot-notation": false,
      "parse-positional-numbers": false,
    })
    .version(GENERATOR_VERSION)
    .alias("help", "h")
    .wrap(Math.min(HELP_COLUMNS, process.stdout.columns || HELP_COLUMNS))
    .demandCommand(1, "Name a command")
    .strict()
    .exitProcess(false)
    .fail((complaint: string | null, error) => {
      throw complaint === null ? error : usageError(complaint, words);
    });
  for (const [usage, summary, load] of COMMANDS) {
    parser.command(
      usage,
      summary,
      async (inner) => addFlags(inner, usage, (await load()).command),
      async (args) => runCommand((await load()).command, args),
    );
  }
  try {
    await parser.parseAsync();
  } catch (error) {
    // A flag that lacks its value is thrown past `fail`.
    throw error instanceof Error && error.name === "YError" ? usageError(error.message, words) : error;
  }
}

function exitStatusAndMessage(error: unknown): [number, string] {
  if (error instanceof UsageError) return [2, error.message];
  if (error instanceof CheckFailure) return [1, error.message];
  if (error instanceof Error && "syscall" in error) {
    return [2, `${error.message}. Check the path, its permissions and the free space.`];
  }
  return [1, `Internal error: ${String(error)}. Set RSCGEN_DEBUG=1 for a stack trace to report.`];
}

// A reader such as `head` may close the pipe early; the files should still be written.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await main(hideBin(process.argv));
} catch (error) {
  const [status, message] = exitStatusAndMessage(error);
  console.error(process.env.RSCGEN_DEBUG ? error : `rscgen: ${message}`);
  process.exitCode = status;
}
