// The layout of the printed Verilog, and the comments in it.
import type { Module } from "./module.js";
import type { Field, Signal } from "./signal.js";
import type { Value } from "./value.js";

const COLUMNS = 110;
/** The deepest indentation of a statement. */
const MARGIN = 8;
/** In characters: about three lines. */
export const LONGEST_EXPRESSION = 280;

export const indent = (lines: readonly string[]): string[] => lines.map((line) => line && `    ${line}`);
export const commaSeparated = (lines: readonly string[]): string[] =>
  lines.map((line, i) => (i < lines.length - 1 ? `${line},` : line));
export const block = (head: string, body: readonly string[]): string[] =>
  body.length > 0 ? [`${head} begin`, ...indent(body), "end"] : [];
export const comment = (text = ""): string[] =>
  text.split(/[\r\n]+/).flatMap((line) => (line ? `// ${line}` : []));

export const titled = (title: string, lines: string[]): string[] =>
  lines.length > 0 ? [`// ${title}`, ...lines] : [];

/** The last of the least nested spaces that leave a row at least half full. */
function breakPoint(line: string): number {
  let [depth, best, bestDepth] = [0, -1, Infinity];
  for (let at = line.search(/\S/); at < line.length && (at <= COLUMNS || best < 0); at++) {
    depth += Number("({[".includes(line[at])) - Number(")}]".includes(line[at]));
    const rank = depth + (/[,&|^:+]/.test(line[at - 1]) ? 0 : 0.5);
    if (line[at] === " " && at > COLUMNS / 2 && rank <= bestDepth) [best, bestDepth] = [at, rank];
  }
  return best;
}

export function wrap(line: string): string {
  const margin = /^ *(\/\/ )?/.exec(line)?.[0] ?? "";
  const isComment = margin.includes("/");
  if (line.includes("$fdisplay")) return line;
  const rows = [line];
  for (let rest = line; rest.length > COLUMNS; rest = rows[rows.length - 1]) {
    const at = isComment ? rest.lastIndexOf(" ", COLUMNS) : breakPoint(rest);
    if (at <= margin.length) break;
    rows.splice(-1, 1, rest.slice(0, at), `${margin}${isComment ? "" : "    "}${rest.slice(at + 1)}`);
  }
  return rows.join("\n");
}

/** A statement with its author's note: beside it if that fits, and else above it. */
export function remarked(statement: string, value: Value | undefined): string[] {
  const note = comment(value?.remark);
  const beside = `${statement}  ${note[0]}`;
  return note.length === 1 && beside.length <= COLUMNS - MARGIN ? [beside] : [...note, statement];
}

export function summaryOf(module: Module, ports: readonly Signal[]): string[] {
  const [inputs, outputs] = ["input", "output"].map((direction) =>
    ports.flatMap(({ kind, value }) => (kind === direction ? (value.stages?.first ?? []) : [])),
  );
  const [from, to] = [Math.min(...inputs), Math.max(...outputs)];
  const latency = `Latency: ${to - from} ${to - from === 1 ? "cycle" : "cycles"}, from stage ${from} to stage ${to}.`;
  return [...comment(module.description), ...comment(to >= from ? latency : "")];
}

/** Where each field of a packed word lies. A field that is read has a name for its offset. */
export function layoutTable(
  { name, ram, fields = [] }: Signal,
  offsetOf: (field: Field) => string | undefined,
): string[] {
  if (fields.length < 2) return [];
  const rows = fields.map((field) => {
    const offset = offsetOf(field);
    const bits = `${field.width} ${field.width === 1 ? "bit" : "bits"}`;
    return offset
      ? [`localparam ${offset}`, `= ${field.lsb};`, `// ${bits}`]
      : [`//         ${field.name}`, `  ${field.lsb}`, `   ${bits}`];
  });
  const [left, middle] = [0, 1].map((column) => Math.max(...rows.map((row) => row[column].length)));
  return [
    `// The layout of ${ram ? `a word of ${ram.name}` : name}`,
    ...rows.map(([field, offset, bits]) => `${field.padEnd(left)} ${offset.padEnd(middle)} ${bits}`),
  ];
}
