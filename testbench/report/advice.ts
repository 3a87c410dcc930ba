import { formatCount } from "../../tools/index.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import { bufferLimitsUnits } from "../capture/feed.js";
import { counted } from "./format.js";
import type { SimSummary } from "./summary.js";

type Run = Pick<SimSummary, "capture" | "options" | "config">;

const LONGEST_MAX_FRAME = 16384;
const TO_NDIS = "--rules ndis, if the host can take units that cannot be cut back";

/** The setting that would make this reason rarer, if there is one. */
export function remedyFor(reason: Reason, { capture, options, config }: Run): string | undefined {
  const settings = config.resetSettings;
  const isCut = capture.truncated > 0 && !options.fillTruncated;
  const mayLengthen = settings.maxUnitBytes < 65535 && `--max-unit-bytes above ${settings.maxUnitBytes}`;
  const remedies: Partial<Record<Reason, string | false>> = {
    other: !config.ipv6 && "--ipv6, if these frames are IPv6",
    badLength: isCut && "--fill-truncated",
    badChecksum: "--repair-checksums, if the capturing host's offload left them wrong",
    tcpOptions: !config.timestamps && "--timestamps",
    vlanLeftOut: `--vlan-tags above ${config.vlanTags}`,
    lengthLimit: bufferLimitsUnits(config) ? `--buffer-kib above ${config.bufferKib}` : mayLengthen,
    pureAck:
      settings.dupAcks === "individual" &&
      100 * capture.repeatedAcks >= capture.kept &&
      `--dup-acks count, for ${counted(capture.repeatedAcks, "repeated ACK")} (but NDIS then turns RSC off)`,
    groAck: TO_NDIS,
    groHeader: TO_NDIS,
    groLonger: TO_NDIS,
    groShorter: TO_NDIS,
    groPush: TO_NDIS,
    groId: TO_NDIS,
    idleTimeout: `--idle-timeout-us above ${settings.idleTimeoutUs}, at the cost of delay`,
    maxAge: `--max-age-us above ${settings.maxAgeUs}, at the cost of delay`,
    tableFull: config.flows < 256 && `--flows above ${config.flows}`,
    bufferShort: config.bufferKib < 8192 && `--buffer-kib above ${config.bufferKib}`,
    push: "--no-close-on-psh",
  };
  return remedies[reason] || undefined;
}

/** The remedy for the commonest reason that has one, unless it is rare and the run is near the best case. */
export function bestRemedy(summary: SimSummary): string | undefined {
  const isNearBest = summary.ratio >= 0.95 * summary.best.ratio;
  const common = summary.reasons.filter(
    ({ framesOut }) => !isNearBest || 10 * framesOut >= summary.framesOut,
  );
  return common.map(({ reason }) => remedyFor(reason, summary)).find((remedy) => remedy !== undefined);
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
  const warnings = [
    capture.frames === 0 && "The capture holds no frames.",
    capture.frames > 0 &&
      capture.kept === 0 &&
      `No frame is sent to ${options.to}. Run without --to, and the report lists the busiest connections.`,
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
    twoWay !== undefined &&
      options.to === undefined &&
      `The capture holds both directions, and a NIC receives only one: ${twoWay.receiver} sent ` +
        `${ofAll(twoWay.framesBack)}. Use --to ${twoWay.receiver} to keep what that host receives.`,
    capture.backwardTimeSteps > 0 &&
      `The timestamps go backwards ${counted(capture.backwardTimeSteps, "time")}; those frames follow with no gap.`,
    capture.shortenedGaps > 0 &&
      `The timestamps span too many days to count in cycles: ${counted(capture.shortenedGaps, "gap")} cut to 1 s.`,
  ];
  return warnings.filter((warning) => warning !== false);
}
