import { defaultSettings } from "../../../hdl/rsc/geometry.js";
import { Feed, runSettings, type FeedOptions } from "../../capture/feed.js";
import { captureName, readCapture, type CaptureSource } from "../../capture/reader.js";
import { captureWarnings } from "../../report/advice.js";
import type { Follower } from "../../report/follow.js";
import { ratioOf, type Engine, type SimSummary } from "../../report/summary.js";
import { Tally } from "../../report/tally.js";
import { runModel, simulate, type OutputFrame, type RunSummary, type Step } from "../index.js";
import type { Config } from "../../../hdl/rsc/config.js";
import { formatCount, UsageError, withProgress, type Progress } from "../../../tools/index.js";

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

/** One pass of a capture through a core. */
export class CaptureRun {
  readonly tally = new Tally();
  private readonly feed: Feed;
  private readonly readerWarnings: string[] = [];

  constructor(
    private readonly config: Config,
    private readonly source: CaptureSource,
    private readonly options: CaptureRunOptions,
  ) {
    this.feed = new Feed(config, options);
  }

  private get name(): string {
    return this.options.name ?? captureName(this.source);
  }

  run(hooks: RunHooks = {}): Promise<SimSummary> {
    return withProgress(`Simulating ${this.name}`, async (progress) => {
      const steps = this.steps(progress, hooks.follower);
      try {
        const first = await steps.next();
        await hooks.onStart?.();
        return this.summarise(await this.runEngine(resumed(first, steps), hooks));
      } finally {
        // Not awaited: after a failure a pipe may stay silent for ever.
        void steps.return(undefined).catch(() => undefined);
      }
    });
  }

  private async *steps(progress: Progress, follower: Follower | undefined): AsyncGenerator<Step> {
    const onWarning = (warning: string): void => void this.readerWarnings.push(warning);
    for await (const frame of readCapture(this.source, { name: this.name, onWarning })) {
      const step = this.feed.stepFor(frame);
      follower?.onCaptured(frame.number, step !== undefined);
      if (frame.number % FRAMES_BETWEEN_UPDATES === 0) progress.update(`frame ${formatCount(frame.number)}`);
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

  private summarise(run: RunSummary): SimSummary {
    const { config, feed, tally } = this;
    const { framesIn, framesOut, framesDropped, cycles, inputCycles, stallCycles, beatsIn } = run;
    const {
      engine = "verilator",
      pace = "line-rate",
      to,
      repairChecksums = false,
      fillTruncated = false,
    } = this.options;
    const counters = Object.entries(run.counters).map(([name, count]) => [name, Number(count)]);
    const best = { framesIn: framesIn - Number(run.counters.lengthDrops), framesOut: feed.best.framesOut };
    const input = {
      capture: { name: this.name, ...feed.facts },
      options: { pace, to, repairChecksums, fillTruncated },
      config,
    };
    return {
      formatVersion: 1,
      engine,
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
  }
}

/** The whole of an iterator whose first result has been taken. */
function resumed<T>(first: IteratorResult<T>, rest: AsyncIterator<T>): AsyncIterable<T> {
  const taken = [Promise.resolve(first)];
  return { [Symbol.asyncIterator]: () => ({ next: () => taken.pop() ?? rest.next() }) };
}
