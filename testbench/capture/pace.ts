import { UsageError } from "../../tools/index.js";

export const PACES = ["line-rate", "capture"] as const;
export type Pace = (typeof PACES)[number];

const SHORTEST_FRAME_BYTES = 60;
/** Preamble and start delimiter, FCS, and the gap between frames. */
const WIRE_OVERHEAD_BYTES = 8 + 4 + 12;
/** Up to here a double still holds a cycle number and a useful fraction. It is 52 days at 250 MHz. */
const LAST_CYCLE = 2 ** 50;
const NS_PER_SECOND = 1e9;
/** Queues and interfaces lag each other by less. A longer step back is another clock, or one that was set. */
const LONGEST_LAG_NS = NS_PER_SECOND / 2;

/** The latest time that a clock has shown, and the cycle which that stands for. */
interface Clock {
  timeNs: bigint;
  cycle: number;
}

/** Says in which cycle each frame starts to arrive. */
export class Pacer {
  backwardSteps = 0;
  shortenedGaps = 0;
  private readonly cyclesPerNs: number;
  private readonly cyclesPerByte: number;
  private lastTimeNs: bigint | undefined;
  /** The one in use, and the one before it, which may come back. */
  private clocks: Clock[] = [];
  private capturedCycle = 0;
  private wireFreeCycle = 0;

  constructor(
    private readonly pace: Pace,
    link: { readonly clockMhz: number; readonly linkGbps: number },
  ) {
    if (!PACES.includes(pace)) throw new UsageError(`pace must be one of ${PACES.join(", ")}.`);
    this.cyclesPerNs = link.clockMhz / 1000;
    this.cyclesPerByte = (8 * this.cyclesPerNs) / link.linkGbps;
  }

  /** Whatever the timestamps say, no frame starts before the link has carried the one before it. */
  startCycle(frameBytes: number, timeNs: bigint | undefined): number {
    if (this.pace === "capture" && timeNs !== undefined) this.follow(timeNs);
    const start = Math.max(this.capturedCycle, this.wireFreeCycle);
    const wireBytes = Math.max(frameBytes, SHORTEST_FRAME_BYTES) + WIRE_OVERHEAD_BYTES;
    this.wireFreeCycle = start + wireBytes * this.cyclesPerByte;
    return Math.round(start);
  }

  /** Only a time later than any before moves a clock on, so neither a step back nor the return from it adds any. */
  private follow(timeNs: bigint): void {
    if (timeNs < (this.lastTimeNs ?? timeNs)) this.backwardSteps++;
    this.lastTimeNs = timeNs;
    const clock = this.clockFor(timeNs);
    let gapNs = Number(timeNs - clock.timeNs);
    if (gapNs <= 0) return;
    if (gapNs > NS_PER_SECOND && clock.cycle + gapNs * this.cyclesPerNs > LAST_CYCLE) {
      this.shortenedGaps++;
      gapNs = NS_PER_SECOND;
    }
    clock.timeNs = timeNs;
    clock.cycle += gapNs * this.cyclesPerNs;
    this.capturedCycle = Math.max(this.capturedCycle, clock.cycle);
  }

  private clockFor(timeNs: bigint): Clock {
    const ahead = (clock: Clock): number => Number(timeNs - clock.timeNs);
    const [nearest = { timeNs, cycle: this.capturedCycle }] = this.clocks
      .filter((clock) => ahead(clock) >= -LONGEST_LAG_NS)
      .sort((a, b) => Math.abs(ahead(a)) - Math.abs(ahead(b)));
    if (nearest !== this.clocks[0]) this.clocks = [nearest, ...this.clocks.slice(0, 1)];
    return nearest;
  }
}
