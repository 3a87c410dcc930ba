import { defaultSettings } from "../../../hdl/rsc/geometry.js";
import { Feed, feedSettings, runSettings, type FeedOptions } from "../../capture/feed.js";
import type { Capture } from "../../capture/reader.js";
import { Selection } from "../../capture/selection.js";
import { mainCause } from "../../report/cause.js";
import type { Follower } from "../../report/follow.js";
import { ratioOf, type Engine, type SimSummary } from "../../report/summary.js";
import { Tally } from "../../report/tally.js";
import { captureWarnings } from "../../report/warnings.js";
import { runModel, simulate, type OutputFrame, type RunSummary, type Step } from "../index.js";
import type { Config } from "../../../hdl/rsc/config.js";
import {
  formatCount,
  UsageError,
  withProgress,
  withTempFolder,
  type Progress,
} from "../../../tools/index.js";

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
/** The model alone holds every open unit in memory. Many more frames than this would exhaust the heap. */
const MOST_HELD_FRAMES = 2_000_000;

const tooManyHeld = (): UsageError =>
  new UsageError(
    `With no timers the model would hold over ${formatCount(MOST_HELD_FRAMES)} frames in open units, its limit. ` +
      "Leave out --engine model: the Verilog needs no such room.",
  );

function show(progress: Progress, stage: string, frame: number): void {
  if (frame % FRAMES_BETWEEN_UPDATES === 0) progress.update(`${stage}frame ${formatCount(frame)}`);
}

/** One pass of a capture through a core. */
export class CaptureRun {
  readonly tally = new Tally();
  private readonly feed: Feed;
  private readonly selection: Selection;
  private readonly readerWarnings: string[] = [];

  constructor(
    private readonly config: Config,
    private readonly options: CaptureRunOptions,
  ) {
    this.feed = new Feed(config, options);
    this.selection = new Selection(options);
  }

  run(capture: Capture, hooks: RunHooks = {}): Promise<SimSummary> {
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

  private async simulate(capture: Capture, progress: Progress, hooks: RunHooks): Promise<SimSummary> {
    const steps = this.steps(capture, progress, hooks.follower);
    try {
      const first = await steps.next();
      await hooks.onStart?.();
      return this.summarise(capture.name, await this.runEngine(resumed(first, steps), hooks));
    } finally {
      // Not awaited: after a failure a pipe may stay silent for ever.
      void steps.return(undefined).catch(() => undefined);
    }
  }

  private async *steps(
    capture: Capture,
    progress: Progress,
    follower: Follower | undefined,
  ): AsyncGenerator<Step> {
    for await (const frame of this.selection.frames(capture, (warning) =>
      this.readerWarnings.push(warning),
    )) {
      const exclusion = this.selection.judge(frame);
      const step = this.feed.stepFor(frame, exclusion === undefined);
      follower?.onCaptured(frame.number, exclusion);
      show(progress, "", frame.number);
      if (step) yield step;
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
    // Settings go in through the registers, so that trying another one needs no new build.
    const params = { ...config, resetSettings: defaultSettings(config) };
    const isModel = this.options.engine === "model";
    let heldFrames = 0;
    return (isModel ? runModel : simulate)(params, steps, {
      settings: runSettings(config),
      tracePath,
      onDecision: (decision) => {
        if (decision.action !== "dropped" && ++heldFrames > MOST_HELD_FRAMES && isModel) throw tooManyHeld();
        follower?.onDecision(decision);
      },
      onOutput: (frame) => {
        heldFrames -= frame.inputs.length;
        this.tally.add(frame);
        follower?.onOutput(frame);
        onOutput?.(frame, timeOf(frame));
      },
    });
  }

  private summarise(name: string, run: RunSummary): SimSummary {
    const { config, feed, tally } = this;
    const { framesIn, framesOut, framesDropped, cycles, inputCycles, stallCycles, beatsIn } = run;
    const counters = Object.entries(run.counters).map(([name, count]) => [name, Number(count)]);
    const best = { framesIn: framesIn - Number(run.counters.lengthDrops), framesOut: feed.best.framesOut };
    const input = {
      capture: { name, ...feed.facts, ...this.selection.facts },
      options: feedSettings(this.options),
      config,
    };
    const summary: SimSummary = {
      formatVersion: 1,
      engine: this.options.engine ?? "verilator",
      framesIn,
      framesOut,
      framesDropped,
      ratio: ratioOf({ framesIn: framesIn - framesDropped, framesOut }),
      best: { framesOut: best.framesOut, ratio: ratioOf(best), isExact: feed.best.isExact },
      cycles,
      inputCycles,
      stallCycles,
      beatsIn,
      counters: Object.fromEntries(counters),
      latency: tally.latency(config.clockMhz),
      reasons: tally.reasons,
      connections: tally.connections.busiest(LISTED_CONNECTIONS),
      warnings: [...this.readerWarnings, ...captureWarnings(input, tally.connections.twoWay())],
      ...input,
    };
    return { ...summary, mainCause: mainCause(summary, tally.otherProtocol) };
  }
}

/** The whole of an iterator whose first result has been taken. */
function resumed<T>(first: IteratorResult<T>, rest: AsyncIterator<T>): AsyncIterable<T> {
  const taken = [Promise.resolve(first)];
  return { [Symbol.asyncIterator]: () => ({ next: () => taken.pop() ?? rest.next() }) };
}
