import { formatCount } from "../../tools/index.js";
import type { Prospect } from "../capture/prospects.js";
import { barrierTo, type Run } from "./advice.js";
import { counted, interfacesText } from "./format.js";

const LONGEST_MAX_FRAME = 16384;

function copiesWarning({ copies = 0, interfaces = [] }: Run["capture"]): string | false {
  if (copies === 0) return false;
  const start = `Frames were recorded on several interfaces, and each counts once: left out ${counted(copies, "duplicate")}`;
  if (interfaces.length === 1)
    return `${start}, going by how often most data repeats. To record each frame's interface, use tcpdump -y LINUX_SLL2.`;
  return `${start} on ${interfacesText(interfaces, "copies")}, and used ${interfacesText(interfaces, "kept")}. Choose with --interface.`;
}

function nothingKeptWarning({ to, direction = "both" }: Run["options"]): string {
  if (direction === "both")
    return `No frame is sent to ${to}. Run without --to, and the report lists the busiest connections.`;
  return `No frame${to === undefined ? "" : ` to ${to}`} has the direction "${direction}". Run without --direction.`;
}

function prospectWarning(prospect: Prospect, config: Run["config"]): string {
  const { traffic, flags, framesIn, framesOut, saved } = prospect;
  const barrier = barrierTo(prospect, config);
  const what =
    traffic === "udp"
      ? counted(framesIn, "UDP datagram")
      : `${counted(framesIn, "frame")} of TCP in VXLAN or Geneve`;
  return (
    `The capture holds ${what}, which ${flags} would merge into ${formatCount(framesOut)} at best: ` +
    `${counted(saved, "frame")} fewer out.${barrier ? ` That option does not go with ${barrier}.` : ""}`
  );
}

/** What in the capture makes the core look worse than it is, each with its remedy. */
export function captureWarnings(
  { capture, options, config }: Run,
  twoWay: { receiver: string; framesBack: number } | undefined,
): string[] {
  const ofAll = (count: number): string => `${formatCount(count)} of ${counted(capture.kept, "frame")}`;
  const offloadsOff = "with offloads off (ethtool -K INTERFACE tso off gso off gro off lro off)";
  const longerLimit =
    capture.longestFrame <= LONGEST_MAX_FRAME
      ? `Use --max-frame ${capture.longestFrame}, or capture`
      : "Capture";
  const { sent = 0, undirected = 0 } = capture;
  const hasDirection = (options.direction ?? "both") !== "both";
  const warnings = [
    capture.frames === 0 && "The capture holds no frames.",
    capture.frames > 0 && capture.kept === 0 && nothingKeptWarning(options),
    copiesWarning(capture),
    ...(capture.prospects ?? []).map((prospect) => prospectWarning(prospect, config)),
    capture.wrongChecksums > 0 &&
      !options.repairChecksums &&
      `Wrong checksums in ${ofAll(capture.wrongChecksums)}, which cannot merge. ` +
        "If the capturing host's checksum offload left them so, use --repair-checksums.",
    capture.truncated > 0 &&
      !options.fillTruncated &&
      `The snap length truncated ${ofAll(capture.truncated)}, which cannot merge. ` +
        "Use --fill-truncated to restore their length with zeros.",
    capture.alreadyMerged > 0 &&
      `TSO or GRO on the capturing host has already merged ${ofAll(capture.alreadyMerged)}: ` +
        `they are longer than the link carries. Capture again ${offloadsOff}.`,
    capture.overMaxFrame > 0 &&
      `The core drops ${ofAll(capture.overMaxFrame)} for being over max-frame ${config.maxFrame}; ` +
        `the longest has ${capture.longestFrame} bytes. ${longerLimit} again ${offloadsOff}.`,
    sent > 0 &&
      !hasDirection &&
      `The capturing host sent ${ofAll(sent)}, and a NIC merges only what it receives. Use --direction in.`,
    undirected > 0 &&
      hasDirection &&
      `The capture records no direction for ${ofAll(undirected)}, so --direction kept them. Use --to ADDRESS.`,
    twoWay !== undefined &&
      (!hasDirection || undirected > 0) &&
      options.to === undefined &&
      `The capture holds both directions, and a NIC receives only one: ${twoWay.receiver} sent ` +
        `${ofAll(twoWay.framesBack)}. Use --to ${twoWay.receiver} to keep what that host receives.`,
    capture.backwardTimeSteps > 0 &&
      `The timestamps go backwards ${counted(capture.backwardTimeSteps, "time")}; a step back adds no time.`,
    capture.shortenedGaps > 0 &&
      `The timestamps span too many days to count in cycles: ${counted(capture.shortenedGaps, "gap")} cut to 1 s.`,
  ];
  return warnings.filter((warning) => warning !== false);
}
