import { geometryOf } from "../../hdl/rsc/geometry.js";
import { enableBits, type CoreParams, type Settings } from "../../hdl/rsc/params.js";
import { classify, type Classified, type InputFrame } from "../model/index.js";
import type { FrameStep } from "../sim/frames.js";
import { BestCase } from "./best.js";
import { Contents, type ContentFacts } from "./contents.js";
import { Directions, type TwoWay } from "./directions.js";
import { mayBeIp } from "./ip.js";
import { Pacer, type Pace } from "./pace.js";
import { PremergedCounter } from "./premerged.js";
import type { CapturedFrame, Mirror } from "./record.js";
import { filled, hasWrongChecksum, repairIpChecksum, repairTcpChecksum } from "./repair.js";
import type { SelectionFacts, SelectionOptions } from "./selection.js";
import { Turns, type LateTurns } from "./turns.js";
import { connectionIn, viewOf } from "./view.js";

export interface LinkedCore extends CoreParams {
  readonly linkGbps: number;
}

/** How a capture becomes the core's input. */
export interface FeedOptions extends SelectionOptions {
  /** Back to back at link-gbps (the default), or as the timestamps say. */
  readonly pace?: Pace;
  /** Corrects the checksums of the frames that could merge. */
  readonly repairChecksums?: boolean;
  /** Restores frames that were cut short, with zeros and a TCP checksum to match. */
  readonly fillTruncated?: boolean;
}

type Defaulted = "pace" | "repairChecksums" | "fillTruncated";
export type FeedSettings = FeedOptions & Required<Pick<FeedOptions, Defaulted>>;

/** These options alone, with their defaults. */
export function feedSettings(options: FeedOptions): FeedSettings {
  const {
    pace = "line-rate",
    to,
    direction = "both",
    repairChecksums = false,
    fillTruncated = false,
  } = options;
  const dropCopies = options.dropCopies === true;
  return { pace, to, interface: options.interface, direction, dropCopies, repairChecksums, fillTruncated };
}

/** What the capture held. From `kept` on, only the frames that reached the core count. */
export interface CaptureFacts extends Partial<SelectionFacts>, ContentFacts {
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
  /** Frames recorded as sent by the capturing host, and frames with no recorded direction. */
  readonly sent?: number;
  readonly undirected?: number;
  readonly linkErrors?: number;
  /** Frames taken out of each kind of wrapper. */
  readonly mirrored?: Readonly<Partial<Record<Mirror, number>>>;
  /** Of the first `sampled` frames that reached the core, those that `dropCopies` would leave out. */
  readonly repeatedData?: number;
  readonly sampled?: number;
  readonly lateTurns?: LateTurns;
  readonly twoWay?: TwoWay;
}

const DEFAULT_UNIT_BYTES = 65535;

/** The configuration's settings, with coalescing switched on. */
export const runSettings = (core: CoreParams): Settings => ({
  ...core.resetSettings,
  ...enableBits(core, true),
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
    sent: 0,
    undirected: 0,
    linkErrors: 0,
  };
  private readonly mirrored: Partial<Record<Mirror, number>> = {};
  private readonly premerged = new PremergedCounter();
  private readonly contents = new Contents();
  private readonly directions = new Directions();
  private readonly turns: Turns;
  private readonly pacer: Pacer;
  private readonly settings: Settings;

  constructor(
    private readonly core: LinkedCore,
    private readonly options: FeedOptions,
  ) {
    this.pacer = new Pacer(options.pace ?? "line-rate", core);
    this.turns = new Turns(core.resetSettings.idleTimeoutUs);
    const unlimited = bufferLimitsUnits(core) ? { maxUnitBytes: DEFAULT_UNIT_BYTES } : {};
    this.settings = { ...runSettings(core), ...unlimited };
    this.best = new BestCase(core, this.settings);
  }

  get facts(): CaptureFacts {
    const { to, direction = "both" } = this.options;
    const isReceiverChosen = to !== undefined || (direction !== "both" && this.counts.undirected === 0);
    return {
      ...this.counts,
      ...this.contents.facts,
      twoWay: this.directions.twoWay(isReceiverChosen),
      mirrored: this.mirrored,
      repeatedAcks: this.turns.repeatedAcks,
      lateTurns: this.turns.late,
      alreadyMerged: this.premerged.count,
      backwardTimeSteps: this.pacer.backwardSteps,
      shortenedGaps: this.pacer.shortenedGaps,
    };
  }

  /** Nothing, for a frame that is not kept. */
  stepFor(captured: CapturedFrame, isKept: boolean): FrameStep | undefined {
    const { number, timeNs, missingBytes } = captured;
    const view = viewOf(captured.bytes);
    const connection = view && connectionIn(captured.bytes, view.packet);
    this.counts.frames++;
    if (connection) this.premerged.noteHandshake(captured.bytes, view.packet, connection);
    if (!isKept) return undefined;

    const isFilled = missingBytes > 0 && this.options.fillTruncated === true;
    // Repairs are made in place, and the captured bytes may be used again.
    const asCaptured = this.options.repairChecksums ? Buffer.from(captured.bytes) : captured.bytes;
    const bytes = isFilled ? filled(captured, view) : asCaptured;
    const frame = { number, bytes, user: captured.isBad ? 1n : 0n, id: 0n };
    const found = this.mend(frame, isFilled);
    const notBefore = this.pacer.startCycle(bytes.length, timeNs);
    const couldJoin = this.best.add(frame, found);
    if (found.class === "C4") this.turns.add(found.segment, notBefore / this.core.clockMhz, couldJoin);
    if (view) this.contents.add(view, found, missingBytes > 0);
    if (connection) {
      this.premerged.judge(captured.bytes, view.packet, connection, captured.bytes.length + missingBytes);
      this.directions.add(connection, bytes, view);
    }
    this.count(captured, bytes.length);
    this.firstTimeNs ??= timeNs;
    this.latestTimeNs = timeNs ?? this.latestTimeNs;
    return { kind: "frame", bytes, number, user: frame.user, notBefore };
  }

  /** Returns the class of the frame as the core will get it. */
  private mend(frame: InputFrame, isFilled: boolean): Classified {
    const read = (): Classified => classify(frame, this.core, this.settings);
    const asCaptured = read();
    const found = isFilled && repairTcpChecksum(asCaptured) ? read() : asCaptured;
    if (!hasWrongChecksum(found)) return found;
    this.counts.wrongChecksums++;
    if (!this.options.repairChecksums) return found;
    repairIpChecksum(found);
    repairTcpChecksum(found);
    return read();
  }

  private count({ bytes, missingBytes, direction, isBad, mirror }: CapturedFrame, length: number): void {
    const { counts } = this;
    counts.kept++;
    counts.bytes += length;
    counts.longestFrame = Math.max(counts.longestFrame, length);
    // Other protocols have no length by which to tell a cut from an FCS that was not stored.
    if (missingBytes > 0 && mayBeIp(bytes)) counts.truncated++;
    if (direction === "out") counts.sent++;
    if (direction === undefined) counts.undirected++;
    if (isBad) counts.linkErrors++;
    if (mirror) this.mirrored[mirror] = (this.mirrored[mirror] ?? 0) + 1;
    if (length > this.core.maxFrame) counts.overMaxFrame++;
  }
}
