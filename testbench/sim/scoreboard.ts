import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import { registerMap, resetWord } from "../../hdl/rsc/registers.js";
import type { EventListener, HarnessTotals, ObservedFrame } from "./events.js";
import { outputFrame, type SentFrame } from "./frames.js";
import { Mismatch } from "./mismatch.js";
import { Queue } from "./queue.js";
import { Referee, type Hooks } from "./referee.js";
import type { Counters, RunOptions, TraceEvent } from "./types.js";
import { VirtioReferee } from "./virtio/referee.js";
import type { Change } from "./virtio/shadow.js";
import type { HostListener } from "./virtio/listener.js";

/** The addresses that a run reads at its end: every register, a counter's low word first. */
export const readAddresses = (params: CoreParams): number[] =>
  registerMap(params).flatMap(({ kind, offset }) => (kind === "counter" ? [offset, offset + 4] : [offset]));

/** Pairs what the harness reports with what it was told to do, and has it judged. */
export class Scoreboard implements EventListener {
  framesOut = 0;
  framesDropped = 0;

  /** What the harness has been told and has not done yet. A reset abandons the writes before it. */
  private readonly frames = new Queue<SentFrame>();
  private readonly writes = new Queue<Change | "reset">();
  private readonly wordsRead: number[] = [];
  private referee: Referee;
  private cycle = 0;

  constructor(
    private readonly params: CoreParams,
    private readonly patience: number,
    private readonly hooks: RunOptions,
  ) {
    this.referee = this.newReferee();
  }

  get host(): HostListener | undefined {
    return this.referee instanceof VirtioReferee ? this.referee : undefined;
  }

  willSend(frame: SentFrame): void {
    this.frames.push(frame);
  }

  willDo(action: Change | "reset"): void {
    this.writes.push(action);
  }

  accepted(cycle: number, firstBeatCycle: number): void {
    const frame = this.frames.take() as SentFrame;
    frame.acceptedCycle = cycle;
    frame.firstBeatCycle = firstBeatCycle;
    this.referee.accepted(frame);
  }

  traced(event: TraceEvent): void {
    this.referee.traced(event);
    this.hooks.onTrace?.(event);
  }

  output(actual: ObservedFrame): void {
    const output = this.referee.output(++this.framesOut, actual);
    if (!this.hooks.onOutput) return;
    const { firstBeatCycle, lastBeatCycle } = actual;
    const acceptedCycles = output.frames.map((frame) => (frame as SentFrame).acceptedCycle);
    this.hooks.onOutput(outputFrame(output, { acceptedCycles, firstBeatCycle, lastBeatCycle }, actual.queue));
  }

  flushed(cycle: number): void {
    this.referee.control.flushed(cycle);
  }

  writeStarted(): void {
    this.referee.writeStarted(this.writes.take() as Change);
  }

  writeDone(cycle: number): void {
    this.referee.writeDone(cycle);
  }

  readDone(cycle: number, word: number): void {
    this.cycle = cycle;
    this.wordsRead.push(word);
  }

  reset(cycle: number): void {
    this.referee.advance(cycle);
    while (this.writes.size > 0 && this.writes.take() !== "reset");
    this.referee = this.newReferee();
  }

  tick(cycle: number): void {
    this.referee.advance(cycle);
  }

  violated(cycle: number, check: "port" | "watchdog", text: string): void {
    throw new Mismatch(check, cycle, check === "watchdog" ? `the core hangs: ${text}` : text);
  }

  /** Checks that nothing is left inside and that every register read right. Returns the core's counters. */
  finish(settings: Settings, totals: Partial<HarnessTotals> = {}): Counters {
    this.referee.checkEmpty(this.cycle);
    const bounds = this.referee.counters();
    const { countedFrames = 0, countedBytes = 0, refusedLeast = 0, refusedMost = 0 } = totals;
    const sent = { transmitFrames: BigInt(countedFrames), transmitBytes: BigInt(countedBytes) };
    const least: Partial<Record<string, bigint>> = {
      ...bounds.least,
      ...sent,
      transmitDrops: BigInt(refusedLeast),
    };
    const most: Partial<Record<string, bigint>> = {
      ...bounds.most,
      ...sent,
      transmitDrops: BigInt(refusedMost),
    };
    const counters: Record<string, bigint> = {};
    const words = this.wordsRead.map(BigInt);
    for (const register of registerMap({ ...this.params, resetSettings: settings })) {
      const isCounter = register.kind === "counter";
      const [low, high = 0n] = words.splice(0, isCounter ? 2 : 1);
      const actual = low | (high << 32n);
      const highest = isCounter ? (most[register.name] ?? 0n) : BigInt(resetWord(register));
      const lowest = isCounter ? (least[register.name] ?? 0n) : highest;
      if (isCounter) counters[register.name] = actual;
      if (actual >= lowest && actual <= highest) continue;
      const expected = lowest === highest ? highest : `${lowest} to ${highest}`;
      const problem = `register ${register.name} reads ${actual}; the model says ${expected}`;
      throw new Mismatch("register", this.cycle, problem, undefined, register.name);
    }
    this.referee.checkTotals(counters);
    return counters as Counters;
  }

  private newReferee(): Referee {
    const { params, hooks } = this;
    const onDrop: Hooks["onDrop"] = (frame, cause) => {
      this.framesDropped++;
      hooks.onDrop?.(frame, cause);
    };
    return params.delivery === "virtio"
      ? new VirtioReferee(params, { ...hooks, onDrop }, (frame) => this.output(frame))
      : new Referee(params, this.patience, { ...hooks, onDrop });
  }
}
