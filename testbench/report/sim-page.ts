import { basename } from "node:path";
import { formatCount } from "../../tools/index.js";
import { REASONS } from "../../hdl/rsc/reasons.js";
import { capitalised, duration, percent, ratioText, size } from "./format.js";
import { html, note, section, table, warningList, type Column, type Content, type Markup } from "./html.js";
import { chart, page } from "./page.js";
import { delayChart, excerptView, overviewChart, sizeChart } from "./sim-charts.js";
import { decision } from "./sim-decision.js";
import { ratioOf, type SimSummary, type Traffic } from "./summary.js";
import type { Tally } from "./tally.js";
import { captureText, causeText, checkText, coreText, paceText } from "./terminal.js";

function headline(summary: SimSummary): Markup {
  const { best, latency } = summary;
  const figure = (name: string, value: string, detail: string): Markup =>
    html`<div>
      <dt>${name}</dt>
      <dd>${value} <small>${detail}</small></dd>
    </div>`;
  const bestRatio = `${best.isExact ? "" : "≈ "}${ratioText(best.ratio)}`;
  return html`<dl id="headline" class="columns">
    ${[
      figure("Frames in", formatCount(summary.framesIn), `${formatCount(summary.framesDropped)} dropped`),
      figure(
        "Frames out",
        formatCount(summary.framesOut),
        `${formatCount(summary.counters.coalesceEvents + (summary.counters.udpCoalesceEvents ?? 0))} of them merged`,
      ),
      figure("Coalescing ratio", ratioText(summary.ratio), "frames in for each frame out"),
      figure(
        "Best that the rules allow",
        bestRatio,
        `${formatCount(best.framesOut)} out with unlimited room and no timers`,
      ),
      latency !== null &&
        figure(
          "Median delay added",
          duration(latency.medianUs),
          `99th percentile ${duration(latency.p99Us)}, maximum ${duration(latency.maxUs)}`,
        ),
    ]}
  </dl>`;
}

function shareBar(part: number, all: number): Markup {
  const share = percent(part, all);
  return html`${share}<span class="bar" style="--share: ${share}"></span>`;
}

const TRAFFIC_COLUMNS: readonly Column<Traffic>[] = [
  { title: "Frames in", cell: (row) => formatCount(row.framesIn) },
  { title: "Frames out", cell: (row) => formatCount(row.framesOut) },
];

function reasonTable(summary: SimSummary): Markup {
  const columns: Column<SimSummary["reasons"][number]>[] = [
    { title: "Why", isText: true, cell: ({ reason }) => capitalised(REASONS[reason].meaning) },
    { title: "Rule", isText: true, cell: ({ reason }) => REASONS[reason].rule },
    ...TRAFFIC_COLUMNS,
    { title: "Share of frames out", cell: (row) => shareBar(row.framesOut, summary.framesOut) },
  ];
  return table("reasons", columns, summary.reasons);
}

function connectionTable(summary: SimSummary): Markup {
  const columns: Column<SimSummary["connections"][number]>[] = [
    { title: "Connection", isText: true, cell: (row) => row.connection },
    ...TRAFFIC_COLUMNS,
    { title: "Ratio", cell: (row) => ratioText(ratioOf(row)) },
    { title: "Bytes out", cell: (row) => size(row.bytesOut) },
    { title: "Share of frames in", cell: (row) => shareBar(row.framesIn, summary.framesIn) },
  ];
  return table("connections", columns, summary.connections);
}

function details(summary: SimSummary, tally: Tally): Content {
  const sizes = [
    chart("segments", "Frames out by the frames that they hold", [
      { config: sizeChart(tally.bySegments, "input frames in it") },
    ]),
    chart("bytes", "Frames out by length", [{ config: sizeChart(tally.byBytes, "bytes") }]),
  ];
  const excerpts = tally.excerpts.list.map((excerpt) => excerptView(excerpt, summary));
  return [
    section("Why units closed, or frames left alone", reasonTable(summary)),
    section(
      "Segments merging into units",
      note("Each row is a connection. Point at a frame out to see what it held and why it closed."),
      chart("timeline", "A stretch of the timeline", excerpts),
    ),
    section("Unit sizes", html`<div class="columns">${sizes}</div>`),
    summary.latency !== null &&
      section(
        "Delay added",
        note(
          "For each input frame: from its last beat in, to the first beat out of the frame that holds it.",
        ),
        chart("delay", "Delay by percentile", [{ config: delayChart(tally, summary.config.clockMhz) }]),
      ),
    section(
      "The whole run",
      chart("overview", "Frames in and out", [{ config: overviewChart(tally, summary) }]),
    ),
    summary.connections.length > 0 && section("Busiest connections", connectionTable(summary)),
  ];
}

/** The text of report.html. */
export function simPage(summary: SimSummary, tally: Tally): string {
  const pace = summary.engine === "model" ? "" : `, ${paceText(summary)}`;
  return page(`Coalescing ${basename(summary.capture.name)}`, [
    warningList(summary),
    note(`Capture: ${captureText(summary)}${pace}.`),
    note(`Core: ${coreText(summary)}.`),
    note(`Check: ${checkText(summary)}.`),
    summary.mainCause !== undefined && note(`Cause: ${causeText(summary.mainCause)}.`),
    headline(summary),
    summary.framesOut > 0 && details(summary, tally),
    summary.framesIn > 0 && decision(summary),
  ]);
}
