import { basename } from "node:path";
import { counted, duration, ratioText, roomText, rulesText, timersText } from "./format.js";
import { html, note, section, table, warningList, type Markup } from "./html.js";
import { axis, chart, COLOURS, page } from "./page.js";
import type { SweepPoint, SweepSummary } from "./sweep-summary.js";
import { choiceText, shownColumns } from "./sweep-table.js";
import { captureText, causeText, paceText } from "./terminal.js";

interface Measure {
  readonly id: string;
  readonly title: string;
  readonly of: (point: SweepPoint) => number | undefined;
}

/** A line joins the points that share one option; the other option, which drives the cost, tags each point. */
interface Cost extends Measure {
  readonly line: (point: SweepPoint) => string;
  readonly tag: (point: SweepPoint) => string;
}

const flowsText = ({ flows }: SweepPoint): string => counted(flows, "flow");

const RATIO: Measure = { id: "ratio", title: "coalescing ratio", of: (point) => point.ratio };
const DELAY: Measure = {
  id: "delay",
  title: "delay, 99th percentile (µs)",
  of: (point) => point.latency?.p99Us,
};

function costs({ family, choice }: SweepSummary): Cost[] {
  const logic = { id: "logic", line: roomText, tag: flowsText };
  const memory = { id: "memory", line: flowsText, tag: roomText };
  return [
    {
      ...logic,
      title: family ? `LUTs (${family})` : "flows",
      of: (point) => point.area?.luts ?? point.flows,
    },
    {
      ...memory,
      title: family ? `block RAM (KiB, ${family})` : choice.queueSize ? "queue size" : "buffer (KiB)",
      of: (point) => point.area?.blockRamKib ?? point.queueSize ?? point.bufferKib,
    },
  ];
}

function plot({ points, choice, family }: SweepSummary, measure: Measure, cost: Cost): Markup {
  const place = (point: SweepPoint): object => ({ x: cost.of(point), y: measure.of(point) });
  const describe = (point: SweepPoint): string =>
    `${flowsText(point)}, ${roomText(point)}: ratio ${ratioText(point.ratio)}` +
    (point.latency ? `, 99% within ${duration(point.latency.p99Us)}` : "");
  // Points with the same tag lie above each other, so the highest carries it for all.
  const highestFirst = points.toSorted((a, b) => (measure.of(b) ?? 0) - (measure.of(a) ?? 0));
  const tagOf = (point: SweepPoint): string | undefined =>
    family && highestFirst.find((other) => cost.tag(other) === cost.tag(point)) === point
      ? cost.tag(point)
      : undefined;
  const lines = [...new Set(points.map(cost.line))].map((label, index) => ({
    label,
    data: points
      .filter((point) => cost.line(point) === label)
      .map((point) => ({ ...place(point), note: describe(point), tag: tagOf(point) })),
    showLine: true,
    pointRadius: 4,
    borderWidth: 2,
    borderColor: COLOURS[index % COLOURS.length],
    backgroundColor: COLOURS[index % COLOURS.length],
  }));
  const ring = {
    label: "smallest within 5%",
    data: [{ ...place(choice), note: "the smallest within 5% of the best ratio" }],
    pointRadius: 9,
    borderWidth: 2,
    borderColor: "#888",
    backgroundColor: "transparent",
  };
  const scales = {
    x: axis(cost.title, { beginAtZero: family === null, grace: "5%" }),
    y: axis(measure.title, { beginAtZero: true, grace: "10%" }),
  };
  return chart(`${measure.id}-${cost.id}`, `${measure.title} against ${cost.title}`, [
    { height: 300, config: { type: "scatter", data: { datasets: [...lines, ring] }, options: { scales } } },
  ]);
}

/** The text of sweep.html. */
export function sweepPage(summary: SweepSummary): string {
  const { config } = summary;
  const plots = (measure: Measure): Markup =>
    html`<div class="columns">${costs(summary).map((cost) => plot(summary, measure, cost))}</div>`;
  return page(`Core sizes for ${basename(summary.capture.name)}`, [
    note(`Capture: ${captureText(summary)}, ${paceText(summary)}.`),
    note(
      `Core: ${config.dataWidth} bits at ${config.clockMhz} MHz; ${rulesText(config)}, ${timersText(config)}.`,
    ),
    summary.family === null && note("Run with --synth to plot against LUTs and block RAM."),
    summary.mainCause !== undefined && note(`Cause: ${causeText(summary.mainCause)}.`),
    warningList(summary.warnings),
    html`<p id="choice"><strong>${choiceText(summary)}</strong></p>`,
    section("Coalescing ratio", plots(RATIO)),
    section("Delay added", plots(DELAY)),
    section("All points", table("points", shownColumns(summary), summary.points)),
  ]);
}
