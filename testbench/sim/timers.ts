import { geometryOf, CONTEXTS_PER_ROW } from "../../hdl/rsc/geometry.js";
import type { Hardware, Settings } from "../../hdl/rsc/params.js";
import type { SentFrame } from "./frames.js";
import { Mismatch } from "./mismatch.js";

/** A unit in the flow table, as the bench follows it. */
export interface OpenUnit {
  readonly connection: string;
  readonly hash: number;
  readonly first: SentFrame;
  last: SentFrame;
  bytes: number;
}

type Timer = "idleTimeout" | "maxAge";

const TIMERS = ["idleTimeout", "maxAge"] as const;

/**
 * Checks T2: a timer never closes a unit early, and is never late. The large table may take a cycle longer for each
 * other unit that was due meanwhile, and first hands on the units of a close-all.
 */
export class TimerCheck {
  private readonly lateness: number;
  /** No unit is overdue up to this cycle. */
  private safeUntil = Infinity;
  private cycle = 0;
  private readonly takesTurns: boolean;
  /** The cycles in which a unit that was due closed or took a frame. */
  private turns: number[] = [];
  private handsOnUntil = 0;

  constructor(
    private readonly hardware: Hardware,
    private readonly table: readonly (OpenUnit | undefined)[],
    public settings: Settings,
  ) {
    ({ timerLatenessCycles: this.lateness, hasLargeTable: this.takesTurns } = geometryOf(hardware));
  }

  /** Call it before the unit changes. */
  touched(unit: OpenUnit): void {
    if (!this.takesTurns || TIMERS.every((timer) => this.cycle < this.dueCycle(unit, timer))) return;
    this.turns.push(this.cycle);
    // No unit waits for more than one turn of each other.
    if (this.turns.length > 4 * this.hardware.flows) this.turns = this.turns.slice(-this.hardware.flows);
  }

  closesAll(units: number): void {
    if (!this.takesTurns) return;
    this.handsOnUntil =
      Math.max(this.handsOnUntil, this.cycle + this.hardware.flows / CONTEXTS_PER_ROW) + units;
  }

  opened(unit: OpenUnit): void {
    this.safeUntil = Math.min(
      this.safeUntil,
      this.deadline(unit, "idleTimeout"),
      this.deadline(unit, "maxAge"),
    );
  }

  checkDue(unit: OpenUnit, timer: Timer, cycle: number): void {
    const due = this.dueCycle(unit, timer);
    if (cycle >= due) return;
    const when = due === Infinity ? "that timer is off" : `it is not due before cycle ${Math.ceil(due)}`;
    throw new Mismatch("timer", cycle, `its unit closed for ${timer}, but ${when}`, unit.first);
  }

  checkNoneOverdue(cycle: number): void {
    this.cycle = cycle;
    if (cycle <= this.safeUntil) return;
    this.safeUntil = Infinity;
    for (const unit of this.table) {
      if (!unit) continue;
      for (const timer of TIMERS) {
        const deadline = this.deadline(unit, timer);
        this.safeUntil = Math.min(this.safeUntil, deadline);
        if (cycle <= deadline) continue;
        const problem = `its unit is still open, but ${timer} had to close it by cycle ${deadline}`;
        throw new Mismatch("timer", cycle, problem, unit.first);
      }
    }
  }

  private dueCycle(unit: OpenUnit, timer: Timer): number {
    const isIdle = timer === "idleTimeout";
    const microseconds = isIdle ? this.settings.idleTimeoutUs : this.settings.maxAgeUs;
    return (
      (isIdle ? unit.last : unit.first).acceptedCycle + (microseconds * this.hardware.clockMhz || Infinity)
    );
  }

  private deadline(unit: OpenUnit, timer: Timer): number {
    const due = Math.max(this.dueCycle(unit, timer), this.handsOnUntil);
    let [first, last] = [0, this.turns.length];
    while (first < last) {
      const middle = (first + last) >> 1;
      if (this.turns[middle] < due) first = middle + 1;
      else last = middle;
    }
    return Math.floor(due + this.lateness) + this.turns.length - first;
  }
}
