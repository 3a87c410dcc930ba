import { All, type Value } from "../../hdl/lang/index.js";
import type { Extent } from "../../hdl/rsc/stream/dispatcher.js";
import { headerRewrite } from "../../hdl/rsc/stream/header-rewrite.js";
import { joiner } from "../../hdl/rsc/decide/joiner.js";
import { scheduler, schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { egressProbe } from "../../hdl/rsc/stream/egress.js";
import { readerProbe } from "../../hdl/rsc/stream/reader.js";
import { CoreHarness } from "../blocks.js";
import { decidedFramesAreKept } from "../contracts.js";
import { Implies, NEVER } from "../harness.js";
import type { Proof } from "../proof.js";
import { wordsOf } from "../queue.js";
import { forgetRams, ruleOfWords } from "../rams.js";

export const metadataProof: Proof = {
  name: "metadata",
  claim:
    "At the output port, no merged unit is over the length limit, and dup_ack_count is 0 while dup-acks has only been individual.",
  assumes: [
    "Each join keeps the limit, and with dup-acks = individual each unit holds data (comparator).",
    "A decided frame has a header, and the next is as far behind as the shortest IP frame takes (comparator).",
    "A unit's length and summary are read only after they were written.",
    "A frame that skips the buffer never meets a stored beat (bypass).",
  ],
  fault: {
    description: "dup_ack_count also counts the segments of a unit that holds data.",
    plant: (h) => h.override(h.portsOf(headerRewrite).inputs.summary.hasData, () => NEVER),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    // A window update joins a first frame of any length (J2).
    const limit = Math.max(params.resetSettings.maxUnitBytes, params.maxFrame);
    const { decision, onward } = h.portsOf(joiner).outputs;
    const { hasHeader } = h.cut("decided", { decision, onward }).onward;
    const { release, closedUnit, sweptUnit, origin } = h.portsOf(scheduler).inputs;
    h.cut("frame", { release, closedUnit, sweptUnit, origin });
    const rewrite = h.portsOf(headerRewrite).inputs;
    const direct = h.cut("direct", rewrite.direct);
    const { bytes, hasData } = decision.after;
    h.assume({
      decidedFramesAreKept: decidedFramesAreKept(h, decision, hasHeader),
      joinsKeepTheLimit: Implies(decision.joined, bytes.any(), bytes.le(limit)),
      unitsHoldData: Implies(decision.joined.or(decision.opened), hasData),
      directBeatsAreAlone: direct.valid.and(h.lift(rewrite.beat.valid)).not(),
    });

    const isShort = ({ isMerged, lastByte }: Extent): Value => Implies(isMerged, lastByte.lt(limit));
    const isWithinLimit = (segCount: Value, frameBytes: Value): Value =>
      Implies(segCount.any(), frameBytes.le(limit));
    const [valid, segCount, frameBytes, dupAckCount] = [
      "m_axis_tvalid",
      ...["m_meta_seg_count", "m_meta_frame_bytes", "m_meta_dup_ack_count"],
    ].map((port) => h.port(port));
    const { extents, readRequests } = h.probe(schedulerProbe);
    h.assert({
      unitIsWithinLimit: Implies(valid, isWithinLimit(segCount, frameBytes)),
      noDuplicateAckIsCounted: Implies(valid, dupAckCount.eq(0)),
      lemmaExtents: ruleOfWords(h, extents, isShort),
      lemmaReadRequests: ruleOfWords(h, wordsOf(h, readRequests), isShort),
      lemmaSummaries: ruleOfWords(h, h.probe(readerProbe).summaries, ({ hasData }) => hasData),
      lemmaOutputQueue: ruleOfWords(h, wordsOf(h, h.probe(egressProbe).queue), ({ meta }) =>
        All(isWithinLimit(meta.segCount, meta.frameBytes), meta.dupAckCount.eq(0)),
      ),
    });
    h.cover({
      longestUnitLeaves: All(valid, segCount.any(), frameBytes.eq(limit)),
      longestUnitIsMade: decision.joined.and(bytes.eq(limit)),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "pdr" },
      reach: 30,
      parameters: `this configuration, ${limit} bytes`,
    };
  },
};
