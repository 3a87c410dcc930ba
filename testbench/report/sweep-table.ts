import { formatCount, formatTable } from "../../tools/index.js";
import type { SweepPoint, SweepSummary } from "./sweep-summary.js";

interface SweepColumn {
  /** Its name in the CSV file. */
  readonly key: string;
  readonly title: string;
  readonly value: (point: SweepPoint) => number | undefined;
  readonly decimals?: number;
  /** Scripts may count on the places of the other columns. */
  readonly isLastInCsv?: true;
}

const COLUMNS: readonly SweepColumn[] = [
  { key: "flows", title: "Flows", value: (point) => point.flows },
  { key: "bufferKib", title: "Buffer KiB", value: (point) => point.bufferKib },
  { key: "queueSize", title: "Queue size", value: (point) => point.queueSize },
  { key: "idleTimeoutUs", title: "Idle µs", value: (point) => point.idleTimeoutUs, isLastInCsv: true },
  { key: "maxAgeUs", title: "Age µs", value: (point) => point.maxAgeUs, isLastInCsv: true },
  { key: "framesIn", title: "In", value: (point) => point.framesIn },
  { key: "framesOut", title: "Out", value: (point) => point.framesOut },
  { key: "framesDropped", title: "Lost", value: (point) => point.framesDropped },
  { key: "ratio", title: "Ratio", value: (point) => point.ratio, decimals: 2 },
  { key: "stallCycles", title: "Stalls", value: (point) => point.stallCycles },
  { key: "delayMedianUs", title: "Median µs", value: (point) => point.latency?.medianUs, decimals: 2 },
  { key: "delayP99Us", title: "p99 µs", value: (point) => point.latency?.p99Us, decimals: 2 },
  { key: "delayMaxUs", title: "Max µs", value: (point) => point.latency?.maxUs, decimals: 2 },
  { key: "luts", title: "LUTs", value: (point) => point.area?.luts },
  { key: "flipFlops", title: "Flip-flops", value: (point) => point.area?.flipFlops },
  { key: "blockRamKib", title: "Block RAM KiB", value: (point) => point.area?.blockRamKib },
];

const columnsFor = ([{ queueSize }]: readonly SweepPoint[]): SweepColumn[] =>
  COLUMNS.filter(({ key }) => key !== (queueSize ? "bufferKib" : "queueSize"));

/** The columns that have something to show, for people. */
export function shownColumns({
  points,
}: SweepSummary): { title: string; cell: (point: SweepPoint) => string }[] {
  const shown = columnsFor(points).filter(({ value }) => points.some((point) => value(point) !== undefined));
  return shown.map(({ title, value, decimals }) => ({
    title,
    cell: (point) => {
      const number = value(point);
      return number === undefined ? "" : decimals ? number.toFixed(decimals) : formatCount(number);
    },
  }));
}

export function sweepTable(summary: SweepSummary): string {
  const columns = shownColumns(summary);
  const rows = summary.points.map((point) => columns.map(({ cell }) => cell(point)));
  return formatTable([columns.map(({ title }) => title), ...rows], 0);
}

/** Always the same columns for one delivery; what was not measured is empty. */
export function sweepCsv({ points }: SweepSummary): string {
  const cell = (number: number | undefined): string =>
    number === undefined ? "" : `${Number(number.toFixed(4))}`;
  const columns = columnsFor(points).sort((a, b) => Number(a.isLastInCsv ?? 0) - Number(b.isLastInCsv ?? 0));
  const rows = points.map((point) => columns.map(({ value }) => cell(value(point))));
  return [columns.map(({ key }) => key), ...rows].map((row) => `${row.join(",")}\n`).join("");
}
