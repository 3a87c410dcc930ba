import { REASONS, type Reason } from "../../hdl/rsc/reasons.js";
import { duration, percent } from "./format.js";
import { lossText } from "./loss.js";
import type { RunFindings } from "./summary.js";
import { holdsCopies } from "./warnings.js";

type Run = Omit<RunFindings, "limit">;

/** Below this ratio, little merges. */
const LITTLE = 2;

/** The capture often shows why the core gave a reason. */
function behind(reason: Reason, framesOut: number, run: Run, protocol: string | undefined): string {
  const { capture, options, config } = run;
  const explains = (count = 0): boolean => 2 * count >= framesOut;
  const cut = !options.fillTruncated && explains(capture.truncated) && "the capture truncated the frames";
  const offload = explains(capture.alreadyMerged) && "TSO, GSO or GRO had already merged the frames";
  const copies = holdsCopies(capture) && "the capture holds copies of its packets";
  const obstacle = capture.obstacles.at(0);
  const causes: Partial<Record<Reason, string | false>> = {
    other: `the core found ${config.udp ? "nothing that it merges" : "no TCP"}: the traffic is mostly ${protocol}`,
    hiddenPorts:
      obstacle?.tunnelPort === undefined
        ? cut || `the core could not find the ports: ${obstacle?.why}`
        : `the core could not read the tunnel on port ${obstacle.tunnelPort}: ${obstacle.why}`,
    badLength: cut || offload,
    badChecksum: offload,
    lengthLimit: offload,
    udpLonger: offload,
    udpShorter: offload,
    ethernetMismatch: copies,
    tunnelMismatch: copies,
    udpTtl: copies,
    sequenceGap: copies,
    idleTimeout:
      capture.lateTurns !== undefined &&
      explains(capture.lateTurns.count) &&
      `the idle timeout ended before a connection's next segment, typically ${duration(capture.lateTurns.medianUs)} later`,
    flush: "the capture ended before the connection sent more",
  };
  return causes[reason] || REASONS[reason].meaning;
}

/** What most limits merging. `protocol` is the commonest among the frames that were not TCP. */
export function limitOf(run: Run, protocol: string | undefined): Pick<RunFindings, "limit" | "mainCause"> {
  const commonest = run.reasons.at(0);
  const limit =
    run.framesDropped > (commonest?.framesOut ?? 0)
      ? `the core lost ${lossText(run)}`
      : commonest &&
        `for ${percent(commonest.framesOut, run.framesOut)} of the frames out, ` +
          behind(commonest.reason, commonest.framesOut, run, protocol);
  return { limit, mainCause: run.ratio < LITTLE ? limit : undefined };
}
