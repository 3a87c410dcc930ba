import { FEEDBACK_CYCLES } from "../../../hdl/rsc/geometry.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { Reason } from "../../../hdl/rsc/reasons.js";
import type { InputFrame } from "../../model/index.js";
import type { SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import { Queue } from "../queue.js";
import { RoomCheck } from "../room.js";
import type { DeviceState } from "./device.js";
import type { RoomEvent } from "./listener.js";
import { HEADER_BYTES } from "./header.js";

/** Linux leaves up to 32 descriptors free, and the device may have taken as many for bytes that it has yet to write. */
const UNSEEN_BUFFERS = 64;
/** Open units may hold this many descriptors before the device's pool can be short. */
const ROOMY_DESCRIPTORS = 512;
const LEAST_BACKLOG_FRAMES = 4;
const MOST_FRAMES_AHEAD_OF_BUS = 64;
const LAG_CYCLES = 4 * FEEDBACK_CYCLES;

const NO_BUFFERS = { known: 0, announced: 0, heldDescriptors: 0 };

/**
 * T3 in host memory. It holds the device to no policy, only to bounds that the ports show: buffers are not short while
 * more than half of what the driver posts is empty in every queue, and a queue is not dry while it could take the frame.
 */
export class PostedRoomCheck extends RoomCheck {
  private readonly queues: Pick<RoomEvent, keyof typeof NO_BUFFERS>[];
  /** For each queue, its fewest announced buffers lately, and when it last had so few. */
  private readonly lows: { announced: number; cycle: number }[];
  private lastShortCycle = -Infinity;
  /** The frames that are decided and have not had their turn. */
  private readonly waiting = { frames: 0, bytes: 0 };
  /** The lengths of those that have, and may not be written yet. */
  private readonly begun = new Queue<number>();
  private begunBytes = 0;
  private lastBacklogCycle = -Infinity;

  constructor(
    private readonly core: Hardware,
    private readonly device: DeviceState,
  ) {
    super(core);
    this.queues = Array.from({ length: core.queuePairs ?? 1 }, () => NO_BUFFERS);
    this.lows = this.queues.map(() => ({ announced: 0, cycle: -Infinity }));
  }

  changed(event: RoomEvent): void {
    const { cycle, queue } = event;
    if (this.isShortNow()) this.lastShortCycle = cycle;
    if (event.announced > this.queues[queue].announced)
      this.lows[queue] = { announced: this.lowOf(cycle, queue), cycle };
    this.queues[queue] = event;
  }

  forgetBuffers(): void {
    this.queues.fill(NO_BUFFERS);
  }

  queued(cycle: number, { bytes }: InputFrame): void {
    this.noteBacklog(cycle);
    this.waiting.frames++;
    this.waiting.bytes += bytes.length;
  }

  started(cycle: number, { bytes }: InputFrame): void {
    this.noteBacklog(cycle);
    this.waiting.frames--;
    this.waiting.bytes -= bytes.length;
    this.begun.push(bytes.length);
    this.begunBytes += bytes.length;
    this.forgetBegun(MOST_FRAMES_AHEAD_OF_BUS);
  }

  forgetBegun(kept = 0): void {
    while (this.begun.size > kept) this.begunBytes -= this.begun.take() ?? 0;
  }

  mayBeDry(cycle: number, queue: number, { bytes }: InputFrame): boolean {
    return this.lowOf(cycle, queue) <= this.unwrittenBuffers(bytes.length);
  }

  describe(queue: number): string {
    return `${this.queues[queue].announced} empty buffers in queue ${queue}`;
  }

  override trimmed(): void {}

  override checkRefusal(reason: Reason, cycle: number, frame: SentFrame): void {
    if (reason === "bufferShort") this.checkShort(cycle, "it was refused", frame);
    else super.checkRefusal(reason, cycle, frame);
  }

  override checkClose(reason: Reason, cycle: number, first?: InputFrame): void {
    if (reason === "bufferShort") this.checkShort(cycle, `${first ? "its" : "every"} unit closed`, first);
    else super.checkClose(reason, cycle, first);
  }

  override checkOverflow(cycle: number, frame: SentFrame): void {
    if (this.core.ingress !== "drop") return super.checkOverflow(cycle, frame);
    this.noteBacklog(cycle, frame.bytes.length);
    if (frame.firstBeatCycle - this.lastBacklogCycle > LAG_CYCLES)
      throw new Mismatch(
        "drop",
        cycle,
        "it was dropped for lack of room, but hardly a frame was waiting",
        frame,
      );
  }

  checkShort(cycle: number, deed: string, frame?: InputFrame): void {
    if (this.isShortNow() || cycle - this.lastShortCycle <= LAG_CYCLES) return;
    const problem = `${deed} for bufferShort, but ${this.fewestKnown()} of ${this.device.mostPosted} buffers are posted and empty`;
    throw new Mismatch("room", cycle, problem, frame);
  }

  /** The most buffers that the frames on their way to the bus, and one more of `bytes`, can take. */
  private unwrittenBuffers(bytes: number): number {
    const frames = this.begun.size + 1;
    return frames + (this.begunBytes + bytes + frames * HEADER_BYTES) / this.device.shortestBuffer;
  }

  private lowOf(cycle: number, queue: number): number {
    const low = this.lows[queue];
    return Math.min(this.queues[queue].announced, cycle - low.cycle <= LAG_CYCLES ? low.announced : Infinity);
  }

  private noteBacklog(cycle: number, moreBytes = 0): void {
    const { frames, bytes } = this.waiting;
    if (frames >= LEAST_BACKLOG_FRAMES || bytes + this.begunBytes + moreBytes >= this.core.maxFrame / 2)
      this.lastBacklogCycle = cycle;
  }

  private fewestKnown(): number {
    let fewest = Infinity;
    for (let queue = 0; queue < this.device.usedPairs; queue++)
      fewest = Math.min(fewest, this.queues[queue].known);
    return fewest;
  }

  private isShortNow(): boolean {
    const { mostPosted, mostPieces } = this.device;
    if (this.fewestKnown() <= mostPosted / 2 + UNSEEN_BUFFERS) return true;
    const held = this.queues.reduce((sum, { heldDescriptors }) => sum + heldDescriptors, 0);
    return held + this.unwrittenBuffers(0) * mostPieces >= ROOMY_DESCRIPTORS;
  }
}
