import { formatCount } from "../../tools/index.js";
import { REASONS } from "../../hdl/rsc/reasons.js";
import { connectionName } from "../model/index.js";
import { counted, duration } from "./format.js";
import { axis, COLOURS, type ChartConfig, type ChartView } from "./page.js";
import type { SimSummary } from "./summary.js";
import type { Tally } from "./tally.js";
import type { DrawnUnit, Excerpt } from "./timeline.js";

const [BLUE, ORANGE] = COLOURS;
const paint = (colour: string): object => ({ backgroundColor: colour, borderColor: colour });
const NO_LEGEND = { legend: { display: false } };
const COUNTS = { beginAtZero: true, ticks: { precision: 0 } };
const PERCENTILES = [1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 100];
const MOST_LANES = 12;
const LANE_HEIGHT = 24;

/** Turns the positions of a run, which are cycles or frame numbers, into the values of an axis. */
interface Scale {
  readonly title: string;
  valueOf(position: number): number;
}

function timeScale(cycles: number, clockMhz: number, title: string): Scale {
  const us = cycles / clockMhz;
  const [unit, usPerUnit] = us < 2e3 ? ["µs", 1] : us < 2e6 ? ["ms", 1e3] : ["s", 1e6];
  const valueOf = (position: number): number => Number((position / clockMhz / usPerUnit).toPrecision(6));
  return { title: `${title} (${unit})`, valueOf };
}

const FRAME_SCALE: Scale = { title: "frame number", valueOf: (position) => position };

/** Bin k of `bins` counts the frames up to 2^k. */
export function sizeChart(bins: readonly number[], title: string): ChartConfig {
  const first = bins.findIndex((count) => count > 0);
  const label = (bin: number): string => (bin < 2 ? `${2 ** bin}` : `≤ ${formatCount(2 ** bin)}`);
  return {
    type: "bar",
    data: {
      labels: bins.map((_, bin) => label(bin)).slice(first),
      datasets: [{ label: "frames out", data: bins.slice(first), maxBarThickness: 60, ...paint(BLUE) }],
    },
    options: { plugins: NO_LEGEND, scales: { x: axis(title), y: axis("frames out", COUNTS) } },
  };
}

export function delayChart(tally: Tally, clockMhz: number): ChartConfig {
  const scale = timeScale(tally.delayCycles(100), clockMhz, "delay");
  const data = PERCENTILES.map((percentile) => {
    const cycles = tally.delayCycles(percentile);
    return {
      x: scale.valueOf(cycles),
      y: percentile,
      note: `${percentile}% within ${duration(cycles / clockMhz)}`,
    };
  });
  return {
    type: "scatter",
    data: { datasets: [{ data, showLine: true, clip: false, ...paint(BLUE) }] },
    options: {
      plugins: NO_LEGEND,
      scales: { x: axis(scale.title, { min: 0 }), y: axis("frames within it (%)", { min: 0, max: 100 }) },
    },
  };
}

export function overviewChart({ overview }: Tally, { engine, config }: SimSummary): ChartConfig {
  const { bins, binWidth } = overview;
  const scale = engine === "model" ? FRAME_SCALE : timeScale(bins.length * binWidth, config.clockMhz, "time");
  const width = engine === "model" ? counted(binWidth, "frame") : duration(binWidth / config.clockMhz);
  const series = (label: string, key: "framesIn" | "framesOut", colour: string): object => ({
    label,
    data: bins.map((bin, index) => ({ x: scale.valueOf((index + 0.5) * binWidth), y: bin[key] })),
    stepped: "middle",
    fill: "origin",
    pointRadius: 0,
    borderWidth: 1.5,
    borderColor: colour,
    backgroundColor: `${colour}38`,
  });
  return {
    type: "line",
    data: { datasets: [series("frames out", "framesOut", ORANGE), series("frames in", "framesIn", BLUE)] },
    options: {
      interaction: { mode: "index", intersect: false },
      scales: {
        x: axis(scale.title, {
          type: "linear",
          min: 0,
          max: scale.valueOf(bins.length * binWidth),
          ticks: { includeBounds: false },
        }),
        y: axis(`frames in each ${width}`, COUNTS),
      },
    },
  };
}

function unitNote({ frames, firstInput, lastInput, bytes, reason }: DrawnUnit): string[] {
  const what =
    frames > 1
      ? `${formatCount(frames)} frames, from ${firstInput} to ${lastInput}`
      : `frame ${firstInput}, alone`;
  return [`${what}: ${counted(bytes, "byte")}`, REASONS[reason].meaning];
}

function excerptScale(units: readonly DrawnUnit[], { engine, config }: SimSummary): Scale {
  if (engine === "model") return FRAME_SCALE;
  const start = Math.min(...units.map(({ arrivals }) => arrivals[0]));
  const end = Math.max(...units.map(({ departure }) => departure));
  const scale = timeScale(end - start, config.clockMhz, "time from the first of these frames");
  return { ...scale, valueOf: (position) => scale.valueOf(position - start) };
}

function connectionsBusiestFirst(units: readonly DrawnUnit[]): (string | undefined)[] {
  const frames = new Map<string | undefined, number>();
  for (const unit of units) frames.set(unit.connection, (frames.get(unit.connection) ?? 0) + unit.frames);
  return [...frames].sort(([, a], [, b]) => b - a).map(([connection]) => connection);
}

/** A dot for each segment, on a bar from the opening of its unit until that leaves. */
export function excerptView(excerpt: Excerpt, summary: SimSummary): ChartView {
  const connections = connectionsBusiestFirst(excerpt.units);
  const lanes = new Map(
    connections
      .slice(0, MOST_LANES)
      .map((key) => [key, key === undefined ? "other frames" : connectionName(key)]),
  );
  const units = excerpt.units.filter(({ connection }) => lanes.has(connection));
  const scale = excerptScale(units, summary);
  const point = (position: number, unit: DrawnUnit): object => ({
    x: scale.valueOf(position),
    y: lanes.get(unit.connection),
  });
  const gap = { x: null, y: null };
  const datasets = [
    {
      label: "frame out",
      data: units.map((unit) => ({ ...point(unit.departure, unit), note: unitNote(unit) })),
      pointStyle: "rectRot",
      pointRadius: 4.5,
      ...paint(ORANGE),
    },
    {
      label: "frame in",
      data: units.flatMap((unit) => unit.arrivals.map((arrival) => point(arrival, unit))),
      pointRadius: 2,
      borderWidth: 0,
      ...paint(BLUE),
    },
    {
      label: "held in a unit",
      data: units.flatMap((unit) => [point(unit.arrivals[0], unit), point(unit.departure, unit), gap]),
      showLine: true,
      borderWidth: 12,
      pointRadius: 0,
      pointStyle: "rect",
      pointBorderWidth: 0,
      ...paint(`${BLUE}38`),
    },
  ];
  const scales = {
    x: axis(scale.title),
    y: { type: "category", labels: [...lanes.values()], offset: true, grid: { display: false } },
  };
  const lastFrame = Math.min(excerpt.lastFrame, Math.max(...excerpt.units.map(({ lastInput }) => lastInput)));
  const omission =
    connections.length > lanes.size
      ? ` (the ${lanes.size} busiest of ${connections.length} connections)`
      : "";
  return {
    name: `Units opened by frames ${formatCount(excerpt.firstFrame)} to ${formatCount(lastFrame)}${omission}`,
    height: 110 + LANE_HEIGHT * lanes.size,
    config: { type: "scatter", data: { datasets }, options: { scales } },
  };
}
