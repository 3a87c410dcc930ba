import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { REASON_NAMES, REASONS, type Reason } from "../../hdl/rsc/reasons.js";
import { RULE_IDS, rulesOf, type Decision, type RuleId } from "../model/index.js";
import type { OutputFrame, RunSummary } from "../sim/types.js";
import { entriesInReach } from "../traffic/rivals.js";
import { mistakesOn } from "../sim/virtio/mistakes.js";
import type { Merge } from "./ledger.js";

/** Cases that no rule id or reason code tells apart from the plain ones. */
const CORNERS = [
  "everyAlignment",
  "largestUnit",
  "mostDuplicateAcks",
  "sequenceWrap",
  "zeroTcpChecksum",
  "zeroIpChecksum",
  "zeroUdpChecksum",
  "lengthDrops",
  "overflowDrops",
  "inputStall",
] as const;

// prettier-ignore
const VIRTIO_CORNERS = [
  "cut", "indexWrap", "transmitted", "everyMistake", "badFrameDrops", "notReadyDrops", "deviceReset",
] as const;

const QUEUE_CORNERS = ["everyQueue", "noBufferDrops"] as const;

export type Goal = RuleId | Reason | (typeof CORNERS | typeof VIRTIO_CORNERS | typeof QUEUE_CORNERS)[number];
export type Hits = Partial<Record<Goal, number>>;

export const GOAL_GROUPS: Readonly<Record<string, readonly Goal[]>> = {
  Rules: RULE_IDS,
  Reasons: REASON_NAMES,
  Corners: [...CORNERS, ...VIRTIO_CORNERS, ...QUEUE_CORNERS],
};
export const ALL_GOALS: readonly Goal[] = Object.values(GOAL_GROUPS).flat();

const isOf =
  (letter: string) =>
  (goal: Goal): boolean =>
    (goal in REASONS ? REASONS[goal as Reason].rule : goal).startsWith(letter);

/** The goals of an option that this core was built without. */
export function goalsLeftOut({ tunnels, udp, delivery, queuePairs = 1 }: Hardware): Goal[] {
  return [
    ...(tunnels ? [] : ALL_GOALS.filter(isOf("V"))),
    ...(udp ? [] : ALL_GOALS.filter(isOf("D"))),
    ...(tunnels || udp ? [] : ["zeroUdpChecksum" as const]),
    // Such a frame never leaves a virtio device.
    ...(delivery === "virtio" ? ["badFrame" as const] : VIRTIO_CORNERS),
    ...(queuePairs > 1 ? [] : QUEUE_CORNERS),
  ];
}

const SHORTEST_DATA_FRAME = 55;

/** The longest frame that this core can merge. */
export function largestUnitBytes(hardware: Hardware): number {
  return Math.min(geometryOf(hardware).unitBytesLimit, 14 + 4 * hardware.vlanTags + 65535);
}

function roomExcuses(hardware: Hardware): Partial<Record<Goal, string>> {
  const { flows, queueSize } = hardware;
  const tableFull = "the buffer is short before the table is full";
  if (queueSize !== undefined) return 4 * flows > queueSize ? { tableFull } : {};
  const { pageBytes, openPageLimit } = geometryOf(hardware);
  const mostOpenPages = flows * Math.ceil(largestUnitBytes(hardware) / pageBytes);
  const fewestPagesOfFullTable = entriesInReach(hardware) * Math.ceil(SHORTEST_DATA_FRAME / pageBytes);
  return {
    ...(fewestPagesOfFullTable > openPageLimit && { tableFull }),
    ...(mostOpenPages <= openPageLimit && { bufferShort: "the buffer holds a largest unit for every flow" }),
  };
}

/** The goals that this core cannot be asked to reach, each with the reason. */
export function excusesFor(hardware: Hardware): Partial<Record<Goal, string>> {
  const noTimestamps = "timestamps are left out";
  return {
    ...(!hardware.timestamps && { M4: noTimestamps, U9: noTimestamps, timestampMismatch: noTimestamps }),
    ...(hardware.vlanTags === 2 && { vlanLeftOut: "both VLAN tags are built in" }),
    ...roomExcuses(hardware),
    ...((hardware.queuePairs ?? 1) > 1 && { cut: "with several queues no frame waits for the driver" }),
    ...(hardware.ingress === "drop"
      ? { inputStall: "ingress is drop" }
      : { overflowDrops: "ingress is stall" }),
  };
}

export function addHits(total: Hits, more: Hits): void {
  for (const goal of ALL_GOALS) if (more[goal]) total[goal] = (total[goal] ?? 0) + more[goal];
}

/** Counts the goals that one run reaches. It is told only of what the RTL did and the checks accepted. */
export class Coverage {
  readonly hits: Hits = {};
  private readonly beatBytes: number;
  private readonly largestUnit: number;
  /** Pairs of an offset within a beat and a payload length of up to two beats. */
  private readonly alignments = new Set<number>();
  private readonly queues = new Set<number | undefined>();

  constructor(private readonly hardware: Hardware) {
    this.beatBytes = hardware.dataWidth / 8;
    this.largestUnit = largestUnitBytes(hardware);
  }

  decided(decision: Decision): void {
    for (const rule of rulesOf(decision)) this.hit(rule);
  }

  left({ reason, bytes, dupAckCount, queue }: OutputFrame, merge: Merge | undefined): void {
    this.hit(reason);
    this.queues.add(queue);
    // No frame's decision tells of these closes.
    const { rule } = REASONS[reason];
    if (rule.startsWith("T") && reason !== "push" && reason !== "disabled") this.hit(rule);
    if (!merge) return;

    const { unit, segments } = merge;
    if (bytes.length === this.largestUnit) this.hit("largestUnit");
    if (dupAckCount === 0xffff) this.hit("mostDuplicateAcks");
    const datagram = unit.isUdp ? unit : unit.outer;
    if (datagram?.tcpChecksum === 0xffff) this.hit("zeroUdpChecksum");
    if (unit.isUdp) return;
    if (unit.tcpChecksum === 0) this.hit("zeroTcpChecksum");
    if (unit.ipChecksum === 0) this.hit("zeroIpChecksum");
    if (segments[segments.length - 1].seq < unit.seq) this.hit("sequenceWrap");
    let offset = unit.payloadStart + segments[0].payloadBytes;
    for (let index = 1; index < segments.length; index++) {
      const length = segments[index].payloadBytes;
      if (length > 0 && length <= 2 * this.beatBytes) {
        this.alignments.add(length * this.beatBytes + (offset % this.beatBytes));
      }
      offset += length;
    }
  }

  ended({ stallCycles, host }: RunSummary): void {
    if (host?.indexWraps) this.hit("indexWrap");
    if (host?.framesTransmitted) this.hit("transmitted");
    if (host?.mistakesReported.length === mistakesOn(this.hardware).length) this.hit("everyMistake");
    if (this.queues.size > 1 && this.queues.size === this.hardware.queuePairs) this.hit("everyQueue");
    if (stallCycles > 0) this.hit("inputStall");
    if (this.alignments.size === 2 * this.beatBytes ** 2) this.hit("everyAlignment");
  }

  hit(goal: Goal): void {
    this.hits[goal] = (this.hits[goal] ?? 0) + 1;
  }
}
