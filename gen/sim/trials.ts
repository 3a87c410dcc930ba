import { isDeepStrictEqual } from "node:util";
import type { FeedOptions } from "../../testbench/capture/feed.js";
import type { HeldFrames } from "../../testbench/capture/sample.js";
import type { Advice, Engine, Outcome, RunFindings } from "../../testbench/report/summary.js";
import { CaptureRun } from "../../testbench/sim/capture/capture-run.js";
import { hardwareOf, type Runner } from "../../testbench/sim/capture/runner.js";
import { TimedModel } from "../../testbench/sim/capture/timed-model.js";
import { argumentsOf, chosenOptions, configIfPossible, generateCommand } from "../config/command.js";
import { optionsOf, type Config, type Options } from "../config/index.js";
import { roomFor, type Change } from "./proposals.js";

/** Some changes, and what they gave. */
export interface Trial {
  readonly changes: readonly Change[];
  readonly config: Config;
  readonly engine: Advice["engine"];
  readonly run: RunFindings;
  /** From the timed model: about how many cycles the Verilog would have to simulate. */
  readonly cycles?: number;
}

export function outcomeOf({ framesIn, framesOut, framesDropped, ratio, latency }: RunFindings): Outcome {
  return { framesIn, framesOut, framesDropped, ratio, delayP99Us: latency?.p99Us ?? null };
}

const merged = <Part extends keyof Change>(
  changes: readonly Change[],
  part: Part,
): NonNullable<Change[Part]> => Object.assign({}, ...changes.map((change) => change[part]));

/** Runs the same frames with options added. A trial gives nothing if the core cannot have them. */
export class Trials {
  private readonly options: Options;

  constructor(
    private readonly frames: HeldFrames,
    readonly config: Config,
    private readonly feed: FeedOptions,
    readonly engine: Engine,
    private readonly runner?: Runner,
  ) {
    this.options = chosenOptions(config);
  }

  configWith(changes: readonly Change[]): Config | undefined {
    return configIfPossible({ ...this.options, ...merged(changes, "core") });
  }

  needsBuild(config: Config): boolean {
    return !isDeepStrictEqual(hardwareOf(config), hardwareOf(this.config));
  }

  async asItIs(): Promise<RunFindings> {
    return (await this.run([], this.config, this.engine, this.runner)).run;
  }

  /** With unlimited room and no timers. */
  async onModel(changes: readonly Change[]): Promise<Trial | undefined> {
    const config = this.configWith(changes);
    return config && this.run(changes, config, "model");
  }

  /** On the run's own engine. No trial waits for a build, so the timed model takes those that change the hardware. */
  async measure(changes: readonly Change[]): Promise<Trial | undefined> {
    const config = this.configWith(changes);
    if (!config || this.engine === "model") return this.onModel(changes);
    if (!this.needsBuild(config)) return this.run(changes, config, "verilator", this.runner);
    return (await this.withRoom(changes)) ?? this.onModel(changes);
  }

  /** On the timed model, with the room added that it turns out to need. Nothing, if no core has that much. */
  async withRoom(changes: readonly Change[]): Promise<Trial | undefined> {
    const config = this.configWith(changes);
    if (!config) return undefined;
    const model = new TimedModel(config);
    const trial = await this.run(changes, config, "timed model", (steps, options) =>
      model.run(steps, options),
    );
    const more = [...changes, roomFor(config, model.peak)];
    const roomy = this.configWith(more);
    if (!roomy) return undefined;
    // A larger buffer may allow longer units.
    const isSame = isDeepStrictEqual(roomy.resetSettings, config.resetSettings);
    return isSame
      ? { ...trial, changes: more, config: roomy, cycles: model.openCycles }
      : this.withRoom(more);
  }

  adviceFrom({ changes, config, engine, run }: Trial): Advice {
    const now: Options = optionsOf(this.config);
    const core = Object.entries(merged(changes, "core")).filter(
      ([name, value]) => value !== now[name as keyof Options],
    );
    const flags = argumentsOf({ ...merged(changes, "feed"), ...Object.fromEntries(core) });
    return { flags, ...outcomeOf(run), engine, command: generateCommand(config) };
  }

  private async run(
    changes: readonly Change[],
    config: Config,
    engine: Trial["engine"],
    runner?: Runner,
  ): Promise<Trial> {
    // The frames were chosen by their interface already, and some interfaces may have none among them.
    const feed = { ...this.feed, ...merged(changes, "feed"), interface: undefined };
    const run = new CaptureRun(
      config,
      { ...feed, engine: engine === "model" ? engine : "verilator" },
      runner,
    );
    return { changes, config, engine, run: await run.run(this.frames) };
  }
}
