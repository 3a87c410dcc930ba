import type { SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import type { DeviceState } from "./device.js";

type DropCounter = "badFrameDrops" | "notReadyDrops" | "lengthDrops";

/** Checks which frames the delivery throws away, and counts them. */
export class DropCheck {
  readonly least: Record<DropCounter, bigint> = { badFrameDrops: 0n, notReadyDrops: 0n, lengthDrops: 0n };
  /** A bad frame that comes while the device is not ready may go to either counter. */
  readonly most = { ...this.least };

  constructor(private readonly device: DeviceState) {}

  kept(cycle: number, frame: SentFrame): void {
    if (isBad(frame)) throw new Mismatch("drop", cycle, "it was kept, but the MAC flagged it bad", frame);
    if (this.device.cameBeforeDriverOk(frame))
      throw new Mismatch("drop", cycle, "it was kept, but it came before DRIVER_OK", frame);
  }

  discarded(cycle: number, frame: SentFrame): DropCounter {
    const counters: DropCounter[] = isBad(frame) ? ["badFrameDrops"] : [];
    if (!this.device.isOwed(frame)) counters.push("notReadyDrops");
    if (counters.length === 0 && this.device.mayNotFit(frame)) counters.push("lengthDrops");
    if (counters.length === 0)
      throw new Mismatch(
        "drop",
        cycle,
        "it was thrown away, but it is sound and the device is running",
        frame,
      );
    for (const counter of counters) this.most[counter]++;
    if (counters.length === 1) this.least[counters[0]]++;
    return counters[0];
  }
}

const isBad = ({ user }: SentFrame): boolean => (user & 1n) === 1n;
