import { KINDS, REASONS, type Reason } from "../../hdl/rsc/reasons.js";
import { classify, type Classified } from "./classify.js";
import { alone, closed } from "./close.js";
import { memberOf } from "./connection.js";
import { endReason, joinChecks } from "./join.js";
import type { JoinCheck } from "./match.js";
import type { Member } from "./segment.js";
import { isForLinux, type Features, type InputFrame, type ModelOutput, type Policy } from "./types.js";
import { isTcp, joined, unitOf, type Unit } from "./unit.js";

/** What became of one frame. `explain` and `rulesOf` say more about it. */
export interface Decision {
  readonly frame: InputFrame;
  readonly features: Features;
  readonly policy: Policy;
  /** Absent when the frame was dropped for its length. */
  classified: Classified | undefined;
  action: "dropped" | "alone" | "opened" | "joined";
  /** The key of its connection, when it shows its ports. */
  connection: string | undefined;
  /** Its connection's unit when it arrived. */
  met: Unit | undefined;
  /** Why it did not join that unit. */
  obstacle: JoinCheck | undefined;
  /** Why it left alone, or why the unit that it joined closed with it. */
  reason: Reason | undefined;
}

/** The golden model. It has no clock and unlimited room: closes for time or room (T2, T3) come from the caller. */
export class Coalescer {
  readonly counters = { coalesceEvents: 0, coalescedPkts: 0, coalescedOctets: 0, aborts: 0, lengthDrops: 0 };
  /** Only a core with `udp` has these. */
  readonly udpCounters:
    Record<"udpCoalesceEvents" | "udpCoalescedPkts" | "udpCoalescedOctets", number> | undefined;
  private readonly units = new Map<string, Unit>();

  constructor(
    private readonly features: Features,
    private policy: Policy,
    private readonly emit: (output: ModelOutput) => void,
  ) {
    if (features.udp) this.udpCounters = { udpCoalesceEvents: 0, udpCoalescedPkts: 0, udpCoalescedOctets: 0 };
  }

  unitFor(connection: string): Unit | undefined {
    return this.units.get(connection);
  }

  /** Step 1, under the present settings. */
  classify(frame: InputFrame): Classified {
    return classify(frame, this.features, this.policy);
  }

  /** With a `refusal`, a segment that would open a unit leaves alone for that reason (T3). */
  accept(frame: InputFrame, refusal?: Reason): Decision {
    const { features, policy } = this;
    const decision: Decision = {
      frame,
      features,
      policy,
      classified: undefined,
      action: "dropped",
      connection: undefined,
      met: undefined,
      obstacle: undefined,
      reason: undefined,
    };
    if (!isLegalLength(frame, this.features)) {
      this.counters.lengthDrops++;
      return decision;
    }

    const found = (decision.classified = this.classify(frame));
    if (found.class === "C1") return this.pass(decision, found, found.reason);
    const connection = (decision.connection = memberOf(found)?.connection);
    if (!found.isEnabled) return this.pass(decision, found, "disabled");
    if (connection !== undefined) decision.met = this.units.get(connection);
    if (found.class === "C4")
      return this.joinOrRestart(decision, found.segment, connection as string, refusal);

    if (!found.isUdp) this.counters.aborts++;
    if (connection === undefined) this.closeAll(found.reason);
    else this.close(connection, found.reason);
    return this.pass(decision, found, found.reason);
  }

  /** Closes the connection's unit, if it has one. */
  close(connection: string, reason: Reason): void {
    const unit = this.units.get(connection);
    if (!unit) return;
    this.units.delete(connection);
    this.release(unit, reason);
  }

  closeAll(reason: Reason): void {
    if (this.units.size === 0) return;
    for (const unit of this.units.values()) this.release(unit, reason);
    this.units.clear();
  }

  /** T5. */
  changeSettings(policy: Policy): void {
    this.closeAll("settingChanged");
    this.policy = policy;
  }

  private joinOrRestart(decision: Decision, seg: Member, connection: string, refusal?: Reason): Decision {
    const { met, policy, features } = decision;
    const obstacle = met && joinChecks(seg, policy, features).find((check) => !check.holds(met, seg, policy));
    if (met && obstacle) {
      if (obstacle.reason !== "lengthLimit" && isTcp(met)) this.counters.aborts++;
      this.close(connection, obstacle.reason);
    }

    const unit = met && !obstacle ? joined(met, seg) : unitOf(seg);
    const reason = endReason(unit, policy, features) ?? (unit.before ? undefined : refusal);
    if (reason === undefined) this.units.set(connection, unit);
    else {
      this.units.delete(connection);
      this.release(unit, reason);
    }
    decision.obstacle = obstacle;
    decision.reason = reason;
    decision.action = unit.before ? "joined" : reason ? "alone" : "opened";
    return decision;
  }

  private pass(decision: Decision, found: Classified, reason: Reason): Decision {
    decision.action = "alone";
    decision.reason = reason;
    this.emit(alone(decision.frame, memberOf(found)?.kind ?? KINDS.tcp, found, reason));
    return decision;
  }

  private release(unit: Unit, reason: Reason): void {
    const { counters, udpCounters } = this;
    const output = closed(unit, reason, isForLinux(this.policy, this.features));
    if (REASONS[reason].rule === "T3" && output.kind !== KINDS.udp) counters.aborts++;
    if (output.segCount > 0 && output.kind === KINDS.udp && udpCounters) {
      udpCounters.udpCoalesceEvents++;
      udpCounters.udpCoalescedPkts += unit.frames;
      udpCounters.udpCoalescedOctets += unit.length;
    } else if (output.segCount > 0) {
      counters.coalesceEvents++;
      counters.coalescedPkts += unit.frames;
      counters.coalescedOctets += unit.length;
    }
    this.emit(output);
  }
}

/** Any other frame is dropped whole. */
export function isLegalLength(frame: InputFrame, features: Features): boolean {
  return frame.bytes.length > 0 && frame.bytes.length <= features.maxFrame;
}
