import { formatCount } from "../../tools/index.js";
import type { CaptureFacts } from "../capture/feed.js";
import { counted, interfacesText } from "./format.js";
import { lossWarning } from "./loss.js";
import type { RunFindings, WarningCode } from "./summary.js";

type Run = Omit<RunFindings, "warnings" | "warningCodes" | "limit">;
type Text = string | false;

/** Under these shares of the frames, copies and a second direction change little, and may be chance. */
const NOTABLE = { copies: 0.05, twoWay: 0.01 };

const ofAll = (count: number, { kept }: CaptureFacts): string =>
  `${formatCount(count)} of ${counted(kept, "frame")}`;

export const holdsCopies = ({ repeatedData = 0, sampled = 0 }: CaptureFacts): boolean =>
  repeatedData > Math.max(1, NOTABLE.copies * sampled);

export const holdsTwoWay = ({ twoWay, kept }: CaptureFacts): boolean =>
  twoWay !== undefined && twoWay.framesTo + twoWay.framesBack >= NOTABLE.twoWay * kept;

function copiesWarnings({ capture, options }: Run): Text[] {
  const { copies = 0, interfaces = [], repeatedData = 0, sampled = 0, kept } = capture;
  const start = `Frames were recorded on several interfaces, and each counts once: left out ${counted(copies, "duplicate")}`;
  return [
    copies > 0 &&
      !options.dropCopies &&
      (interfaces.length === 1
        ? `${start}, going by how often most data repeats. To record each frame's interface, use tcpdump -y LINUX_SLL2.`
        : `${start} on ${interfacesText(interfaces, "copies")}, and used ${interfacesText(interfaces, "kept")}. Choose with --interface.`),
    holdsCopies(capture) &&
      `The capture holds packets more than once, so the ratio is wrong: ${formatCount(repeatedData)} of ` +
        `${sampled < kept ? "the first " : ""}${counted(sampled, "frame")} are copies, recorded at another layer, ` +
        "in another VLAN or outside a tunnel. Use --drop-copies.",
  ];
}

function directionWarnings({ capture, options }: Run): Text[] {
  const { sent = 0, twoWay } = capture;
  return [
    sent > 0 &&
      (options.direction ?? "both") === "both" &&
      `The capturing host sent ${ofAll(sent, capture)}, and a NIC merges only what it receives. Use --direction in.`,
    twoWay !== undefined &&
      holdsTwoWay(capture) &&
      `The capture holds both directions, and a NIC receives only one: ${twoWay.receiver} sent ` +
        `${ofAll(twoWay.framesBack, capture)}. Use --to ${twoWay.receiver} to keep what that host receives.`,
  ];
}

/** The flag that stops a core from taking this port for a tunnel's. */
const portFlagOf = (port: number, { config }: Run): string =>
  port === config.resetSettings.vxlanPort ? "--vxlan-port" : "--geneve-port";

function tunnelWarnings(run: Run): Text[] {
  return run.capture.obstacles.map(
    ({ tunnelPort, frames, why }) =>
      tunnelPort !== undefined &&
      `The core cannot read the tunnel on port ${tunnelPort} in ${ofAll(frames, run.capture)}: ${why} (rule V1). ` +
        "Each closes every open unit, so --tunnels makes other traffic merge worse. " +
        `Use ${portFlagOf(tunnelPort, run)} 0 to let them pass.`,
  );
}

function nothingKeptWarning({ to, direction = "both" }: Run["options"]): string {
  if (direction === "both")
    return `No frame is sent to ${to}. Run without --to, and the report lists the busiest connections.`;
  return `No frame${to === undefined ? "" : ` to ${to}`} has the direction "${direction}". Run without --direction.`;
}

/** Lost frames first; then what in the capture makes the figures wrong. Each has its remedy, and a code for scripts. */
export function warningsOf(
  run: Run,
  fromReader: readonly string[],
): Pick<RunFindings, "warnings" | "warningCodes"> {
  const { capture, options } = run;
  const { undirected = 0 } = capture;
  const byCode: Record<WarningCode, readonly Text[]> = {
    dropped: [lossWarning(run)],
    incomplete: fromReader,
    empty: [
      capture.frames === 0 && "The capture holds no frames.",
      capture.frames > 0 && capture.kept === 0 && nothingKeptWarning(options),
    ],
    copies: copiesWarnings(run),
    wrongChecksums: [
      capture.wrongChecksums > 0 &&
        !options.repairChecksums &&
        `Wrong checksums in ${ofAll(capture.wrongChecksums, capture)}, which cannot merge. ` +
          "If the capturing host's checksum offload left them so, use --repair-checksums.",
    ],
    truncated: [
      capture.truncated > 0 &&
        !options.fillTruncated &&
        `The snap length or a mirror truncated ${ofAll(capture.truncated, capture)}, which cannot merge. ` +
          "Use --fill-truncated to restore their length with zeros.",
    ],
    alreadyMerged: [
      capture.alreadyMerged > 0 &&
        `TSO, GSO or GRO on the capturing host has already merged ${ofAll(capture.alreadyMerged, capture)}: ` +
          "they are longer than the link carries, so the ratio is too low. Capture again with offloads off " +
          "(ethtool -K INTERFACE tso off gso off gro off lro off tx-udp-segmentation off).",
    ],
    unreadableTunnel: tunnelWarnings(run),
    bothDirections: directionWarnings(run),
    noDirection: [
      undirected > 0 &&
        (options.direction ?? "both") !== "both" &&
        `The capture records no direction for ${ofAll(undirected, capture)}, so --direction kept them. Use --to ADDRESS.`,
    ],
    timestamps: [
      capture.backwardTimeSteps > 0 &&
        `The timestamps go backwards ${counted(capture.backwardTimeSteps, "time")}; a step back adds no time.`,
      capture.shortenedGaps > 0 &&
        `The timestamps span too many days to count in cycles: ${counted(capture.shortenedGaps, "gap")} cut to 1 s.`,
    ],
  };
  const textOf = (code: WarningCode): string => byCode[code].filter(Boolean).join(" ");
  const warningCodes = (Object.keys(byCode) as WarningCode[]).filter(textOf);
  return { warnings: warningCodes.map(textOf), warningCodes };
}
