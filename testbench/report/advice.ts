import { formatCount } from "../../tools/index.js";
import { counted, duration, ratioText } from "./format.js";
import { INTERRUPT_GAP_US } from "./interrupts.js";
import type { Advice, HostLoad, SimSummary, TrialPart } from "./summary.js";

export const ESTIMATE = "estimated by the model, not run in the Verilog";

export const partText = ({ frames, isWhole }: TrialPart): string =>
  isWhole ? "the whole capture" : `the first ${counted(frames, "frame")}`;

export function noAdviceText({ triedOn }: Pick<SimSummary, "triedOn">): string {
  return triedOn
    ? `no option gains enough for its cost on ${partText(triedOn)}`
    : "nothing was tried (--no-advice)";
}

/** What it gave, beside what the same frames give without it. */
export function gainText(advice: Advice, part: TrialPart): string {
  const { framesIn, framesOut, framesDropped, ratio, delayP99Us, engine } = advice;
  const beside = (now: string): string => (part.isWhole ? `now ${now}` : `now ${now} on ${partText(part)}`);
  return [
    `${formatCount(framesIn)} in, ${formatCount(framesOut)} out, ratio ${ratioText(ratio)} (${beside(ratioText(part.ratio))})`,
    framesDropped > 0 && `${formatCount(framesDropped)} lost`,
    delayP99Us !== null &&
      `99% of frames within ${duration(delayP99Us)}${part.delayP99Us === null ? "" : ` (now ${duration(part.delayP99Us)})`}`,
    engine === "timed model" && ESTIMATE,
    engine === "model" && "with unlimited room and no timers",
  ]
    .filter(Boolean)
    .join("; ");
}

/** Two lines for each piece of advice. */
export function adviceLines({ advice, triedOn }: Pick<SimSummary, "advice" | "triedOn">): string[] {
  if (!triedOn || advice.length === 0) return [noAdviceText({ triedOn })];
  return advice.flatMap((row) => [row.flags.join(" "), `  ${gainText(row, triedOn)}`]);
}

export function interruptsMethod({ interrupts }: HostLoad): string {
  if (!interrupts) return "not counted: the model has no clock";
  if (!interrupts.drivenOn) return `moderated to one in ${INTERRUPT_GAP_US} µs`;
  return `taken by the simulated driver on ${partText(interrupts.drivenOn)}`;
}

export function hostText(host: HostLoad): string {
  const { frames, interrupts } = host;
  const load = (side: "with" | "without"): string =>
    counted(frames[side], "frame") + (interrupts ? ` and ${counted(interrupts[side], "interrupt")}` : "");
  return `${load("with")} with merging, ${load("without")} without (interrupts ${interruptsMethod(host)})`;
}
