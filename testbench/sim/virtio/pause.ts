import { geometryOf } from "../../../hdl/rsc/geometry.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { InputFrame } from "../../model/index.js";
import { Mismatch } from "../mismatch.js";
import { Queue } from "../queue.js";

/** Bounds the cycles by which `rx_pause` follows the FIFO, and so the beats by which it errs. */
const LAG = 16;

/** Holds `rx_pause` between two bounds on the frame FIFO: the frames that wait for their turn, and all since the last rest. */
export class PauseCheck {
  private isPaused = false;
  /** The beats of each frame that waits. The oldest may be partly read. */
  private readonly waiting = new Queue<number>();
  private waitingBeats = 0;
  private beatsSinceRest = 0;
  private readonly beatBytes: number;
  private readonly halfBeats: number;
  /** Of the frames that are not decided yet. */
  private readonly undecidedBeats: number;

  constructor(hardware: Hardware) {
    const { beatBytes, frameFifoBeats } = geometryOf(hardware);
    [this.beatBytes, this.halfBeats] = [beatBytes, frameFifoBeats / 2];
    this.undecidedBeats = Math.ceil(hardware.maxFrame / beatBytes) + 8 * LAG;
  }

  changed(cycle: number, isPaused: boolean): void {
    this.isPaused = isPaused;
    if (isPaused && this.beatsSinceRest + this.undecidedBeats < this.halfBeats)
      throw new Mismatch("port", cycle, "rx_pause is high, but the frame FIFO is less than half full");
  }

  queued(cycle: number, frame: InputFrame): void {
    this.waiting.push(this.beatsOf(frame));
    this.waitingBeats += this.beatsOf(frame);
    this.beatsSinceRest += this.beatsOf(frame);
    if (!this.isPaused && this.waitingBeats - (this.waiting.peek() ?? 0) > this.halfBeats + LAG)
      throw new Mismatch("port", cycle, "rx_pause is low, but the frame FIFO is more than half full");
  }

  started(): void {
    this.waitingBeats -= this.waiting.take() ?? 0;
  }

  settled(cycle: number): void {
    this.beatsSinceRest = 0;
    if (this.isPaused) throw new Mismatch("port", cycle, "rx_pause is high, but the device rests");
  }

  private beatsOf({ bytes }: InputFrame): number {
    return Math.ceil(bytes.length / this.beatBytes);
  }
}
