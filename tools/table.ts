export type TableCell = string | number;

export const formatCount = (count: number): string =>
  count.toLocaleString("en-US", { maximumFractionDigits: 2 });

/** Lines of aligned columns: the first `textColumns` to the left, the rest to the right. */
export function formatTable(rows: readonly (readonly TableCell[])[], textColumns = 1): string {
  const texts = rows.map((row) => row.map((cell) => (typeof cell === "number" ? formatCount(cell) : cell)));
  const widths = texts[0].map((_, column) => Math.max(...texts.map((row) => row[column]?.length ?? 0)));
  const pad = (text: string, column: number): string =>
    column < textColumns ? text.padEnd(widths[column]) : text.padStart(widths[column]);
  return texts.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
