import { All, Concat, If, pack, type Value } from "../../hdl/lang/index.js";
import { classifier } from "../../hdl/rsc/parse/classifier.js";
import { flowTable } from "../../hdl/rsc/decide/flow-table.js";
import { headerParser } from "../../hdl/rsc/parse/header-parser.js";
import { joiner, type Decision } from "../../hdl/rsc/decide/joiner.js";
import { CoreHarness } from "../blocks.js";
import { lookupsAreOrderly } from "../contracts.js";
import { Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";
import * as rules from "../rules.js";

type Words = Readonly<Record<string, Value>>;

interface Traffic {
  readonly segment: rules.Segment;
  /** There is a frame, its ports are readable, and coalescing is enabled for it. */
  readonly isSegment: Value;
  readonly hasSlot: Value;
  readonly decision: Decision;
}

/** Any frames and settings go in, and the flow table may answer anything. All comes back in the stage `decided`. */
function anySegments(h: CoreHarness): Traffic {
  const { stages } = h;
  const { lookupSpacing } = h.plan;
  const parser = h.block("parser", headerParser);
  const classified = h.block("classifier", classifier);
  const { inputs, outputs } = h.block("joiner", joiner);
  const { header, outline, hasHeader } = parser.outputs;
  h.cut("parser", parser.inputs);
  h.assume({ headersAreSpaced: h.isSpaced(hasHeader, lookupSpacing) });
  const { looksUp: valid, mayOpen: wantsEntry } = classified.outputs.classified.is;
  h.assert({ lookupsAreOrderly: lookupsAreOrderly(h, { valid, wantsEntry }) });
  const settings = h.cut("setting", classified.inputs.settings);
  const { checksums, hasSlot } = h.cut("joiner", {
    checksums: inputs.checksums,
    hasSlot: inputs.canOpen,
    isOpen: inputs.isOpen,
  });
  const { found } = h.block("flow_table", flowTable).outputs;
  const answer = h.free("table", { hasEntry: 1, entry: found.entry.width });
  const looksUp = h.pastSinceReset(valid, stages.entry - stages.classified);
  h.replace(found, { valid: looksUp.and(answer.hasEntry), entry: answer.entry });

  const age = stages.decided - stages.parsed;
  const { bytes: frameBytes, framing, ipLength, user } = outline;
  const segment: rules.Segment = h.top.wire("seg", {
    ...h.past({ header, settings, frameBytes, ipLength, tags: framing.tags, isFlaggedBad: user.bit(0) }, age),
    checksumsAreGood: h.past(checksums.ipIsGood.and(checksums.tcpIsGood), stages.decided - stages.verified),
  });
  const isEnabled = If(header.key.isIpv6, settings.enableIpv6, settings.enableIpv4);
  return {
    segment,
    isSegment: h.pastSinceReset(outline.showsPorts.and(isEnabled), age),
    hasSlot: h.past(hasSlot, stages.decided - stages.decide + 1),
    decision: outputs.decision,
  };
}

/** Makes the proof inductive: the tables hold what the rules' unit says, a few cycles ahead of it. */
function tablesAgree(h: CoreHarness, entry: Value, isOpen: Value, unit: rules.Unit): void {
  const { stages } = h;
  const previous = h.past(followWord<Words>(h, "comparator.previous", entry), stages.decided - stages.entry);
  const kept = h.past(followWord<Words>(h, "joiner.unit_table", entry), stages.decided - stages.decide);
  const { identity: is, mode, ids } = unit;
  const { gro } = mode;
  const hasData = unit.len.gt(0);
  h.assert({
    lemmaIdentity: Implies(
      isOpen,
      previous.key.eq(pack(is.key)),
      previous.ethernet.eq(Concat(is.macs, is.vlanTags, is.streamId)),
      previous.ip.eq(Concat(is.dscp, is.ipMarks)),
      previous.ecn.eq(Concat(is.ecn, is.ece, is.cwr)),
      previous.hasTimestamp.eq(is.hasTimestamp),
    ),
    lemmaLast: Implies(
      isOpen,
      Same([previous.ack, previous.window, previous.ipId], [unit.ack, unit.window, ids.last]),
      Same([previous.tsval, previous.tsecr], [unit.tsval, unit.tsecr]),
    ),
    lemmaNextSeq: Implies(isOpen, previous.nextSeq.eq(unit.nxt)),
    lemmaGro: Implies(
      isOpen.and(gro),
      previous.ttl.eq(unit.ttl),
      previous.payloadBytes.extend(rules.LENGTH_BITS).eq(unit.firstLen),
    ),
    lemmaIds: Implies(
      isOpen,
      kept.idsRepeat.eq(Implies(gro.andNot(is.key.isIpv6), ids.areEqual)),
      kept.idsCount.eq(Implies(gro.andNot(is.key.isIpv6), ids.areCounting)),
    ),
    lemmaLengths: Implies(
      isOpen,
      kept.bytes.extend(rules.LENGTH_BITS).eq(unit.frameBytes),
      unit.len.le(unit.frameBytes),
    ),
    lemmaCounts: Implies(
      isOpen,
      kept.hasData.eq(hasData),
      kept.count.eq(If(hasData, unit.segCount, unit.dupAckCount)),
      hasData.or(mode.countDupAcks.andNot(gro)),
    ),
  });
}

function coverRules(
  h: CoreHarness,
  now: Decision,
  isFollowed: Value,
  unit: rules.Unit,
  seg: rules.Segment,
): void {
  const { header, settings } = seg;
  const joins = isFollowed.and(now.joined);
  const restarts = All(isFollowed, now.wasOpen, now.opened);
  const len = rules.payloadBytes(seg);
  h.cover({
    backToBackJoins: joins.and(h.pastSinceReset(joins, h.plan.lookupSpacing)),
    sequenceWraps: joins.and(header.seq.add(len.extend(32)).lt(header.seq)),
    windowUpdate: All(joins, len.eq(0), header.window.ne(unit.window)),
    duplicateAck: All(joins, len.eq(0), header.window.eq(unit.window)),
    groShorter: All(joins, settings.gro, len.lt(unit.firstLen)),
    otherKey: restarts.andNot(Same(header.key, unit.identity.key)),
    lengthLimit: restarts.andNot(rules.isWithinLimits(unit.frameBytes.add(len), seg)),
  });
}

export const comparatorProof: Proof = {
  name: "comparator",
  claim:
    "Each decision is that of X1 to X5, M1 to M5, J1 to J4 and G1 to G6. Different keys never merge, and no join passes a length limit.",
  assumes: [
    "Frames with an IP header end at least as far apart as the shortest of them takes (axi-stream).",
    "An entry is open only if its last frame left it open, with no change of a setting since (cam).",
  ],
  fault: {
    description: "The comparator does not notice a sequence number that is off by 2^31.",
    plant: (h) =>
      h.rewire("comparator.differs_seq_reg", (_, named) =>
        named("segment_seq").truncate(31).ne(named("previous_next_seq").truncate(31)),
      ),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, plan } = h;
    const { segment, isSegment, hasSlot, decision } = anySegments(h);
    const entry = h.chosen("entry", plan.bits.entry);
    const isFollowed = top.wire("is_followed", decision.hasEntry.and(decision.entry.eq(entry)));
    const unit = h.ghost("unit", rules.unitOf(segment));
    const isOpen = top.register("ghost_is_open", 1, 0);
    h.assume({
      openIsTrue: Implies(
        isFollowed.and(decision.wasOpen),
        isOpen,
        Same(unit.mode, rules.unitOf(segment).mode),
      ),
    });

    const isEligible = top.wire("rules_eligible", isSegment.and(rules.passesChecks(segment, plan.vlanTags)));
    const joins = top.wire(
      "rules_join",
      All(
        decision.wasOpen,
        isEligible,
        rules.matches(unit, segment),
        rules.mayJoin(unit, segment, plan.delivery === "virtio"),
      ),
    );
    const opens = top.wire("rules_open", All(isEligible, joins.not(), rules.mayOpen(segment), hasSlot));
    const staysOpen = opens.or(joins.andNot(rules.closesAfter(unit, segment)));
    const after = top.wire("rules_after", rules.unitAfter(unit, segment, joins));
    top.update(unit, after, isFollowed);
    top.update(isOpen, staysOpen, isFollowed);

    const isTaken = isFollowed.and(decision.joined.or(decision.opened));
    const hasData = after.len.gt(0);
    const frameBytes = decision.after.bytes.extend(rules.LENGTH_BITS);
    h.assert({
      eligibleByTheRules: decision.isEligible.eq(isEligible),
      joinsByTheRules: Implies(isFollowed, decision.joined.eq(joins)),
      opensByTheRules: Implies(isFollowed, decision.opened.eq(opens), decision.staysOpen.eq(staysOpen)),
      keysNeverMix: Implies(isFollowed.and(decision.joined), Same(segment.header.key, unit.identity.key)),
      opensInItsEntry: Implies(decision.opened, decision.hasEntry),
      lengthWasRight: Implies(
        isFollowed.and(decision.joined),
        decision.before.bytes.extend(rules.LENGTH_BITS).eq(unit.frameBytes),
      ),
      lengthIsRight: Implies(isTaken, frameBytes.eq(after.frameBytes)),
      lengthIsWithinLimits: Implies(
        All(isFollowed, decision.joined, rules.payloadBytes(segment).gt(0)),
        rules.isWithinLimits(frameBytes, segment),
      ),
      countsAreRight: Implies(
        isTaken,
        decision.after.hasData.eq(hasData),
        decision.after.count.eq(If(hasData, after.segCount, after.dupAckCount)),
      ),
      individualUnitsHoldData: Implies(isTaken.andNot(segment.settings.countDupAcks), decision.after.hasData),
    });
    tablesAgree(h, entry, isOpen, unit);
    coverRules(h, decision, isFollowed, unit, segment);
    forgetRams(h);

    const depth = h.stages.decided - h.stages.admitted + Math.min(plan.lookupSpacing, 3);
    return {
      harness: h,
      method: { kind: "induction", depth },
      hypothesisCycles: 3,
      reach: depth + 5 * plan.lookupSpacing + 8,
      parameters: "this configuration",
    };
  },
};
