import { UsageError } from "../../tools/index.js";

export const PACES = ["line-rate", "capture"] as const;
export type Pace = (typeof PACES)[number];

const SHORTEST_FRAME_BYTES = 60;
/** Preamble and start delimiter, FCS, and the gap between frames. */
const WIRE_OVERHEAD_BYTES = 8 + 4 + 12;
/** Up to here a double still holds a cycle number and a useful fraction. It is 52 days at 250 MHz. */
const LAST_CYCLE = 2 ** 50;
const NS_PER_SECOND = 1e9;

/** Says in which cycle each frame starts to arrive. */
export class Pacer {
  backwardSteps = 0;
  shortenedGaps = 0;
  private readonly cyclesPerNs: number;
  private readonly cyclesPerByte: number;
  private lastTimeNs: bigint | undefined;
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

  /** Only the gaps count, so the frames after a step back in time keep their spacing. */
  private follow(timeNs: bigint): void {
    let gapNs = Number(timeNs - (this.lastTimeNs ?? timeNs));
    this.lastTimeNs = timeNs;
    if (gapNs < 0) {
      this.backwardSteps++;
      return;
    }
    if (gapNs > NS_PER_SECOND && this.capturedCycle + gapNs * this.cyclesPerNs > LAST_CYCLE) {
      this.shortenedGaps++;
      gapNs = NS_PER_SECOND;
    }
    this.capturedCycle += gapNs * this.cyclesPerNs;
  }
}
