import type { CoreParams, Settings } from "../../../hdl/rsc/params.js";
import type { ObservedFrame } from "../../sim/events.js";
import { inputFrame } from "../../sim/frames.js";
import { Mismatch, runModel, type OutputFrame, type TraceEvent } from "../../sim/index.js";
import { Scoreboard } from "../../sim/scoreboard.js";
import { SettingsShadow } from "../../sim/settings.js";
import { CORES } from "../support/cores.js";

export const PATIENCE = 1000;
const NOTHING: Omit<TraceEvent, "cycle"> = {
  admitted: false,
  dropped: false,
  settingsChanged: false,
  closedAll: undefined,
  evicted: undefined,
  evictedEntry: 0,
  decided: false,
  entry: 0,
  collided: false,
  joined: false,
  opened: false,
  refused: undefined,
};

/** Plays a core's part to the scoreboard, so that a test can make it misbehave in any way. */
export class ScriptedCore {
  readonly board: Scoreboard;
  readonly shadow: SettingsShadow;
  cycle = 0;
  private framesIn = 0;

  constructor(
    settings: Partial<Settings> = {},
    readonly params: CoreParams = CORES["10g"],
  ) {
    const resetSettings = {
      ...params.resetSettings,
      enableIpv4: true,
      idleTimeoutUs: 0,
      maxAgeUs: 0,
      ...settings,
    };
    this.params = { ...params, resetSettings };
    this.board = new Scoreboard(this.params, PATIENCE, {});
    this.shadow = new SettingsShadow(this.params);
  }

  wait(cycles: number) {
    this.board.tick((this.cycle += cycles));
    return this;
  }

  trace(wires: Partial<TraceEvent>) {
    this.board.traced({ ...NOTHING, ...wires, cycle: ++this.cycle });
    return this;
  }

  accept(bytes: Uint8Array) {
    this.board.willSend(inputFrame({ kind: "frame", bytes }, ++this.framesIn, this.params));
    this.board.accepted(++this.cycle, this.cycle);
    return this;
  }

  /** Accepts a frame, and decides it in the next cycle. */
  decide(bytes: Uint8Array, wires: Partial<TraceEvent> = {}) {
    return this.accept(bytes).trace({ admitted: true, decided: true, ...wires });
  }

  raiseFlush() {
    this.board.flushed(++this.cycle);
    return this;
  }

  flush() {
    return this.raiseFlush().trace({ closedAll: "flush" });
  }

  write(settings: Partial<Settings>) {
    this.board.willDo(this.shadow.write(settings)[0]);
    this.board.writeStarted();
    this.board.writeDone(++this.cycle);
    return this;
  }

  output(frame: OutputFrame, changes: Partial<ObservedFrame> = {}) {
    const cycle = ++this.cycle;
    this.board.output({
      ...frame,
      offeredCycle: cycle,
      firstBeatCycle: cycle,
      lastBeatCycle: cycle,
      ...changes,
    });
    return this;
  }
}

/** What a sound core makes of these frames and a flush. */
export async function rightOutputs(frames: readonly Uint8Array[]) {
  const outputs: OutputFrame[] = [];
  const steps = frames.map((bytes) => ({ kind: "frame" as const, bytes }));
  await runModel(CORES["10g"], steps, { onOutput: (output) => outputs.push(output) });
  return outputs;
}

/** The check that `play` fails and its message, or "passes". */
export function verdict(play: () => unknown) {
  try {
    play();
    return "passes";
  } catch (error) {
    if (error instanceof Mismatch) return `${error.check}: ${error.message}`;
    throw error;
  }
}
