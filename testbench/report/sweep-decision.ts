import { formatCount } from "../../tools/index.js";
import { adviceLines } from "./advice.js";
import { counted, duration, ratioText, roomText, timersText } from "./format.js";
import { bestRatio, sameTimers, type CoreArea, type SweepPoint, type SweepSummary } from "./sweep-summary.js";

/** Ratios within this share of each other count as equal. */
const NEAR = 0.95;

interface Decision {
  readonly Choice: string;
  readonly Size: string;
  readonly Timers?: string;
  readonly Limit?: string;
  readonly Area: string;
  readonly Try?: readonly string[];
  readonly Generate: string;
}

const pointText = (point: SweepPoint): string =>
  `${counted(point.flows, "flow")}, ${roomText(point)}, ${timersText(point)}`;

const resultText = ({ ratio, latency }: SweepPoint): string =>
  `ratio ${ratioText(ratio)}${latency ? `, 99% of frames within ${duration(latency.p99Us)}` : ""}`;

export function lossAmong({ points, choice }: SweepSummary): string | undefined {
  const losses = points.map(({ framesDropped }) => framesDropped).filter(Boolean);
  if (losses.length === 0) return undefined;
  return (
    `frames were lost at ${losses.length} of ${counted(points.length, "point")}, up to ` +
    `${formatCount(Math.max(...losses))} of ${formatCount(choice.framesIn)}; the choice loses ${formatCount(choice.framesDropped)}`
  );
}

function sizeText({ points, choice }: SweepSummary): string {
  const sizes = points.filter((point) => sameTimers(point, choice));
  if (sizes.length === 1) return "only one size was tried";
  const [least, most] = [Math.min(...sizes.map(({ ratio }) => ratio)), bestRatio(sizes)];
  if (least >= NEAR * most)
    return "size does not limit merging: with these timers all sizes merge alike, so this is the smallest";
  return `with these timers the sizes give ${ratioText(least)} to ${ratioText(most)}; this is the smallest within 5% of the best`;
}

function timersVerdict({ points, choice, maxDelayUs }: SweepSummary): string | undefined {
  if (points.every((point) => sameTimers(point, choice))) return undefined;
  const [best] = points.toSorted((a, b) => b.ratio - a.ratio);
  const budget = `--max-delay-us ${maxDelayUs}`;
  if ((choice.latency?.p99Us ?? 0) > maxDelayUs) return `no timers keep within ${budget}; these come nearest`;
  if (choice.ratio >= NEAR * best.ratio) return "no other timers merge much more";
  const isLate = (best.latency?.p99Us ?? 0) > maxDelayUs;
  return `${pointText(best)} would give ${resultText(best)}${isLate ? `, which is over ${budget}` : ""}`;
}

const cellsText = ({ luts, flipFlops, blockRamKib, family }: CoreArea): string =>
  `${formatCount(luts)} LUTs, ${formatCount(flipFlops)} flip-flops and ${blockRamKib} KiB of block RAM on ${family}`;

function areaText({ area, largerCore }: SweepSummary): string {
  if (area) return cellsText(area);
  const missing = "this core's area has not been measured; --synth does that";
  if (!largerCore) return missing;
  const { point } = largerCore;
  return `${missing}. With ${counted(point.flows, "flow")} and ${roomText(point)} it takes ${cellsText(largerCore.area)}`;
}

/** The choice and the reasons for it, by their labels. */
export function decisionOf(summary: SweepSummary): Decision {
  const { choice, limit, best, advice } = summary;
  const timers = timersVerdict(summary);
  return {
    Choice: `${pointText(choice)}: ${resultText(choice)}`,
    Size: sizeText(summary),
    ...(timers && { Timers: timers }),
    ...(limit && { Limit: `${limit}; the rules allow a ratio of ${ratioText(best.ratio)}` }),
    Area: areaText(summary),
    ...(advice.length > 0 && { Try: adviceLines(summary) }),
    Generate: summary.command,
  };
}
