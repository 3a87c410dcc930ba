import { FEEDBACK_CYCLES } from "../../../hdl/rsc/geometry.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { Reason } from "../../../hdl/rsc/reasons.js";
import type { InputFrame } from "../../model/index.js";
import type { SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import { Queue } from "../queue.js";
import { RoomCheck } from "../room.js";

/** Linux leaves up to 32 descriptors free, and the device may have taken as many for bytes that it has yet to write. */
const UNSEEN_BUFFERS = 64;
const LEAST_BACKLOG_FRAMES = 4;
const MOST_FRAMES_AHEAD_OF_BUS = 32;
const LAG_CYCLES = 4 * FEEDBACK_CYCLES;

/**
 * T3 in host memory. It holds the device to no policy, only to a bound that the ports show: buffers are
 * not short while more than half of the ring is posted and empty.
 */
export class PostedRoomCheck extends RoomCheck {
  queueSize = 0;
  private spare = 0;
  private lastShortCycle = -Infinity;
  /** The frames that are decided and not wholly written, as far as the bench can tell. */
  private readonly backlog = { frames: 0, bytes: 0 };
  /** The lengths of those that the delivery has begun. */
  private readonly begun = new Queue<number>();
  private lastBacklogCycle = -Infinity;

  constructor(private readonly core: Hardware) {
    super(core);
  }

  spareChanged(cycle: number, spare: number): void {
    if (this.isShort(cycle, 0)) this.lastShortCycle = cycle;
    this.spare = spare;
  }

  queued(cycle: number, { bytes }: InputFrame): void {
    this.noteBacklog(cycle);
    this.backlog.frames++;
    this.backlog.bytes += bytes.length;
  }

  started(cycle: number, { bytes }: InputFrame): void {
    this.noteBacklog(cycle);
    this.backlog.frames--;
    this.begun.push(bytes.length);
    this.forgetBegun(MOST_FRAMES_AHEAD_OF_BUS);
  }

  forgetBegun(kept = 0): void {
    while (this.begun.size > kept) this.backlog.bytes -= this.begun.take() ?? 0;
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
    if (this.isShort(cycle, LAG_CYCLES)) return;
    const problem = `${deed} for bufferShort, but ${this.spare} of ${this.queueSize} buffers are posted and empty`;
    throw new Mismatch("room", cycle, problem, frame);
  }

  private noteBacklog(cycle: number, moreBytes = 0): void {
    const { frames, bytes } = this.backlog;
    if (frames >= LEAST_BACKLOG_FRAMES || bytes + moreBytes >= this.core.maxFrame / 2)
      this.lastBacklogCycle = cycle;
  }

  private isShort(cycle: number, lag: number): boolean {
    return this.spare <= this.queueSize / 2 + UNSEEN_BUFFERS || cycle - this.lastShortCycle <= lag;
  }
}
