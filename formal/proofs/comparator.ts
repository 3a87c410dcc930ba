import { All, If, type Bundle, type Value } from "../../hdl/lang/index.js";
import { comparatorProbe } from "../../hdl/rsc/decide/comparator.js";
import { classifier } from "../../hdl/rsc/parse/classifier.js";
import { flowTable } from "../../hdl/rsc/decide/flow-table.js";
import { headerParser } from "../../hdl/rsc/parse/header-parser.js";
import { joiner, type Decision } from "../../hdl/rsc/decide/joiner.js";
import { frameClassProbe } from "../../hdl/rsc/parse/frame-class.js";
import { CoreHarness } from "../blocks.js";
import { decidedFramesAreKept, lookupsAreOrderly, parsedFramesAreApart } from "../contracts.js";
import { Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";
import * as rules from "../rules.js";
import { isEnabled, LENGTH_BITS, optionWords, passesChecks, payloadBytes, type Segment } from "../segment.js";
import { tablesAgree } from "./comparator-lemmas.js";

interface Traffic {
  readonly segment: Segment;
  /** There is a frame, its ports are readable, and coalescing is enabled for it. */
  readonly isSegment: Value;
  readonly hasSlot: Value;
  readonly decision: Decision;
}

/** Any frames and settings go in, and the flow table may answer anything. All comes back in the stage `decided`. */
function anySegments(h: CoreHarness): Traffic {
  const { stages } = h;
  const parser = h.portsOf(headerParser);
  const classified = h.portsOf(classifier);
  const { inputs, outputs } = h.portsOf(joiner);
  const { header, outline, claims, tunnel, sorted } = parser.outputs;
  const { settings } = h.cut("parser", parser.inputs);
  h.replace(classified.inputs.settings, settings);
  h.assume({ parsedFramesAreApart: parsedFramesAreApart(h, parser.outputs) });
  if (tunnel) {
    const { isUdp, isTunnel, isGeneve } = h.past(outline.framing);
    const agrees = Same([isUdp, isTunnel], [sorted.isOnlyUdp, h.probe(frameClassProbe).isTunnel]);
    h.assume({ kindIsTheOneParsed: Implies(sorted.showsPorts, agrees, Implies(isGeneve, isTunnel)) });
  }
  const { looksUp: valid, mayOpen: wantsEntry } = classified.outputs.classified.is;
  h.assert({ lookupsAreOrderly: lookupsAreOrderly(h, { valid, wantsEntry }) });

  const { checksums, hasSlot } = h.cut("joiner", {
    checksums: inputs.checksums,
    hasSlot: inputs.canOpen,
    isOpen: inputs.isOpen,
  });
  const { found } = h.portsOf(flowTable).outputs;
  const answer = h.free("table", { hasEntry: 1, entry: found.entry.width });
  const looksUp = h.pastSinceReset(valid, stages.entry - stages.classified);
  h.replace(found, { valid: looksUp.and(answer.hasEntry), entry: answer.entry });

  h.assert({ decidedFramesAreKept: decidedFramesAreKept(h, outputs.decision, outputs.onward.hasHeader) });

  const decided = <B extends Bundle>(values: B): B => h.at(values, stages.decided);
  const { tags, outerIsIpv6 } = outline.framing;
  const age = stages.decided - h.stagesOf(sorted.showsPorts).first;
  const segment: Segment = h.top.wire("seg", {
    ...decided({
      header,
      claims,
      tags,
      outerIsIpv6,
      frameBytes: outline.bytes,
      isFlaggedBad: outline.user.bit(0),
    }),
    ...(tunnel && { wrapping: decided(tunnel.wrapping) }),
    settings: h.past(settings, age),
    checksumsAreGood: h.past(checksums.allAreGood, stages.decided - stages.verified),
  });
  return {
    segment,
    isSegment: h.pastSinceReset(sorted.showsPorts, age).and(isEnabled(segment)),
    hasSlot: h.past(hasSlot, stages.decided - stages.decide + 1),
    decision: outputs.decision,
  };
}

function coverRules(h: CoreHarness, now: Decision, isFollowed: Value, unit: rules.Unit, seg: Segment): void {
  const { header, settings } = seg;
  const { tcp, key } = header;
  const joins = isFollowed.and(now.joined);
  const restarts = All(isFollowed, now.wasOpen, now.opened);
  const len = payloadBytes(seg);
  h.cover({
    backToBackJoins: joins.and(h.pastSinceReset(joins, h.plan.lookupSpacing)),
    sequenceWraps: joins.and(tcp.seq.add(len.extend(32)).lt(tcp.seq)),
    windowUpdate: All(joins, len.eq(0), tcp.window.ne(unit.window)),
    duplicateAck: All(joins, len.eq(0), tcp.window.eq(unit.window)),
    groShorter: All(joins, settings.gro, len.lt(unit.firstLen)),
    otherKey: restarts.andNot(Same(key, unit.identity.key)),
    lengthLimit: restarts.andNot(rules.isWithinLimits(unit.frameBytes.add(len), seg)),
    ...(h.plan.udp && { udpShorter: All(joins, key.isUdp, now.staysOpen.not()) }),
    ...(h.plan.tunnels && {
      geneveOptions: joins.and(optionWords(seg).eq(2)),
      vxlanAck: All(joins, key.isTunnel, key.isGeneve.not(), len.eq(0)),
    }),
  });
}

export const comparatorProof: Proof = {
  name: "comparator",
  claim:
    "Each decision is that of X1 to X5, M1 to M5, J1 to J4, G1 to G6, V3 to V5 and D2 to D4. Different keys never merge, and no join passes a length limit.",
  assumes: [
    "Parsed frames are at least as far apart as the shortest of their kind takes, and their fields hold (axi-stream).",
    "With tunnels, a frame that shows its ports is of the kind that the parser read it as.",
    "An entry is open only if its last frame left it open, with no change of a setting since (cam).",
  ],
  fault: {
    description: "The comparator does not notice a sequence number that is off by 2^31.",
    plant(h) {
      const { seqAgrees, segment, previous } = h.probe(comparatorProbe);
      h.override(seqAgrees, () =>
        segment.seq.truncate(31).eq(previous.seq.truncate(31).add(previous.payloadBytes.extend(31))),
      );
    },
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, plan } = h;
    const { segment, isSegment, hasSlot, decision } = anySegments(h);
    const isVirtio = plan.delivery === "virtio";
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

    const isEligible = top.wire("rules_eligible", isSegment.and(passesChecks(segment, plan)));
    const joins = top.wire(
      "rules_join",
      All(decision.wasOpen, isEligible, rules.matches(unit, segment), rules.mayJoin(unit, segment, isVirtio)),
    );
    const opens = top.wire("rules_open", All(isEligible, joins.not(), rules.mayOpen(segment), hasSlot));
    const staysOpen = opens.or(joins.andNot(rules.closesAfter(unit, segment, isVirtio)));
    const after = top.wire("rules_after", rules.unitAfter(unit, segment, joins));
    top.update(unit, after, isFollowed);
    top.update(isOpen, staysOpen, isFollowed);

    const isTaken = isFollowed.and(decision.joined.or(decision.opened));
    const hasData = after.len.gt(0);
    const frameBytes = decision.after.bytes.extend(LENGTH_BITS);
    h.assert({
      eligibleByTheRules: decision.isEligible.eq(isEligible),
      joinsByTheRules: Implies(isFollowed, decision.joined.eq(joins)),
      opensByTheRules: Implies(isFollowed, decision.opened.eq(opens), decision.staysOpen.eq(staysOpen)),
      keysNeverMix: Implies(isFollowed.and(decision.joined), Same(segment.header.key, unit.identity.key)),
      opensInItsEntry: Implies(decision.opened, decision.hasEntry),
      lengthWasRight: Implies(
        isFollowed.and(decision.joined),
        decision.before.bytes.extend(LENGTH_BITS).eq(unit.frameBytes),
      ),
      lengthIsRight: Implies(isTaken, frameBytes.eq(after.frameBytes)),
      lengthIsWithinLimits: Implies(
        All(isFollowed, decision.joined, payloadBytes(segment).gt(0)),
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
