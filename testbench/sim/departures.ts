import { connectionOf, type ModelOutput } from "../model/index.js";
import { compareOutput } from "./compare.js";
import type { ObservedFrame } from "./events.js";
import { Mismatch } from "./mismatch.js";
import { Queue } from "./queue.js";

/** A frame that the model has released. */
export interface Departure {
  readonly output: ModelOutput;
  readonly releasedCycle: number;
  /** Present if it was a unit in the flow table. */
  readonly connection: string | undefined;
  /** Frames with the same number leave in any order. */
  readonly group: number;
}

type Identity = Pick<ObservedFrame, "bytes" | "kind">;

/** The frames that must still leave, in order. */
export class Departures {
  private readonly queue = new Queue<Departure>();
  private group = 0;
  private isGrouping = false;
  private lastBeatCycle = -Infinity;

  /** `patience` is the most cycles that the output may rest while a frame is ready. */
  constructor(private readonly patience: number) {}

  expect(output: ModelOutput, releasedCycle: number, connection: string | undefined): void {
    if (!this.isGrouping) this.group++;
    this.queue.push({ output, releasedCycle, connection, group: this.group });
  }

  /** The frames that `closeAll` releases may pass each other. */
  inAnyOrder(closeAll: () => void): void {
    this.group++;
    this.isGrouping = true;
    closeAll();
    this.isGrouping = false;
  }

  /** Checks output frame `number`, and says which it was. */
  match(number: number, actual: ObservedFrame): Departure {
    const departure = this.queue.take(this.indexOf(actual));
    if (!departure)
      throw new Mismatch(
        "output",
        actual.lastBeatCycle,
        `output frame ${number} left, but the model has released none`,
      );
    compareOutput(number, departure.output, actual);

    const readyCycle = Math.max(departure.releasedCycle, this.lastBeatCycle);
    if (actual.offeredCycle - readyCycle > this.patience) {
      const problem = `it was ready to leave in cycle ${readyCycle}, but was not offered until now`;
      throw new Mismatch("watchdog", actual.offeredCycle, problem, departure.output.frames[0]);
    }
    this.lastBeatCycle = actual.lastBeatCycle;
    return departure;
  }

  /** The frame that `match` would take this one for. */
  candidateFor(actual: Identity): ModelOutput | undefined {
    return this.queue.peek(this.indexOf(actual))?.output;
  }

  /** Gives up every frame that has not left. */
  *abandon(): Generator<ModelOutput> {
    for (let next = this.queue.take(); next; next = this.queue.take()) yield next.output;
  }

  checkAllLeft(cycle: number): void {
    const output = this.queue.peek()?.output;
    if (output) throw new Mismatch("output", cycle, `it never left (${output.reason})`, output.frames[0]);
  }

  private indexOf(actual: Identity): number {
    const group = this.queue.peek()?.group;
    if (group === undefined || this.queue.peek(1)?.group !== group) return 0;
    const connection = connectionOf(actual.bytes, actual.kind);
    for (let index = 0; this.queue.peek(index)?.group === group; index++)
      if (this.queue.peek(index)?.connection === connection) return index;
    return 0;
  }
}
