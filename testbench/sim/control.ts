import type { Settings } from "../../hdl/rsc/params.js";
import type { SentFrame } from "./frames.js";
import { Mismatch } from "./mismatch.js";
import { Queue } from "./queue.js";
import type { TraceEvent } from "./types.js";

/** The most cycles from a flush, or the response to a write, to its effect. */
const EFFECT_CYCLES = 48;

/** Checks T1 and T5: each flush and each change of a setting takes effect once, between the right frames. */
export class ControlCheck {
  private readonly flushes = new Queue<number>();
  private readonly changes = new Queue<{ settings: Settings; doneCycle: number }>();
  private writing: { doneCycle: number } | undefined;

  flushed(cycle: number): void {
    this.flushes.push(cycle);
  }

  writeStarted(changesTo: Settings | undefined): void {
    const change = changesTo && { settings: changesTo, doneCycle: Infinity };
    if (change) this.changes.push(change);
    this.writing = change;
  }

  writeDone(cycle: number): void {
    if (this.writing) this.writing.doneCycle = cycle;
  }

  checkNoneOverdue(cycle: number): void {
    const flush = this.flushes.peek() ?? Infinity;
    if (cycle > flush + EFFECT_CYCLES)
      throw new Mismatch("flush", cycle, `the flush of cycle ${flush} had no effect`);
    const done = this.changes.peek()?.doneCycle ?? Infinity;
    if (cycle > done + EFFECT_CYCLES)
      throw new Mismatch("settings", cycle, `the write that ended in cycle ${done} had no effect`);
  }

  /** The new settings, if they changed in this cycle. */
  checkSettingsChange({ cycle, settingsChanged, closedAll }: TraceEvent): Settings | undefined {
    const change = settingsChanged ? this.changes.take() : undefined;
    if (!change && (settingsChanged || closedAll === "settingChanged"))
      throw new Mismatch(
        "settings",
        cycle,
        "the core acts on a change of a setting, but no write changed one",
      );
    if (change && closedAll !== "flush" && closedAll !== "settingChanged")
      throw new Mismatch("settings", cycle, "a setting changed, but the units did not close for it");
    return change?.settings;
  }

  checkFlushClose(cycle: number, oldestUndecided: SentFrame | undefined): void {
    const flush = this.flushes.take();
    if (flush === undefined)
      throw new Mismatch("flush", cycle, "every unit closed for a flush, but there was none");
    if (oldestUndecided && oldestUndecided.acceptedCycle < flush)
      throw new Mismatch("flush", cycle, `the flush of cycle ${flush} overtook it`, oldestUndecided);
  }

  decided(cycle: number, frame: SentFrame): void {
    const flush = this.flushes.peek() ?? Infinity;
    if (flush <= frame.acceptedCycle)
      throw new Mismatch("flush", cycle, `it overtook the flush of cycle ${flush}`, frame);
    const done = this.changes.peek()?.doneCycle ?? Infinity;
    if (done < frame.firstBeatCycle)
      throw new Mismatch(
        "settings",
        cycle,
        `it was decided without the write that ended in cycle ${done}`,
        frame,
      );
  }
}
