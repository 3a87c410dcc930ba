import type { CapturedFrame } from "./record.js";

/** A sample costs as much to simulate for each frame as for this many bytes. */
const BYTES_PER_FRAME = 256;
const COST = { least: 4e6, most: 16e6 };
/** A dozen trials on this share of a capture take less time than the run itself. */
const SHARE = 1 / 16;

const costOf = ({ bytes, missingBytes }: CapturedFrame): number =>
  bytes.length + missingBytes + BYTES_PER_FRAME;

/** Frames in memory, which stand in for a capture. */
export interface HeldFrames {
  readonly name: string;
  readonly held: readonly CapturedFrame[];
}

/** The first frames of a capture, on which other options are tried. */
export class Sample {
  private readonly first: { frame: CapturedFrame; isCopy: boolean; costSoFar: number }[] = [];
  private frames = 0;
  private cost = 0;

  get isFull(): boolean {
    return this.cost > COST.most;
  }

  get isWhole(): boolean {
    return this.chosen.length === this.frames;
  }

  /** Copies included, since another filter may prefer them. */
  get all(): CapturedFrame[] {
    return this.chosen.map(({ frame }) => frame);
  }

  /** Those that reached the core. */
  get kept(): CapturedFrame[] {
    return this.chosen.flatMap(({ frame, isCopy }) => (isCopy ? [] : [frame]));
  }

  add(frame: CapturedFrame, isCopy: boolean): void {
    this.frames++;
    this.cost += costOf(frame);
    if (!this.isFull) this.first.push({ frame, isCopy, costSoFar: this.cost });
  }

  private get chosen(): Sample["first"] {
    const budget = Math.max(COST.least, SHARE * this.cost);
    return this.first.filter(({ costSoFar }) => costSoFar <= budget);
  }
}
