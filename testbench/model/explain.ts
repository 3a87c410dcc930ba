import { KINDS, REASONS, type Reason } from "../../hdl/rsc/reasons.js";
import type { Decision } from "./coalescer.js";
import { connectionName } from "./key.js";
import { joinChecks } from "./join.js";
import type { Member, Segment } from "./segment.js";
import type { RuleId } from "./types.js";
import { isDuplicateAck, isTcp, type Unit } from "./unit.js";

export interface Explanation {
  readonly frame: number;
  readonly connection?: string;
  readonly action: Decision["action"];
  /** The rule that decided the frame. A frame that was dropped met none. */
  readonly rule?: RuleId;
  /** What became of the frame, in a sentence. */
  readonly summary: string;
  /** The conditions that were tried, in order, with the values compared. */
  readonly checks: readonly { readonly rule: RuleId; readonly holds: boolean; readonly values: string }[];
}

const ruleOf = (reason: Reason): RuleId => REASONS[reason].rule;
const because = (reason: Reason, rule = ruleOf(reason)): string => `${REASONS[reason].meaning} (${rule})`;

function joinRule(h: Unit, seg: Member, { policy }: Decision): RuleId {
  if (seg.kind === KINDS.udp) return "D3";
  if (seg.length > 0) return policy.rules === "gro" ? "G2" : "J1";
  return isDuplicateAck(h, seg) ? "J3" : "J2";
}

/** Some reasons serve several rules. Step 1 knows which it applied. */
const ruleBehind = (reason: Reason, { classified }: Decision): RuleId =>
  reason === classified?.reason ? classified.rule : ruleOf(reason);

function decidingRule(decision: Decision): RuleId | undefined {
  const { classified, met, obstacle, reason } = decision;
  if (met && classified?.segment && decision.action === "joined")
    return joinRule(met, classified.segment, decision);
  return obstacle?.rule ?? (reason ? ruleBehind(reason, decision) : classified?.class);
}

function summaryOf(decision: Decision): string {
  const { action, classified, frame, met, obstacle, reason } = decision;
  if (!classified) return `It was dropped: ${frame.bytes.length} bytes is empty or longer than max-frame.`;
  const unit = `the unit that frame ${met?.first.frame.number} opened`;
  if (action === "joined")
    return `It joined ${unit}${reason ? `, which then closed: ${because(reason)}` : ""}.`;

  const fate = reason ? `left alone: ${because(reason, ruleBehind(reason, decision))}` : "opened a unit";
  if (obstacle && obstacle.reason !== reason)
    return `It closed ${unit}: ${because(obstacle.reason, obstacle.rule)}. Then it ${fate}.`;
  if (met) return `It closed ${unit} and ${fate}.`;
  if (reason === "hiddenPorts") return `It closed every open unit and ${fate}.`;
  return `It ${fate}${reason ? "" : "; its connection had none open"}.`;
}

/** Says which rule decided a frame, and what was compared. */
export function explain(decision: Decision): Explanation {
  const { classified, connection, met, obstacle, policy } = decision;
  const checks: Explanation["checks"][number][] = [];
  if (classified) {
    const values = classified.why
      ? classified.why()
      : `a sound ${classified.isUdp ? "UDP datagram" : "TCP segment"} with ${classified.segment.length} bytes of payload`;
    checks.push({ rule: classified.rule, holds: classified.class === "C4", values });
  }
  if (classified?.class === "C4" && met) {
    for (const check of joinChecks(classified.segment, policy, decision.features)) {
      checks.push({
        rule: check.rule,
        holds: check !== obstacle,
        values: check.values(met, classified.segment, policy),
      });
      if (check === obstacle) break;
    }
  }
  return {
    frame: decision.frame.number,
    connection: connection && connectionName(connection),
    action: decision.action,
    rule: decidingRule(decision),
    summary: summaryOf(decision),
    checks,
  };
}

/** The fields of step 3 on which joining `seg` shows: those that a core could get wrong by it. */
function updatesBy(h: Unit<Segment>, seg: Segment): RuleId[] {
  const { first, last } = h;
  const rules: RuleId[] = ["U5", "U7"];
  if (
    seg.ack !== last.ack ||
    seg.window !== last.window ||
    seg.tsVal !== last.tsVal ||
    seg.tsEcr !== last.tsEcr
  )
    rules.push("U1");
  if (seg.psh !== first.psh) rules.push("U2");
  if (seg.ttl !== first.ttl) rules.push("U3");
  if (seg.length > 0) rules.push("U4");
  if (seg.ipId !== first.ipId) rules.push("U6");
  if (isDuplicateAck(h, seg)) rules.push("U8");
  if (seg.tsVal !== first.tsVal) rules.push("U9");
  if (seg.length > 0 && seg.length !== first.length) rules.push("U10");
  if (seg.tunnel) rules.push("V6");
  return rules;
}

/** The rules that had an effect on this frame, each once. Closes by flush, time or room show in an output's reason. */
export function rulesOf(decision: Decision): RuleId[] {
  const { classified, met, obstacle, reason, policy } = decision;
  if (!classified) return [];
  if (reason === "disabled") return ["T5"];
  const rules: RuleId[] = [classified.class, classified.rule];
  if (obstacle) rules.push(obstacle.rule);
  if (classified.class === "C4") {
    const seg = classified.segment;
    if (met && !obstacle) {
      const updates = isTcp(met) && seg.kind !== KINDS.udp ? updatesBy(met, seg) : ["D5" as const];
      rules.push(joinRule(met, seg, decision), ...updates);
    } else if (seg.length === 0) rules.push(policy.rules === "gro" ? "G1" : "J4");
  }
  if (reason) rules.push(ruleBehind(reason, decision));
  return rules.filter((rule, index) => rules.indexOf(rule) === index);
}
