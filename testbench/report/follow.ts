import { REASONS } from "../../hdl/rsc/reasons.js";
import type { Exclusion } from "../capture/selection.js";
import { explain, type Decision, type Explanation } from "../model/index.js";
import type { OutputFrame } from "../sim/types.js";
import { counted, duration } from "./format.js";

/** Follows one frame of a capture through a run, to say what became of it. */
export class Follower {
  private isInCapture = false;
  private exclusion: Exclusion | undefined;
  private explanation: Explanation | undefined;
  private departure: string | undefined;
  private framesOut = 0;

  constructor(
    private readonly number: number,
    private readonly clockMhz: number,
  ) {}

  onCaptured(number: number, exclusion: Exclusion | undefined): void {
    if (number !== this.number) return;
    this.isInCapture = true;
    this.exclusion = exclusion;
  }

  onDecision(decision: Decision): void {
    if (decision.frame.number === this.number) this.explanation = explain(decision);
  }

  onOutput({ inputs, bytes, reason, timing }: OutputFrame): void {
    this.framesOut++;
    const index = inputs.indexOf(this.number);
    if (index < 0) return;
    const company = inputs.length > 1 ? `in a unit of ${inputs.length} frames` : "alone";
    const delayUs = timing && (timing.firstBeatCycle - timing.acceptedCycles[index]) / this.clockMhz;
    this.departure =
      `It left ${delayUs === undefined ? "" : `after ${duration(delayUs)}, `}${company}, ` +
      `as frame ${this.framesOut} of out.pcap (${counted(bytes.length, "byte")}): ` +
      `${REASONS[reason].meaning} (${REASONS[reason].rule}).`;
  }

  /** Nothing, if the capture has no such frame. */
  get lines(): string[] | undefined {
    const title = `Frame ${this.number}`;
    if (!this.isInCapture) return undefined;
    if (this.exclusion === "copy")
      return [`${title} did not reach the core: it is a copy of a frame that did.`];
    if (this.exclusion) return [`${title} did not reach the core: --${this.exclusion} left it out.`];
    if (!this.explanation) return [`${title} was dropped: the core had no room, and ingress is drop.`];
    const { connection, rule, summary, checks } = this.explanation;
    return [
      `${title}${connection ? ` (${connection})` : ""}${rule ? ` was decided by rule ${rule}` : ""}.`,
      summary,
      ...checks.map((check) => `  ${check.rule.padEnd(3)} ${check.holds ? "ok " : "NO "} ${check.values}`),
      ...(this.departure ? [this.departure] : []),
    ];
  }
}
