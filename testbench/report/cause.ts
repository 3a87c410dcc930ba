import { REASONS, type Reason } from "../../hdl/rsc/reasons.js";
import { formatCount } from "../../tools/index.js";
import { counted, percent } from "./format.js";
import type { SimSummary } from "./summary.js";

/** Below this ratio, little merges. */
const LITTLE = 2;

/** The capture often shows why the core gave a reason. */
function behind(
  reason: Reason,
  framesOut: number,
  summary: SimSummary,
  protocol: string | undefined,
): string {
  const { capture, options } = summary;
  const explains = (count = 0): boolean => 2 * count >= framesOut;
  const cut = !options.fillTruncated && explains(capture.truncated) && "the capture truncated the frames";
  const offload = explains(capture.alreadyMerged) && "TSO or GRO had already merged the frames";
  const causes: Partial<Record<Reason, string | false>> = {
    other: `the core found no TCP${summary.config.udp ? " or UDP" : ""}: the traffic is mostly ${protocol}`,
    hiddenPorts: cut,
    badLength: cut || offload,
    lengthLimit: offload,
    sequenceGap:
      explains(capture.repeatedData) &&
      "the capture holds segments twice in a row (editcap -d removes exact copies; --direction in, forwarded ones)",
    flush: "the capture ended before the connection sent more",
  };
  return causes[reason] || REASONS[reason].meaning;
}

/** Why little merged, if so. `protocol` is the commonest among the frames that were not TCP. */
export function mainCause(summary: SimSummary, protocol: string | undefined): string | undefined {
  const { framesIn, framesOut, framesDropped, counters, config, reasons } = summary;
  if (framesIn === 0 || summary.ratio >= LITTLE) return undefined;
  if (framesDropped > (reasons.at(0)?.framesOut ?? 0)) {
    const why =
      2 * counters.lengthDrops >= framesDropped
        ? `empty or over max-frame ${config.maxFrame}`
        : "for lack of room";
    return `${formatCount(framesDropped)} of ${counted(framesIn, "frame")} dropped: ${why}`;
  }
  const [commonest] = reasons;
  const why = behind(commonest.reason, commonest.framesOut, summary, protocol);
  return `for ${percent(commonest.framesOut, framesOut)} of the frames out, ${why}`;
}
