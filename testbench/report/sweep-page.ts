import { basename } from "node:path";
import { capitalised, counted, duration, ratioText, roomText, rulesText, timersText } from "./format.js";
import {
  flagsWhole,
  html,
  note,
  section,
  table,
  textBox,
  warningList,
  type Content,
  type Markup,
} from "./html.js";
import { axis, chart, COLOURS, page } from "./page.js";
import { decisionOf, lossAmong } from "./sweep-decision.js";
import { sameTimers, type SweepPoint, type SweepSummary } from "./sweep-summary.js";
import { shownColumns } from "./sweep-table.js";
import { captureText, paceText } from "./terminal.js";

interface Measure {
  readonly id: string;
  readonly title: string;
  readonly of: (point: SweepPoint) => number | undefined;
}

/** A line joins the points that differ only in what drives the cost. That may tag each point. */
interface Cost extends Measure {
  readonly line: (point: SweepPoint) => string;
  readonly tag?: (point: SweepPoint) => string;
}

const flowsText = ({ flows }: SweepPoint): string => counted(flows, "flow");

const RATIO: Measure = { id: "ratio", title: "coalescing ratio", of: (point) => point.ratio };
const DELAY: Measure = {
  id: "delay",
  title: "delay, 99th percentile (µs)",
  of: (point) => point.latency?.p99Us,
};

const BY_TIMERS: Cost = { ...DELAY, line: (point) => `${flowsText(point)}, ${roomText(point)}` };

function costs({ family, choice }: SweepSummary): Cost[] {
  // Without synthesis the axis itself says what a tag would.
  const logic = { id: "logic", line: roomText, ...(family && { tag: flowsText }) };
  const memory = { id: "memory", line: flowsText, ...(family && { tag: roomText }) };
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

function plot(points: readonly SweepPoint[], choice: SweepPoint, measure: Measure, cost: Cost): Markup {
  const place = (point: SweepPoint): object => ({ x: cost.of(point), y: measure.of(point) });
  const describe = (point: SweepPoint): string =>
    `${flowsText(point)}, ${roomText(point)}, ${timersText(point)}: ratio ${ratioText(point.ratio)}` +
    (point.latency ? `, 99% within ${duration(point.latency.p99Us)}` : "");
  // Points with the same tag lie above each other, so the highest carries it for all.
  const highestFirst = points.toSorted((a, b) => (measure.of(b) ?? 0) - (measure.of(a) ?? 0));
  const tagOf = (point: SweepPoint): string | undefined =>
    highestFirst.find((other) => cost.tag?.(other) === cost.tag?.(point)) === point
      ? cost.tag?.(point)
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
    label: "the choice",
    data: [{ ...place(choice), note: "the choice" }],
    pointRadius: 9,
    borderWidth: 2,
    borderColor: "#888",
    backgroundColor: "transparent",
  };
  const scales = {
    x: axis(cost.title, { beginAtZero: cost.tag === undefined, grace: "5%" }),
    y: axis(measure.title, { beginAtZero: true, grace: "10%" }),
  };
  return chart(`${measure.id}-${cost.id}`, `${measure.title} against ${cost.title}`, [
    { height: 300, config: { type: "scatter", data: { datasets: [...lines, ring] }, options: { scales } } },
  ]);
}

function decision(summary: SweepSummary): Content {
  const { Generate, Try = [], ...reasons } = decisionOf(summary);
  return [
    html`<div id="choice">
      ${Object.entries(reasons).map(([label, text]) => html`<p><b>${label}:</b> ${text}.</p>`)}
    </div>`,
    textBox("command", "To generate it:", flagsWhole(Generate)),
    Try.length > 0 && textBox("advice", "Options to add to the sweep:", Try.join("\n")),
  ];
}

/** The text of sweep.html. */
export function sweepPage(summary: SweepSummary): string {
  const { config, points, choice } = summary;
  const sizes = points.filter((point) => sameTimers(point, choice));
  const varied = costs(summary).filter((cost) => new Set(sizes.map(cost.of)).size > 1);
  const shown = varied.length > 0 ? varied : costs(summary);
  const bySize = (measure: Measure): Markup =>
    html`<div class="columns">${shown.map((cost) => plot(sizes, choice, measure, cost))}</div>`;
  const loss = choice.framesDropped === 0 && lossAmong(summary);
  return page(`Cores for ${basename(summary.capture.name)}`, [
    loss && html`<p id="loss" role="alert">${capitalised(loss)}.</p>`,
    warningList(summary),
    note(`Capture: ${captureText(summary)}, ${paceText(summary)}.`),
    note(`Core: ${config.dataWidth} bits at ${config.clockMhz} MHz; ${rulesText(config)}.`),
    section("What to generate", decision(summary)),
    section(
      "Ratio against delay",
      note("Each line is one size of core. Its points are the timers that were tried."),
      plot(points, choice, RATIO, BY_TIMERS),
    ),
    section(
      "Ratio and delay against size",
      note(
        `With ${timersText(choice)}.${summary.family ? "" : " Run with --synth to plot against LUTs and block RAM."}`,
      ),
      bySize(RATIO),
      bySize(DELAY),
    ),
    section("All points", table("points", shownColumns(summary), points)),
  ]);
}
