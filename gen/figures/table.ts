// A published table, and how it gets into its page.
import { readFile } from "node:fs/promises";
import { packageFile, UsageError, writeFileAtomic } from "../../tools/index.js";
import { markdownTable } from "../emit/text.js";

export interface Context {
  /** The folder of the captures that the tables name. */
  readonly captures: string;
}

export interface Row {
  /** Its first cell, which `--only` names without the backticks. */
  readonly label: string;
  /** The other cells; undefined if an input is not on this machine. */
  measure(context: Context): Promise<readonly string[] | undefined>;
}

/** It stands in `page` between `<!-- figures: NAME -->` and `<!-- end -->`. */
export interface Table {
  readonly name: string;
  readonly page: string;
  readonly header: readonly string[];
  readonly rows: readonly Row[];
}

export const nameOf = ({ label }: Row): string => label.replaceAll("`", "");

function placeOf({ name, page }: Table, text: string): { start: number; end: number } {
  const marker = `<!-- figures: ${name} -->\n`;
  const start = text.indexOf(marker) + marker.length;
  const end = text.indexOf("<!-- end -->", start);
  if (!text.includes(marker) || end < 0)
    throw new UsageError(`${page} has no place for ${name}. Add ${marker.trim()} and <!-- end --> to it.`);
  return { start, end };
}

/** The rows that stand in the page's `text`. Those under other headings would mean something else, and do not count. */
export function publishedRows(table: Table, text: string): string[][] {
  const { start, end } = placeOf(table, text);
  const lines = text.slice(start, end).trim().split("\n");
  const [header, , ...rows] = lines.map((line) => line.slice("| ".length, -" |".length).split(" | "));
  return header.join() === table.header.join() ? rows : [];
}

/** The page's `text` with one row replaced. The other rows stay as they are. */
export function withRow(table: Table, text: string, fresh: readonly string[]): string {
  const known = [fresh, ...publishedRows(table, text)];
  const rows = table.rows.flatMap(({ label }) => known.filter(([first]) => first === label).slice(0, 1));
  const { start, end } = placeOf(table, text);
  return `${text.slice(0, start)}${markdownTable(table.header, rows)}\n${text.slice(end)}`;
}

export const readPage = ({ page }: Table): Promise<string> => readFile(packageFile(page), "utf8");

export async function publish(table: Table, row: readonly string[]): Promise<void> {
  await writeFileAtomic(packageFile(table.page), withRow(table, await readPage(table), row));
}

/** Each of `only` names a table, a row of any table, or TABLE/ROW. With none, all rows are chosen. */
export function chooseRows(tables: readonly Table[], only: readonly string[]): [Table, Row][] {
  const all = tables.flatMap((table) => table.rows.map((row): [Table, Row] => [table, row]));
  const isNamed = ([{ name }, row]: [Table, Row], word: string): boolean =>
    [name, nameOf(row), `${name}/${nameOf(row)}`].includes(word);
  const unknown = only.find((word) => !all.some((place) => isNamed(place, word)));
  if (unknown !== undefined)
    throw new UsageError(`There is no table or row "${unknown}". See npm run figures -- --list.`);
  return all.filter((place) => only.length === 0 || only.some((word) => isNamed(place, word)));
}
