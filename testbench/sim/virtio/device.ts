import type { SentFrame } from "../frames.js";
import type { Licence } from "./header.js";
import { NO_DRIVER } from "./shadow.js";
import type { DriverState, Phase } from "./types.js";

/** The cycles by which a frame near the write of DRIVER_OK may fall on its other side. */
const DRIVER_OK_LAG = { before: 64, after: 8 };

/** What the driver has done to the device so far, and what follows from that for a frame. */
export class DeviceState {
  phase: Phase = "stopped";
  private startingCycle = Infinity;
  private runningCycle = Infinity;
  private driver = NO_DRIVER;
  /** What the driver is asking for. */
  private next = NO_DRIVER;
  private checksumsSince = Infinity;

  get queueSize(): number {
    return Math.max(this.driver.queueSize, this.next.queueSize);
  }

  changeStarted(next = this.driver): void {
    this.next = next;
    if (!next.offloads.includes("GUEST_CSUM")) this.checksumsSince = Infinity;
  }

  changeDone(cycle: number): void {
    this.driver = this.next;
    if (this.driver.offloads.includes("GUEST_CSUM"))
      this.checksumsSince = Math.min(this.checksumsSince, cycle);
  }

  entered(cycle: number, phase: Phase): void {
    this.phase = phase;
    if (phase === "starting") this.startingCycle = cycle;
    if (phase === "running") this.runningCycle = cycle;
    if (phase === "stopped") this.startingCycle = this.runningCycle = Infinity;
  }

  cameBeforeDriverOk(frame: SentFrame): boolean {
    return frame.acceptedCycle < this.startingCycle - DRIVER_OK_LAG.before;
  }

  isOwed(frame: SentFrame): boolean {
    return this.phase === "running" && frame.firstBeatCycle > this.runningCycle + DRIVER_OK_LAG.after;
  }

  mayNotFit(frame: SentFrame): boolean {
    return frame.bytes.length > this.driver.longestFrame;
  }

  licenceFor(first: SentFrame): Licence {
    const { driver, next } = this;
    const takesChecksums = ({ negotiated }: DriverState): boolean => negotiated.includes("GUEST_CSUM");
    return {
      mayUse: driver === next ? driver.offloads : [...driver.offloads, ...next.offloads],
      mayMarkValid: takesChecksums(driver) || takesChecksums(next),
      mustMarkValid: first.firstBeatCycle > this.checksumsSince,
    };
  }
}
