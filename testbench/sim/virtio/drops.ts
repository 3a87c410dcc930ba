import type { Hardware } from "../../../hdl/rsc/params.js";
import type { InputFrame } from "../../model/index.js";
import type { SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import type { DeviceState } from "./device.js";
import type { PostedRoomCheck } from "./room.js";

const DROP_COUNTERS = ["badFrameDrops", "notReadyDrops", "lengthDrops", "noBufferDrops"] as const;
type DropCounter = (typeof DROP_COUNTERS)[number];

/** Checks which frames the delivery places and which it throws away, and counts both. */
export class DropCheck {
  /** A frame that has two causes to be dropped may go to either counter. */
  readonly least: Record<string, bigint> = {};
  readonly most: Record<string, bigint> = {};
  private discards = 0n;
  private readonly hasQueues: boolean;

  constructor(
    { queuePairs = 1 }: Hardware,
    private readonly device: DeviceState,
    private readonly room: PostedRoomCheck,
  ) {
    this.hasQueues = queuePairs > 1;
  }

  kept(cycle: number, frame: SentFrame, queue: number): void {
    if (isBad(frame)) throw new Mismatch("drop", cycle, "it was kept, but the MAC flagged it bad", frame);
    if (this.device.cameBeforeDriverOk(frame))
      throw new Mismatch("drop", cycle, "it was kept, but it came before DRIVER_OK", frame);
    this.count("receiveFrames", true);
    this.count("receiveBytes", true, BigInt(frame.bytes.length));
    this.count(`queue${queue}Frames`, true);
  }

  /** With one pair a frame waits for buffers instead. */
  mayBeDry(cycle: number, frame: InputFrame, queue: number): boolean {
    return this.hasQueues && this.room.mayBeDry(cycle, queue, frame);
  }

  /** Returns the likeliest counter. */
  discarded(cycle: number, frame: SentFrame, queue: number): DropCounter {
    const { device, hasQueues } = this;
    const isPossible: Record<DropCounter, boolean> = {
      badFrameDrops: isBad(frame),
      notReadyDrops: !device.isOwed(frame),
      lengthDrops: !isBad(frame) && device.mayNotFit(frame.bytes.length),
      noBufferDrops:
        hasQueues && !isBad(frame) && (!device.isOwed(frame) || this.mayBeDry(cycle, frame, queue)),
    };
    const counters = DROP_COUNTERS.filter((counter) => isPossible[counter]);
    if (counters.length === 0) {
      const buffers = hasQueues ? `, with ${this.room.describe(queue)}` : "";
      throw new Mismatch(
        "drop",
        cycle,
        `it was thrown away, but it is sound and the device is running${buffers}`,
        frame,
      );
    }
    this.discards++;
    for (const counter of counters) this.count(counter, counters.length === 1);
    if (isPossible.lengthDrops || isPossible.noBufferDrops)
      this.count(`queue${queue}Drops`, !isPossible.notReadyDrops);
    return counters[0];
  }

  /** Whichever counter a frame went to, it went to one. */
  checkTotal(cycle: number, counters: Readonly<Record<string, bigint>>, ingressDrops: bigint): void {
    const counted = DROP_COUNTERS.reduce((sum, name) => sum + counters[name], -ingressDrops);
    if (counted !== this.discards)
      throw new Mismatch(
        "register",
        cycle,
        `the counters show ${counted} frames thrown away, but there were ${this.discards}`,
      );
  }

  private count(counter: string, isSure: boolean, step = 1n): void {
    this.most[counter] = (this.most[counter] ?? 0n) + step;
    if (isSure) this.least[counter] = (this.least[counter] ?? 0n) + step;
  }
}

const isBad = ({ user }: SentFrame): boolean => (user & 1n) === 1n;
