import type { Reason } from "../../hdl/rsc/reasons.js";
import type { OutputFrame } from "../sim/types.js";

// These bound the size of the report, whatever the size of the capture.
const MOST_BINS = 128;
const MOST_EXCERPTS = 16;
const EXCERPT_FRAMES = 400;
const MOST_DOTS = 48;

/** Positions are cycles. With the model, which has no clock, they are frame numbers. */
const arrivalsOf = (frame: OutputFrame): readonly number[] => frame.timing?.acceptedCycles ?? frame.inputs;
const departureOf = (frame: OutputFrame): number =>
  frame.timing?.firstBeatCycle ?? frame.inputs[frame.inputs.length - 1];

/** Frames in and out over the whole run, in bins that double in width as it grows. */
export class Overview {
  binWidth = 1;
  bins: { framesIn: number; framesOut: number }[] = [];

  add(frame: OutputFrame): void {
    this.binAt(departureOf(frame)).framesOut++;
    for (const arrival of arrivalsOf(frame)) this.binAt(arrival).framesIn++;
  }

  private binAt(position: number): { framesIn: number; framesOut: number } {
    while (position >= MOST_BINS * this.binWidth) this.widen();
    const index = Math.floor(position / this.binWidth);
    while (this.bins.length <= index) this.bins.push({ framesIn: 0, framesOut: 0 });
    return this.bins[index];
  }

  private widen(): void {
    const narrow = this.bins;
    this.bins = [];
    this.binWidth *= 2;
    narrow.forEach(({ framesIn, framesOut }, index) => {
      const bin = this.binAt((index * this.binWidth) / 2);
      bin.framesIn += framesIn;
      bin.framesOut += framesOut;
    });
  }
}

export interface DrawnUnit {
  readonly connection: string | undefined;
  /** Of a long unit, an even sample. */
  readonly arrivals: readonly number[];
  readonly departure: number;
  readonly frames: number;
  readonly firstInput: number;
  readonly lastInput: number;
  readonly bytes: number;
  readonly reason: Reason;
}

/** The units that opened in one stretch of the capture. */
export interface Excerpt {
  readonly firstFrame: number;
  readonly lastFrame: number;
  readonly units: DrawnUnit[];
}

function sample(values: readonly number[]): readonly number[] {
  if (values.length <= MOST_DOTS) return values;
  const step = (values.length - 1) / (MOST_DOTS - 1);
  return Array.from({ length: MOST_DOTS }, (_, dot) => values[Math.round(dot * step)]);
}

/** Keeps excerpts at even distances. They cover a short capture whole, and move apart as it grows. */
export class Excerpts {
  private readonly byStretch = new Map<number, Excerpt>();
  private stride = 1;
  private origin: number | undefined;

  get list(): Excerpt[] {
    return [...this.byStretch.values()].sort((a, b) => a.firstFrame - b.firstFrame);
  }

  add(connection: string | undefined, frame: OutputFrame): void {
    const { inputs, reason } = frame;
    this.excerptAt(inputs[0])?.units.push({
      connection,
      arrivals: sample(arrivalsOf(frame)),
      departure: departureOf(frame),
      frames: inputs.length,
      firstInput: inputs[0],
      lastInput: inputs[inputs.length - 1],
      bytes: frame.bytes.length,
      reason,
    });
  }

  private excerptAt(frameNumber: number): Excerpt | undefined {
    const stretch = Math.floor((frameNumber - 1) / EXCERPT_FRAMES);
    // Counting from the first stretch seen keeps that one for good, wherever a filter has put it.
    const origin = (this.origin ??= stretch);
    const isKept = (candidate: number): boolean => (candidate - origin) % this.stride === 0;
    if (isKept(stretch) && !this.byStretch.has(stretch)) {
      const firstFrame = stretch * EXCERPT_FRAMES + 1;
      const lastFrame = firstFrame + EXCERPT_FRAMES - 1;
      this.byStretch.set(stretch, { firstFrame, lastFrame, units: [] });
    }
    while (this.byStretch.size > MOST_EXCERPTS) {
      this.stride *= 2;
      for (const other of this.byStretch.keys()) if (!isKept(other)) this.byStretch.delete(other);
    }
    return this.byStretch.get(stretch);
  }
}
