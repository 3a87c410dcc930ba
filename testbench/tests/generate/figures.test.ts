import { expect, test } from "vitest";
import { TABLES } from "../../../gen/figures/list.js";
import { chooseRows, publishedRows, readPage, withRow } from "../../../gen/figures/table.js";

const tableOf = (name: string, header = ["Core", "LUTs"]) => ({
  ...{ name, page: "page.md", header },
  rows: ["`a`", "`b`", "`c`"].map((label) => ({ label, measure: async () => [] })),
});
const pageOf = (heading: string, ...rows: string[]) =>
  [
    "Before $&",
    "<!-- figures: area -->",
    `| Core | ${heading} |`,
    "| --- | --- |",
    ...rows,
    "<!-- end -->",
    "After",
  ].join("\n");

test("a measured row takes its place, and the others stay", () => {
  const page = pageOf("LUTs", "| `a` | 1 |", "| `gone` | 2 |", "| `c` | 3 |");
  const added = withRow(tableOf("area"), page, ["`b`", "5"]);
  expect(withRow(tableOf("area"), added, ["`a`", "4"])).toBe(
    pageOf("LUTs", "| `a` | 4 |", "| `b` | 5 |", "| `c` | 3 |"),
  );
});

test("old figures never stand under a new heading", () => {
  const table = tableOf("area", ["Core", "ns"]);
  expect(withRow(table, pageOf("LUTs", "| `a` | 1 |"), ["`b`", "5"])).toBe(pageOf("ns", "| `b` | 5 |"));
});

test("--only names a table, a row of every table, or one row", () => {
  const chosen = (...only: string[]) =>
    chooseRows([tableOf("x"), tableOf("y")], only)
      .map(([{ name }, { label }]) => name + label[1])
      .join();
  expect([chosen("x"), chosen("b"), chosen("y/c", "x/a")]).toEqual(["xa,xb,xc", "xb,yb", "xa,yc"]);
  expect(() => chosen("z")).toThrow("--list");
});

test.each(TABLES)("$page has the table $name, with the headings that are measured", async (table) => {
  expect(publishedRows(table, await readPage(table))).not.toEqual([]);
});
