import { formatCount } from "../../tools/index.js";
import type { DropCause } from "../sim/types.js";
import { counted, percent } from "./format.js";
import type { RunFindings } from "./summary.js";

type Run = Pick<RunFindings, "framesIn" | "framesDropped" | "drops" | "capture" | "options" | "config">;

export const LONGEST_MAX_FRAME = 16384;

function causeOf(cause: DropCause, { capture, config }: Run): string {
  const drain = config.delivery === "virtio" ? "the card wrote them to host memory" : "the core took them";
  const causes: Record<DropCause, string> = {
    overflowDrops: `frames came faster than ${drain}, and the frame FIFO overflowed`,
    lengthDrops:
      capture.overMaxFrame > 0
        ? `frames were over max-frame ${config.maxFrame}; the longest has ${formatCount(capture.longestFrame)} bytes`
        : "frames were empty, or did not fit the host's buffers",
    badFrameDrops: "the capture flags frames as bad, and the card drops those",
    notReadyDrops: "the driver had not started the card",
    noBufferDrops: "a receive queue had run out of buffers",
    deviceReset: "the card was reset",
  };
  return causes[cause];
}

function remedyOf(cause: DropCause, { capture, options }: Run): string | false {
  if (cause === "overflowDrops") {
    const pace =
      options.pace === "capture" ? "" : " To send the frames as they were recorded, use --pace capture.";
    return `Raise --clock-mhz or --data-width; or, for short bursts, --frame-fifo-kib. If the source can wait, use --ingress stall.${pace}`;
  }
  const mayFit = capture.overMaxFrame > 0 && capture.longestFrame <= LONGEST_MAX_FRAME;
  return (
    cause === "lengthDrops" &&
    mayFit &&
    `If the link carries such frames, use --max-frame ${capture.longestFrame}.`
  );
}

/** How many frames were lost, and why. Nothing, if none was. */
export function lossText(run: Run): string | undefined {
  const { framesIn, framesDropped, drops } = run;
  if (framesDropped === 0) return undefined;
  const causes = drops.map(
    ({ cause, frames }) => `${causeOf(cause, run)}${drops.length > 1 ? ` (${formatCount(frames)})` : ""}`,
  );
  return `${formatCount(framesDropped)} of ${counted(framesIn, "frame")} (${percent(framesDropped, framesIn)}): ${causes.join("; ")}`;
}

export function lossWarning(run: Run): string | false {
  const remedies = run.drops.map(({ cause }) => remedyOf(cause, run));
  return run.framesDropped > 0 && [`The core lost ${lossText(run)}.`, ...remedies].filter(Boolean).join(" ");
}
