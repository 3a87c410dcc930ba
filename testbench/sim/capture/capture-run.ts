import type { Config } from "../../../hdl/rsc/config.js";
import { formatCount, withProgress, withTempFolder, type Progress } from "../../../tools/index.js";
import { Feed, feedSettings, runSettings, type FeedOptions } from "../../capture/feed.js";
import type { Capture } from "../../capture/reader.js";
import { Sample, type HeldFrames } from "../../capture/sample.js";
import { countCopies, Selection } from "../../capture/selection.js";
import { limitOf } from "../../report/cause.js";
import type { Follower } from "../../report/follow.js";
import { ModeratedInterrupts } from "../../report/interrupts.js";
import { ratioOf, type Engine, type RunFindings } from "../../report/summary.js";
import { Tally } from "../../report/tally.js";
import { warningsOf } from "../../report/warnings.js";
import type { OutputFrame, RunSummary, Step } from "../index.js";
import { runnerFor } from "./runner.js";
import { lastBeatOf } from "./timed-model.js";

type Input = Capture | HeldFrames;

export interface CaptureRunOptions extends FeedOptions {
  /** The Verilog in Verilator, checked against the golden model (the default), or the model alone. */
  readonly engine?: Engine;
  /** What messages and reports call the capture. By default its path. */
  readonly name?: string;
}

export interface RunHooks {
  /** Called once the capture has shown that it can be read, and before the slow work starts. */
  readonly onStart?: () => Promise<void>;
  readonly onOutput?: (frame: OutputFrame, timeNs: bigint) => void;
  readonly follower?: Follower;
  readonly tracePath?: string;
}

const LISTED_CONNECTIONS = 10;
const FRAMES_BETWEEN_UPDATES = 4096;

function show(progress: Progress, stage: string, frame: number): void {
  if (frame % FRAMES_BETWEEN_UPDATES === 0) progress.update(`${stage}frame ${formatCount(frame)}`);
}

/** One pass of a capture through a core. */
export class CaptureRun {
  readonly tally = new Tally();
  readonly sample = new Sample();
  private readonly interrupts = { with: new ModeratedInterrupts(), without: new ModeratedInterrupts() };
  private readonly feed: Feed;
  private readonly selection: Selection;
  private readonly readerWarnings: string[] = [];

  constructor(
    private readonly config: Config,
    private readonly options: CaptureRunOptions,
    readonly runner = runnerFor(config, options.engine),
  ) {
    this.feed = new Feed(config, options);
    this.selection = new Selection(options);
  }

  run(capture: Input, hooks: RunHooks = {}): Promise<RunFindings> {
    return withProgress(`Simulating ${capture.name}`, (progress) => {
      if (!this.selection.needsSurvey(capture)) return this.simulate(capture, progress, hooks);
      return withTempFolder(async (scratch) => {
        await this.selection.survey(capture, scratch, (number) =>
          show(progress, "looking for copies, ", number),
        );
        return this.simulate(capture, progress, hooks);
      });
    });
  }

  private async simulate(capture: Input, progress: Progress, hooks: RunHooks): Promise<RunFindings> {
    const steps = this.steps(capture, progress, hooks.follower);
    try {
      const first = await steps.next();
      await hooks.onStart?.();
      const run = await this.runEngine(resumed(first, steps), hooks);
      // A trial takes no sample, so it does not look for copies again.
      const held = this.options.dropCopies ? [] : this.sample.kept;
      const repeatedData = held.length > 0 ? await countCopies({ name: capture.name, held }) : 0;
      return this.summarise({ name: capture.name, repeatedData, sampled: held.length }, run);
    } finally {
      // Not awaited: after a failure a pipe may stay silent for ever.
      void steps.return(undefined).catch(() => undefined);
    }
  }

  private async *steps(
    capture: Input,
    progress: Progress,
    follower: Follower | undefined,
  ): AsyncGenerator<Step> {
    let lastBeatCycle = 0;
    for await (const frame of this.selection.frames(capture, (warning) =>
      this.readerWarnings.push(warning),
    )) {
      const exclusion = this.selection.judge(frame);
      const step = this.feed.stepFor(frame, exclusion === undefined);
      follower?.onCaptured(frame.number, exclusion);
      show(progress, "", frame.number);
      if (!("held" in capture) && (step || exclusion === "copy")) this.sample.add(frame, !step);
      if (!step) continue;
      lastBeatCycle = lastBeatOf(step, lastBeatCycle, this.config);
      this.interrupts.without.add(lastBeatCycle / this.config.clockMhz);
      yield step;
    }
  }

  private runEngine(
    steps: AsyncIterable<Step>,
    { onOutput, follower, tracePath }: RunHooks,
  ): Promise<RunSummary> {
    const { config, feed } = this;
    const timeOf = ({ timing }: OutputFrame): bigint =>
      timing
        ? (feed.firstTimeNs ?? 0n) + BigInt(Math.round((1000 * timing.firstBeatCycle) / config.clockMhz))
        : feed.latestTimeNs;
    return this.runner(steps, {
      settings: runSettings(config),
      tracePath,
      onDecision: (decision) => follower?.onDecision(decision),
      onDrop: (_, cause) => this.tally.addDrop(cause),
      onOutput: (frame) => {
        this.tally.add(frame);
        if (frame.timing) this.interrupts.with.add(frame.timing.firstBeatCycle / config.clockMhz);
        follower?.onOutput(frame);
        onOutput?.(frame, timeOf(frame));
      },
    });
  }

  private summarise(
    facts: { name: string; repeatedData: number; sampled: number },
    run: RunSummary,
  ): RunFindings {
    const { config, feed, tally, interrupts } = this;
    const { framesIn, framesOut, framesDropped, cycles, inputCycles, stallCycles, beatsIn } = run;
    const counters = Object.entries(run.counters).map(([name, count]) => [name, Number(count)]);
    const best = { framesIn: framesIn - Number(run.counters.lengthDrops), framesOut: feed.best.framesOut };
    const { engine = "verilator" } = this.options;
    const measured = {
      formatVersion: 1 as const,
      engine,
      framesIn,
      framesOut,
      framesDropped,
      drops: tally.drops,
      ratio: ratioOf({ framesIn: framesIn - framesDropped, framesOut }),
      best: { framesOut: best.framesOut, ratio: ratioOf(best), isExact: feed.best.isExact },
      cycles,
      inputCycles,
      stallCycles,
      beatsIn,
      counters: Object.fromEntries(counters),
      latency: tally.latency(config.clockMhz),
      reasons: tally.reasons,
      connections: tally.busiest(LISTED_CONNECTIONS),
      host: {
        frames: { with: framesOut, without: framesIn - framesDropped },
        interrupts:
          engine === "model"
            ? null
            : { with: run.host?.interrupts ?? interrupts.with.count, without: interrupts.without.count },
      },
      capture: { ...facts, ...feed.facts, ...this.selection.facts },
      options: feedSettings(this.options),
      config,
    };
    const warned = { ...measured, ...warningsOf(measured, this.readerWarnings) };
    return { ...warned, ...limitOf(warned, tally.otherProtocol) };
  }
}

/** The whole of an iterator whose first result has been taken. */
function resumed<T>(first: IteratorResult<T>, rest: AsyncIterator<T>): AsyncIterable<T> {
  const taken = [Promise.resolve(first)];
  return { [Symbol.asyncIterator]: () => ({ next: () => taken.pop() ?? rest.next() }) };
}
