import type { Reason } from "../../hdl/rsc/reasons.js";
import { bufferLimitsUnits } from "../capture/feed.js";
import type { Prospect } from "../capture/prospects.js";
import { counted, duration } from "./format.js";
import type { SimSummary } from "./summary.js";

export type Run = Pick<SimSummary, "capture" | "options" | "config">;

const LONGEST_TIMER_US = 10_000;
/** The advice on max-age leaves time for this many turns. */
const TURNS_IN_UNIT = 16;
const TO_NDIS = "--rules ndis, if the host can take units that cannot be cut back";

/** For when the idle timeout ends before a connection's turn comes again: timers that outlast most turns. */
function turnRemedy({ capture: { lateTurns }, config }: Run): string | undefined {
  if (!lateTurns) return undefined;
  const { idleTimeoutUs, maxAgeUs } = config.resetSettings;
  const idleUs = Math.ceil(1.1 * lateTurns.p90Us) + 1;
  const ageUs = Math.min(TURNS_IN_UNIT * idleUs, LONGEST_TIMER_US);
  const why =
    `the idle timeout of ${idleTimeoutUs} µs ends before a connection's turn comes again, ` +
    `typically after ${duration(lateTurns.medianUs)}`;
  if (idleUs > LONGEST_TIMER_US) return `--idle-timeout-us 0 --max-age-us 0, if the driver flushes: ${why}`;
  const age = maxAgeUs > 0 && maxAgeUs < ageUs ? ` --max-age-us ${ageUs}` : "";
  return `--idle-timeout-us ${idleUs}${age}, at the cost of delay: ${why}`;
}

/** Why this core cannot have the option that a prospect needs, if it cannot. */
export function barrierTo({ traffic }: Prospect, config: Run["config"]): string | undefined {
  if (traffic === "tunnels") return config.delivery === "virtio" ? "--delivery virtio" : undefined;
  return "shell" in config && config.shell ? "--shell" : undefined;
}

function optionRemedy({ capture: { prospects = [] }, config }: Run): string | undefined {
  const flags = prospects.flatMap((prospect) =>
    barrierTo(prospect, config) ? [] : prospect.flags.split(/ (?=--)/),
  );
  return [...new Set(flags)].join(" ") || undefined;
}

/** The setting that would make this reason rarer, if there is one. */
export function remedyFor(reason: Reason, run: Run): string | undefined {
  const { capture, options, config } = run;
  const settings = config.resetSettings;
  const isCut = capture.truncated > 0 && !options.fillTruncated;
  const mayLengthen = settings.maxUnitBytes < 65535 && `--max-unit-bytes above ${settings.maxUnitBytes}`;
  const remedies: Partial<Record<Reason, string | false>> = {
    other: optionRemedy(run) ?? (!config.ipv6 && "--ipv6, if these frames are IPv6"),
    udpNoChecksum: "--rules ndis, if the host is Windows",
    udpCount: config.delivery !== "virtio" && "--rules ndis, if the host is Windows",
    hiddenPorts: isCut && "a longer snap length",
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
    idleTimeout: turnRemedy(run) ?? `--idle-timeout-us above ${settings.idleTimeoutUs}, at the cost of delay`,
    groCwr: settings.rules === "gro" && TO_NDIS,
    maxAge: `--max-age-us above ${settings.maxAgeUs}, at the cost of delay`,
    tableFull: config.flows < 4096 && `--flows above ${config.flows}`,
    bufferShort: config.queueSize
      ? config.queueSize < 32768 && `--queue-size above ${config.queueSize}`
      : config.bufferKib < 8192 && `--buffer-kib above ${config.bufferKib}`,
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
  const remedy = common.map(({ reason }) => remedyFor(reason, summary)).find((text) => text !== undefined);
  // A unit that is closed for lack of room might have timed out anyway, and then more room alone would not help.
  const areTurnsLate = !isNearBest && 2 * (summary.capture.lateTurns?.count ?? 0) >= summary.framesOut;
  const remedies = new Set([optionRemedy(summary), remedy, areTurnsLate ? turnRemedy(summary) : undefined]);
  return [...remedies].filter(Boolean).join("; and ") || undefined;
}
