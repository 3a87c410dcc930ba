import type { Hardware } from "../../../hdl/rsc/params.js";
import type { InputFrame, ModelOutput } from "../../model/index.js";
import { Departures } from "../departures.js";
import type { SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import { NO_DRIVER } from "./shadow.js";
import { queueFor, type Steering } from "./steering.js";

/** Checks that each frame goes to its receive queue, and keeps what each queue must show, in order. */
export class ReceiveQueues {
  readonly departures: readonly Departures[];
  /** Each steering, oldest first, with the cycle by which the next had replaced it. */
  private readonly steerings = [{ steering: NO_DRIVER.steering, endCycle: Infinity }];
  private readonly chosen = new WeakMap<InputFrame, number>();

  constructor(private readonly hardware: Hardware) {
    // A frame may wait for the driver for any time.
    this.departures = Array.from({ length: hardware.queuePairs ?? 1 }, () => new Departures(Infinity));
  }

  changeStarted(steering: Steering): void {
    if (steering !== this.steerings.at(-1)?.steering) this.steerings.push({ steering, endCycle: Infinity });
  }

  changeDone(cycle: number): void {
    for (const old of this.steerings.slice(0, -1)) old.endCycle = Math.min(old.endCycle, cycle);
  }

  /** `first` is the first frame of the unit that it joins. */
  checkQueue(cycle: number, frame: SentFrame, queue: number, first: InputFrame | undefined): void {
    if (this.departures.length === 1 && queue === 0) return;
    const { steerings } = this;
    while (steerings[0].endCycle < frame.firstBeatCycle) steerings.shift();
    // A frame that meets a command on its way may find the table half written.
    const steered =
      steerings.length === 1 ? queueFor(frame.bytes, steerings[0].steering, this.hardware) : undefined;
    const wanted = first ? this.queueOf(first) : steered;
    const pairs = Math.max(...steerings.map(({ steering }) => steering.pairs));
    if (wanted === undefined ? queue >= pairs : queue !== wanted)
      throw new Mismatch(
        "queue",
        cycle,
        `it went to queue ${queue}, but belongs in ${wanted ?? `one of the first ${pairs}`}`,
        frame,
      );
    this.chosen.set(frame, queue);
  }

  /** Of a frame that has had its turn. */
  queueOf(frame: InputFrame): number {
    return this.chosen.get(frame) ?? 0;
  }

  expect(output: ModelOutput, cycle: number): void {
    const first = output.frames[0] as SentFrame;
    this.departures[this.queueOf(first)].expect(output, cycle, first.connection);
  }

  /** The frames that `release` releases may pass each other. */
  inAnyOrder(release: () => void, from = 0): void {
    if (from === this.departures.length) return release();
    this.departures[from].inAnyOrder(() => this.inAnyOrder(release, from + 1));
  }
}
