import type { CoreParams } from "../../../hdl/rsc/params.js";
import type { Reason } from "../../../hdl/rsc/reasons.js";
import { runSettings } from "../../capture/feed.js";
import { Coalescer, type ModelOutput } from "../../model/index.js";
import { countersOf, inputFrame, outputFrame, type FrameStep, type SentFrame } from "../frames.js";
import type { RunOptions, RunSummary, Step } from "../types.js";

/** When each open unit falls due, by the number of its first frame. The earliest comes first. */
type Timer = Map<number, { readonly connection: string; readonly cycle: number }>;

const beatsOf = ({ length }: Uint8Array, { dataWidth }: CoreParams): number =>
  Math.ceil((8 * length) / dataWidth);

/** When a port that never stalls has taken a frame, if the one before ended at `cycle`. */
export const lastBeatOf = ({ bytes, notBefore = 0 }: FrameStep, cycle: number, core: CoreParams): number =>
  Math.max(cycle, notBefore) + beatsOf(bytes, core);

/**
 * The golden model with the core's timers, ports of its width, and unlimited room. It estimates, without a build,
 * what a core that has room enough would do, and finds how much room that is. It runs once.
 */
export class TimedModel {
  /** The most that was open at once. */
  readonly peak = { units: 0, bytes: 0 };
  /** The cycles in which a unit was open. Verilator can skip none of them. */
  openCycles = 0;
  private readonly model: Coalescer;
  private readonly timers = { idleTimeout: new Map() as Timer, maxAge: new Map() as Timer };
  private readonly totals = { framesIn: 0, framesOut: 0, framesDropped: 0, beatsIn: 0 };
  private options: RunOptions = {};
  private openBytes = 0;
  private cycle = 0;
  private sinkFreeCycle = 0;

  constructor(private readonly core: CoreParams) {
    this.model = new Coalescer(core, runSettings(core), (output) => this.release(output));
  }

  async run(steps: AsyncIterable<Step>, options: RunOptions): Promise<RunSummary> {
    this.options = options;
    for await (const step of steps) if (step.kind === "frame") this.accept(step);
    this.model.closeAll("flush");
    const cycles = {
      cycles: this.sinkFreeCycle,
      inputCycles: this.cycle,
      stallCycles: 0,
      evaluatedCycles: 0,
    };
    return { ...this.totals, ...cycles, counters: countersOf(this.model, 0) };
  }

  private accept(step: FrameStep): void {
    const { core, totals, timers, peak } = this;
    const frame = inputFrame(step, ++totals.framesIn, core);
    totals.beatsIn += beatsOf(step.bytes, core);
    frame.acceptedCycle = lastBeatOf(step, this.cycle, core);
    this.advanceTo(frame.acceptedCycle);
    const { action, connection, reason, met } = this.model.accept(frame);
    if (action === "dropped") return void totals.framesDropped++;
    this.openBytes += step.bytes.length;
    if (connection === undefined || reason !== undefined) return;

    const unit = action === "joined" && met ? met.first.frame.number : frame.number;
    const start = (timer: Timer, us: number): void => {
      timer.delete(unit);
      timer.set(unit, { connection, cycle: us > 0 ? this.cycle + Math.ceil(us * core.clockMhz) : Infinity });
    };
    start(timers.idleTimeout, core.resetSettings.idleTimeoutUs);
    if (action === "opened") start(timers.maxAge, core.resetSettings.maxAgeUs);
    peak.units = Math.max(peak.units, timers.maxAge.size);
    peak.bytes = Math.max(peak.bytes, this.openBytes);
  }

  private advanceTo(cycle: number): void {
    for (;;) {
      const [[idle], [age]] = [this.timers.idleTimeout.values(), this.timers.maxAge.values()];
      if (!idle || Math.min(idle.cycle, age.cycle) > cycle) break;
      const [due, reason]: [typeof idle, Reason] =
        idle.cycle <= age.cycle ? [idle, "idleTimeout"] : [age, "maxAge"];
      this.moveTo(due.cycle);
      this.model.close(due.connection, reason);
    }
    this.moveTo(cycle);
  }

  private moveTo(cycle: number): void {
    if (this.timers.maxAge.size > 0) this.openCycles += cycle - this.cycle;
    this.cycle = cycle;
  }

  private release(output: ModelOutput): void {
    const frames = output.frames as readonly SentFrame[];
    for (const timer of Object.values(this.timers)) timer.delete(frames[0].number);
    for (const { bytes } of frames) this.openBytes -= bytes.length;
    const firstBeatCycle = Math.max(this.cycle + 1, this.sinkFreeCycle);
    this.sinkFreeCycle = firstBeatCycle + beatsOf(output.bytes, this.core);
    this.totals.framesOut++;
    const acceptedCycles = frames.map(({ acceptedCycle }) => acceptedCycle);
    this.options.onOutput?.(
      outputFrame(output, { acceptedCycles, firstBeatCycle, lastBeatCycle: this.sinkFreeCycle - 1 }),
    );
  }
}
