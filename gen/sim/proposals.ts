// What might help, going by what a run showed. Only a trial tells whether it does.
import { geometryOf, LARGEST_CAM, powerOfTwoAtLeast } from "../../hdl/rsc/geometry.js";
import { LONGEST_TIMEOUT_US } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import { bufferLimitsUnits, type FeedOptions } from "../../testbench/capture/feed.js";
import type { RunFindings } from "../../testbench/report/summary.js";
import { holdsCopies, holdsTwoWay } from "../../testbench/report/warnings.js";
import type { Config, Options } from "../config/index.js";
import { LARGEST_BUFFER_KIB } from "../config/schema.js";

/** Options to add to the command: for reading the capture, and for the core. */
export interface Change {
  readonly feed?: FeedOptions;
  readonly core?: Options;
}

const PORTS = { vxlan: "vxlanPort", geneve: "genevePort" } as const;
const BUFFER_FOR_WHOLE_UNITS = 128;
/** Half of what one of Linux's receive buffers holds, since the driver refills the ring late. */
const BYTES_PER_RING_ENTRY = 768;
/** Longer timers outlast half of the turns that came too late, or nine in ten, and let a unit last this many turns. */
const TIMER_STEPS = [
  { turn: "medianUs", turns: 4 },
  { turn: "p90Us", turns: 16 },
] as const;
/** What closes under this share of the frames out is not worth a trial. */
const NOTABLE_SHARE = 0.1;

export function isLimitedBy({ reasons, framesOut }: RunFindings, ...some: Reason[]): boolean {
  const closed = reasons.reduce((sum, row) => sum + (some.includes(row.reason) ? row.framesOut : 0), 0);
  return closed > NOTABLE_SHARE * framesOut;
}

function feedProposals({ capture, options }: RunFindings): (FeedOptions | false)[] {
  const { sent = 0, twoWay, kept } = capture;
  const holdsSent = options.direction === "both" && sent > 0 && sent < kept;
  // On a mirror of many hosts, the likeliest receiver is one among many.
  const isOneHost =
    twoWay !== undefined && holdsTwoWay(capture) && 2 * (twoWay.received + twoWay.framesBack) >= kept;
  return [
    holdsSent && { direction: "in" },
    holdsCopies(capture) && { dropCopies: true },
    !holdsSent && !holdsCopies(capture) && isOneHost && { to: twoWay.receiver },
    capture.truncated > 0 && !options.fillTruncated && { fillTruncated: true },
    capture.wrongChecksums > 0 && !options.repairChecksums && { repairChecksums: true },
  ];
}

function tunnelProposals({ capture, config }: RunFindings): (Options | false)[] {
  if (!config.tunnels) return [capture.tunnels.length > 0 && { tunnels: true }];
  return (["vxlan", "geneve"] as const).flatMap((kind): (Options | false)[] => {
    const [mine, other] = [PORTS[kind], PORTS[kind === "vxlan" ? "geneve" : "vxlan"]];
    const now = config.resetSettings;
    const port = capture.tunnels.find((row) => row.kind === kind)?.port ?? now[mine];
    return [
      port !== now[mine] && { tunnels: true, [mine]: port, ...(port === now[other] && { [other]: 0 }) },
      port === now[mine] &&
        capture.obstacles.some(({ tunnelPort }) => tunnelPort === port) && { tunnels: true, [mine]: 0 },
    ];
  });
}

/**
 * The host decides the rules, whether duplicate ACKs may be counted, and how long a unit may be.
 * So those are never proposed.
 */
function coreProposals(run: RunFindings, config: Config): (Options | false)[] {
  const { capture } = run;
  const isWireFrame = capture.alreadyMerged === 0 && config.shell === undefined;
  return [
    ...tunnelProposals(run),
    // Merging a tunnel's datagrams as plain UDP would only leave the host to cut them up again.
    !config.udp && capture.plainUdp > Math.max(1, capture.wrapperUdp) && { udp: true },
    !config.ipv6 && isLimitedBy(run, "other") && { ipv6: true },
    !config.timestamps && isLimitedBy(run, "tcpOptions") && { timestamps: true },
    isLimitedBy(run, "vlanLeftOut") && { vlanTags: config.vlanTags === 0 ? 1 : 2 },
    capture.overMaxFrame > 0 && isWireFrame && { maxFrame: capture.longestFrame },
    bufferLimitsUnits(config) && isLimitedBy(run, "lengthLimit") && { bufferKib: BUFFER_FOR_WHOLE_UNITS },
    isLimitedBy(run, "push") && { closeOnPsh: false },
  ];
}

/** What would mend the capture, or let the core merge more kinds of frame. */
export function mendingProposals(run: RunFindings, config: Config): Change[] {
  return [
    ...feedProposals(run).flatMap((feed) => (feed ? [{ feed }] : [])),
    ...coreProposals(run, config).flatMap((core) => (core ? [{ core }] : [])),
  ];
}

/** The shorter first. A timer that is off stays off. */
export function timerProposals(run: RunFindings): Change[] {
  if (!isLimitedBy(run, "idleTimeout", "maxAge")) return [];
  const { idleTimeoutUs: idle, maxAgeUs: age } = run.config.resetSettings;
  const late = run.capture.lateTurns;
  const isLate = late !== undefined && late.count > NOTABLE_SHARE * run.framesOut;
  const allowed = (us: number): number => Math.min(LONGEST_TIMEOUT_US, Math.ceil(us));
  return TIMER_STEPS.map(({ turn, turns }) => {
    const idleTimeoutUs = isLate ? allowed(1.1 * late[turn] + 1) : idle;
    return { core: { idleTimeoutUs, maxAgeUs: age && allowed(turns * Math.max(idleTimeoutUs, age / 2)) } };
  });
}

/** The sizes that hold this much at once, where the core's are smaller. They may be more than any core has. */
export function roomFor(config: Config, { units, bytes }: { units: number; bytes: number }): Change {
  // A large table is sure to take only half as many connections as it has entries.
  const flows =
    units > config.flows ? powerOfTwoAtLeast(units > LARGEST_CAM ? 2 * units : units) : config.flows;
  if (config.queueSize) {
    const queueSize = Math.max(config.queueSize, powerOfTwoAtLeast(units + bytes / BYTES_PER_RING_ENTRY));
    return { core: { flows, ...(queueSize > config.queueSize && { queueSize }) } };
  }
  const holds = (bufferKib: number): boolean => {
    const { openPageLimit, pageBytes } = geometryOf({ ...config, flows, bufferKib });
    return openPageLimit >= units + bytes / pageBytes;
  };
  let { bufferKib } = config;
  while (bufferKib <= LARGEST_BUFFER_KIB && !holds(bufferKib)) bufferKib *= 2;
  return { core: { flows, bufferKib } };
}
