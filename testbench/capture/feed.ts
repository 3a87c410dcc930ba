import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import { classify, type Classified, type InputFrame, type Segment } from "../model/index.js";
import type { Step } from "../sim/types.js";
import { sentTo } from "./address.js";
import { BestCase } from "./best.js";
import { Pacer, type Pace } from "./pace.js";
import { PremergedCounter } from "./premerged.js";
import type { CapturedFrame } from "./reader.js";
import { RecentMap } from "./recent-map.js";
import { filled, hasWrongChecksum, repairIpChecksum, repairTcpChecksum } from "./repair.js";

export interface LinkedCore extends CoreParams {
  readonly linkGbps: number;
}

/** How a capture becomes the core's input. */
export interface FeedOptions {
  /** Back to back at link-gbps (the default), or as the timestamps say. */
  readonly pace?: Pace;
  /** Keeps only the frames sent to these addresses: IPv4, IPv6 or MAC, with commas between. */
  readonly to?: string;
  /** Corrects the IPv4 and TCP checksums of TCP segments. */
  readonly repairChecksums?: boolean;
  /** Restores frames that the snap length cut, with zeros and a TCP checksum to match. */
  readonly fillTruncated?: boolean;
}

/** What the capture held. All but `frames` count only the frames that `to` kept. */
export interface CaptureFacts {
  readonly frames: number;
  readonly kept: number;
  readonly bytes: number;
  readonly wrongChecksums: number;
  readonly truncated: number;
  readonly alreadyMerged: number;
  readonly overMaxFrame: number;
  readonly longestFrame: number;
  /** Pure ACKs that follow one with the same ACK number: what dup-acks count would merge. */
  readonly repeatedAcks: number;
  readonly backwardTimeSteps: number;
  readonly shortenedGaps: number;
}

const DEFAULT_UNIT_BYTES = 65535;
const REMEMBERED_ACKS = 4096;

/** The configuration's settings, with coalescing switched on. */
export const runSettings = (core: CoreParams): Settings => ({
  ...core.resetSettings,
  enableIpv4: true,
  enableIpv6: true,
});

/** Whether it is the buffer, and not the user or the rules, that limits the length of a unit. */
export function bufferLimitsUnits(core: CoreParams): boolean {
  const { maxUnitBytes } = core.resetSettings;
  return maxUnitBytes < DEFAULT_UNIT_BYTES && maxUnitBytes === geometryOf(core).unitBytesLimit;
}

/** Turns captured frames into steps for the core, and notes on the way what is odd about them. */
export class Feed {
  readonly best: BestCase;
  /** The timestamps of the first frame that had one, and of the latest. */
  firstTimeNs: bigint | undefined;
  latestTimeNs = 0n;
  private readonly counts = {
    frames: 0,
    kept: 0,
    bytes: 0,
    wrongChecksums: 0,
    truncated: 0,
    overMaxFrame: 0,
    longestFrame: 0,
    repeatedAcks: 0,
  };
  private readonly premerged = new PremergedCounter();
  private readonly lastPureAcks = new RecentMap<number>(REMEMBERED_ACKS);
  private readonly pacer: Pacer;
  private readonly keeps: (frame: Uint8Array) => boolean;

  constructor(
    private readonly core: LinkedCore,
    private readonly options: FeedOptions,
  ) {
    this.pacer = new Pacer(options.pace ?? "line-rate", core);
    this.keeps = options.to === undefined ? () => true : sentTo(options.to);
    const unlimited = bufferLimitsUnits(core) ? { maxUnitBytes: DEFAULT_UNIT_BYTES } : {};
    this.best = new BestCase(core, { ...runSettings(core), ...unlimited });
  }

  get facts(): CaptureFacts {
    return {
      ...this.counts,
      alreadyMerged: this.premerged.count,
      backwardTimeSteps: this.pacer.backwardSteps,
      shortenedGaps: this.pacer.shortenedGaps,
    };
  }

  /** Nothing, for a frame that `to` leaves out. May change the frame's bytes. */
  stepFor(captured: CapturedFrame): Step | undefined {
    const { number, timeNs, missingBytes } = captured;
    const isFilled = missingBytes > 0 && this.options.fillTruncated === true;
    const bytes = isFilled ? filled(captured) : captured.bytes;
    const frame = { number, bytes, user: 0n, id: 0n };
    const found = classify(frame, this.core);
    const segment = found.class === "C2" ? undefined : found.segment;
    this.counts.frames++;
    if (segment) this.premerged.noteHandshake(segment);
    if (!this.keeps(captured.bytes)) return undefined;

    if (segment) this.premerged.judge(segment, captured.bytes.length + missingBytes);
    const mended = this.mend(frame, found, isFilled);
    this.best.add(frame, mended);
    if (mended.class === "C4") this.noteAck(mended.segment);
    this.count(bytes.length, missingBytes);
    this.firstTimeNs ??= timeNs;
    this.latestTimeNs = timeNs ?? this.latestTimeNs;
    return { kind: "frame", bytes, number, notBefore: this.pacer.startCycle(bytes.length, timeNs) };
  }

  /** Returns the class of the frame as the core will get it. */
  private mend(frame: InputFrame, asCaptured: Classified, isFilled: boolean): Classified {
    const found = isFilled && repairTcpChecksum(asCaptured) ? classify(frame, this.core) : asCaptured;
    if (!hasWrongChecksum(found)) return found;
    this.counts.wrongChecksums++;
    if (!this.options.repairChecksums) return found;
    repairIpChecksum(found);
    repairTcpChecksum(found);
    return classify(frame, this.core);
  }

  private noteAck({ connection, length, ack }: Segment): void {
    if (length > 0) this.lastPureAcks.delete(connection);
    else if (this.lastPureAcks.get(connection) === ack) this.counts.repeatedAcks++;
    else this.lastPureAcks.set(connection, ack);
  }

  private count(length: number, missingBytes: number): void {
    const { counts } = this;
    counts.kept++;
    counts.bytes += length;
    counts.longestFrame = Math.max(counts.longestFrame, length);
    if (missingBytes > 0) counts.truncated++;
    if (length > this.core.maxFrame) counts.overMaxFrame++;
  }
}
