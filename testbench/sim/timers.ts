import { geometryOf } from "../../hdl/rsc/geometry.js";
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

/** Checks T2: a timer never closes a unit early, and is never late. */
export class TimerCheck {
  private readonly lateness: number;
  /** No unit is overdue up to this cycle. */
  private safeUntil = Infinity;

  constructor(
    private readonly hardware: Hardware,
    private readonly table: readonly (OpenUnit | undefined)[],
    public settings: Settings,
  ) {
    this.lateness = geometryOf(hardware).timerLatenessCycles;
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
    if (cycle <= this.safeUntil) return;
    this.safeUntil = Infinity;
    for (const unit of this.table) {
      if (!unit) continue;
      for (const timer of ["idleTimeout", "maxAge"] as const) {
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
    return Math.floor(this.dueCycle(unit, timer) + this.lateness);
  }
}
