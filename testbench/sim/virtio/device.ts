import type { SentFrame } from "../frames.js";
import { HEADER_BYTES, type Licence } from "./header.js";
import type { Phase } from "./listener.js";
import type { Setup } from "./setup.js";
import { NO_DRIVER, type DriverState } from "./shadow.js";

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
  /** Of the driver whose buffers the device has, or had last. */
  private setup: Setup | undefined;

  get mostPosted(): number {
    return this.setup?.mostPosted ?? 0;
  }
  get usedPairs(): number {
    return this.setup?.usedPairs ?? 1;
  }
  get mostPieces(): number {
    return this.setup?.mostPieces ?? 1;
  }
  get shortestBuffer(): number {
    return this.setup?.shortestBuffer ?? HEADER_BYTES;
  }

  /** Whether a frame or a unit must fit in one buffer, and that may have this size. */
  mayHaveBufferOf(bytes: number): boolean {
    const { setup } = this;
    return (
      setup?.negotiated.includes("MRG_RXBUF") === false &&
      bytes >= setup.shortestBuffer &&
      bytes <= setup.longestBuffer
    );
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
    if (phase === "starting") [this.startingCycle, this.setup] = [cycle, this.next.setup];
    if (phase === "running") this.runningCycle = cycle;
    if (phase === "stopped") this.startingCycle = this.runningCycle = Infinity;
  }

  cameBeforeDriverOk(frame: SentFrame): boolean {
    return frame.acceptedCycle < this.startingCycle - DRIVER_OK_LAG.before;
  }

  isOwed(frame: SentFrame): boolean {
    return this.phase === "running" && frame.firstBeatCycle > this.runningCycle + DRIVER_OK_LAG.after;
  }

  /** Of a frame or a unit. */
  mayNotFit(bytes: number): boolean {
    return bytes > (this.setup?.longestFrame ?? Infinity);
  }

  licenceFor(first: SentFrame): Licence {
    const { driver, next } = this;
    const takesChecksums = ({ setup }: DriverState): boolean =>
      setup?.negotiated.includes("GUEST_CSUM") === true;
    return {
      mayUse: driver === next ? driver.offloads : [...driver.offloads, ...next.offloads],
      mayMarkValid: takesChecksums(driver) || takesChecksums(next),
      mustMarkValid: first.firstBeatCycle > this.checksumsSince,
    };
  }
}
