import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import stripJsonComments from "strip-json-comments";
import { isAlias, isMap, isNode, isScalar, LineCounter, parseAllDocuments, type Document } from "yaml";
import { UsageError } from "../../tools/errors.js";
import {
  flagOf,
  isSwitch,
  OPTION_NAMES,
  parseOption,
  unknownOption,
  type OptionName,
  type Options,
} from "./schema.js";

const LARGEST_FILE_KIB = 64;

/** Keys match in any letter case, and with `-`, `_` or nothing between their words. */
const squashed = (key: string): string => key.toLowerCase().replace(/[-_\s]/g, "");
const NAME_OF_KEY = new Map(OPTION_NAMES.map((name) => [squashed(name), name]));

/** A config starts with an ASCII character, so a zero among its first two bytes gives UTF-16 away. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0 || (first === 0xfe && second === 0xff)) return "utf-16be";
  if (second === 0 || (first === 0xff && second === 0xfe)) return "utf-16le";
  return "utf-8";
}

/** JSON is YAML once its comments are gone, so one parser reads both. */
function asYaml(bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(/\r\n?/g, "\n")
    .replace(/[^\S\n]/g, " ")
    // The datasheet's configuration may be copied with its Markdown fence.
    .replace(/^ *```\w* *$/gm, "");
  return /^\s*[{/]/.test(text) ? stripJsonComments(text) : text;
}

function readEntry(key: string, value: unknown, where: string): [OptionName, unknown] {
  const name = NAME_OF_KEY.get(squashed(key));
  if (name !== undefined) return [name, parseOption(name, value, where)];
  const negated = NAME_OF_KEY.get(squashed(key).replace(/^no/, ""));
  if (negated !== undefined && isSwitch(negated)) return [negated, !parseOption(negated, value, where)];
  throw unknownOption(key, OPTION_NAMES.map(flagOf), where);
}

function plainValue(node: unknown, document: Document): unknown {
  const target = isAlias(node) ? node.resolve(document) : node;
  if (isScalar(target)) return target.value;
  return isNode(target) && !isMap(target) ? [] : (target ?? "");
}

/** Reads the options in a YAML or JSON document. `source` names it in errors. */
export function parseConfigFile(bytes: Uint8Array, source: string): Options {
  // A failed export or redirection leaves such a file, and the default core would pass for the one that was meant.
  if (bytes.length === 0)
    throw new UsageError(`${source} is empty. Put options in it, or leave out --config.`);
  const lineCounter = new LineCounter();
  const at = (offset: number): string => `${source}:${lineCounter.linePos(offset).line}: `;
  // The failsafe schema leaves every scalar as text, for the option's own type to read.
  const documents = parseAllDocuments(asYaml(bytes), {
    schema: "failsafe",
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  const options = new Map<OptionName, unknown>();
  for (const document of documents) {
    const { contents, errors } = document;
    if (errors.length > 0) {
      throw new UsageError(
        `${at(errors[0].pos[0])}Not valid YAML or JSON: ${errors[0].message.slice(0, 100)}.`,
      );
    }
    if (contents === null || plainValue(contents, document) === "") continue;
    if (!isMap(contents)) {
      throw new UsageError(`${at(contents.range[0])}Expected YAML or JSON with lines such as "flows: 32".`);
    }
    for (const pair of contents.items) {
      const key = String(plainValue(pair.key, document));
      if (key === "$schema") continue;
      const where = at(pair.key.range[0]);
      const [name, value] = readEntry(key, plainValue(pair.value, document), where);
      if (options.has(name)) throw new UsageError(`${where}${flagOf(name)} is set twice. Keep one.`);
      options.set(name, value);
    }
  }
  return Object.fromEntries(options);
}

/** Reads the options in a YAML or JSON file, told apart by content. */
export async function readConfigFile(path: string): Promise<Options> {
  const limit = LARGEST_FILE_KIB * 1024;
  const bytes = await buffer(createReadStream(path, { end: limit })).catch((error: NodeJS.ErrnoException) => {
    throw new UsageError(
      `Cannot read the config file ${path} (${error.code}). Check the path given to --config.`,
    );
  });
  if (bytes.length > limit) {
    throw new UsageError(
      `${path} is over ${LARGEST_FILE_KIB} KiB, too large for a config file. Check the path.`,
    );
  }
  return parseConfigFile(bytes, path);
}
