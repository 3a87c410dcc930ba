// The layout of the printed Verilog, and the comments in it.
import { moduleOf, type Module } from "./module.js";
import { vectorRange } from "./print-expression.js";
import { signalsIn, type Field, type Signal } from "./signal.js";
import { describeStages } from "./stage.js";
import type { Value } from "./value.js";

const COLUMNS = 110;
/** The deepest indentation of a statement. */
const MARGIN = 8;

export const indent = (lines: readonly string[]): string[] => lines.map((line) => line && `    ${line}`);
export const commaSeparated = (lines: readonly string[]): string[] =>
  lines.map((line, i) => (i < lines.length - 1 ? `${line},` : line));
export const block = (head: string, body: readonly string[]): string[] =>
  body.length > 0 ? [`${head} begin`, ...indent(body), "end"] : [];
export const comment = (text = ""): string[] =>
  text.split(/[\r\n]+/).flatMap((line) => (line ? `// ${line}` : []));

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

/** A signal's own note, or else that of the signal which it is wired to. */
function noteOf(signal: Signal): string | undefined {
  const own = [...moduleOf(signal).portNotes].findLast(([group]) =>
    `${signal.name}_`.startsWith(`${group}_`),
  );
  const isReset = signalsIn([signal.module.reset])[0] === signal;
  if (own || signal.isClocked || isReset || !signal.driver) return own?.[1];
  const sources = signalsIn([signal.driver]);
  return sources.length === 1 ? noteOf(sources[0]) : undefined;
}

/** The ports, with a line before each group that says what it is and when it is there. */
export function portLines(ports: readonly Signal[]): string[] {
  const declarations = commaSeparated(
    ports.map(({ kind, width, name }) => `${kind.padEnd(6)} wire ${vectorRange(width)}${name}`),
  );
  let before = { note: "", when: "" };
  return ports.flatMap((port, index) => {
    const { stages } = port.value;
    const now = { note: noteOf(port) ?? "", when: stages ? `In ${describeStages(stages)}.` : "" };
    const isNew = now.note !== before.note;
    const heading = isNew
      ? `${now.note} ${now.when}`.trim()
      : now.when === before.when
        ? ""
        : now.when || "In no stage.";
    before = now;
    return [...(isNew ? [""] : []), ...comment(heading), declarations[index]];
  });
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
