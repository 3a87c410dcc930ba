import { formatCount } from "../../tools/index.js";
import { REASONS } from "../../hdl/rsc/reasons.js";
import { adviceLines, hostText } from "./advice.js";
import {
  counted,
  duration,
  hardwareText,
  interfacesText,
  percent,
  ratioText,
  rulesText,
  size,
  timersText,
} from "./format.js";
import { lossText } from "./loss.js";
import type { RunFindings, SimSummary } from "./summary.js";

const LABEL_COLUMNS = 9;
const NO_CLOCK = "not measured: the model has no clock";

export function captureText({ capture, options }: Pick<RunFindings, "capture" | "options">): string {
  const { kept, frames, copies = 0, interfaces = [], mirrored = {}, linkErrors = 0 } = capture;
  const chosen = [
    counted(kept, "frame"),
    (kept < frames || options.to !== undefined) && `of ${formatCount(frames)}`,
    options.direction === "in" && "received",
    options.direction === "out" && "sent",
    options.to !== undefined && `to ${options.to}`,
    (interfaces.length > 1 || (copies > 0 && !options.dropCopies)) &&
      kept > 0 &&
      `on ${interfacesText(interfaces, "kept")}`,
  ];
  const notes = [
    chosen.filter(Boolean).join(" "),
    size(capture.bytes),
    ...Object.entries(mirrored).map(([mirror, count]) => `${formatCount(count)} unwrapped from ${mirror}`),
    linkErrors > 0 && `${formatCount(linkErrors)} flagged bad for a link error`,
    options.dropCopies && `${formatCount(copies)} left out as copies`,
    options.repairChecksums && `checksums repaired in ${formatCount(capture.wrongChecksums)}`,
    options.fillTruncated && `${formatCount(capture.truncated)} filled`,
  ];
  return notes.filter(Boolean).join(", ");
}

export function coreText({ engine, config }: SimSummary): string {
  if (engine === "model") return `the golden model, with unlimited room and no timers; ${rulesText(config)}`;
  return `${hardwareText(config)}; ${rulesText(config)}, ${timersText(config.resetSettings)}`;
}

export const paceText = ({ options, config }: Pick<SimSummary, "options" | "config">): string =>
  options.pace === "capture" ? "at the capture's own pace" : `back to back at ${config.linkGbps} Gb/s`;

export function checkText({ engine }: SimSummary): string {
  if (engine === "model") return "no Verilog was run (--engine model)";
  return "every byte and metadata field from the Verilog matches the golden model";
}

export const causeText = (mainCause: string): string => `little merges: ${mainCause}`;

function cyclesText(summary: SimSummary): string {
  const { cycles, stallCycles, config } = summary;
  const time = duration(cycles / config.clockMhz);
  return `${formatCount(cycles)} (${time}) ${paceText(summary)}, ${formatCount(stallCycles)} with the input stalled`;
}

function delayText({ latency }: SimSummary): string {
  if (!latency) return "none: no frame left";
  const { medianUs, p99Us, maxUs } = latency;
  return `median ${duration(medianUs)}, 99th percentile ${duration(p99Us)}, maximum ${duration(maxUs)}`;
}

function reasonsText({ reasons, framesOut }: SimSummary): string {
  const shares = reasons.map((row) => `${percent(row.framesOut, framesOut)} ${REASONS[row.reason].meaning}`);
  return shares.slice(0, 2).join("; ") || "none";
}

/** What the terminal gets. */
export function summaryLines(summary: SimSummary, files: readonly string[]): string[] {
  const { framesIn, framesOut, framesDropped, best } = summary;
  const isTimed = summary.engine !== "model";
  const bestText = `${best.isExact ? "" : "about "}${ratioText(best.ratio)} (${formatCount(best.framesOut)} out)`;
  const loss = lossText(summary);
  const rows = {
    ...(loss && { LOST: loss }),
    Capture: `${summary.capture.name}: ${captureText(summary)}`,
    Core: coreText(summary),
    Frames: `${formatCount(framesIn)} in, ${formatCount(framesOut)} out, ${formatCount(framesDropped)} dropped`,
    Ratio: `${ratioText(summary.ratio)}; the best that the rules allow is ${bestText}`,
    Cycles: isTimed ? cyclesText(summary) : NO_CLOCK,
    Delay: isTimed ? delayText(summary) : NO_CLOCK,
    ...(summary.mainCause ? { Cause: causeText(summary.mainCause) } : { Closed: reasonsText(summary) }),
    Host: hostText(summary.host),
    Check: checkText(summary),
    Files: files.join(", ") || "none",
    Generate: summary.command,
    Try: adviceLines(summary),
  };
  return Object.entries(rows).flatMap(([label, lines]) => labelled(label, lines));
}

export const labelled = (label: string, lines: string | readonly string[]): string[] =>
  [lines].flat().map((line, index) => (index === 0 ? label : "").padEnd(LABEL_COLUMNS) + line);
