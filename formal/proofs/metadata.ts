import { All, type Value } from "../../hdl/lang/index.js";
import type { Extent } from "../../hdl/rsc/stream/dispatcher.js";
import { headerRewrite, type OutputBeat } from "../../hdl/rsc/stream/header-rewrite.js";
import { joiner } from "../../hdl/rsc/decide/joiner.js";
import { scheduler } from "../../hdl/rsc/stream/scheduler.js";
import type { UnitHeader } from "../../hdl/rsc/seam.js";
import { CoreHarness } from "../blocks.js";
import { decidedFramesAreKept } from "../contracts.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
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
    plant: (h) => h.rewire("rewrite.out_meta_dup_ack_count_reg", (_, named) => named("summary_count")),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    // A window update joins a first frame of any length (J2).
    const limit = Math.max(params.resetSettings.maxUnitBytes, params.maxFrame);
    const { decision, onward } = h.block("joiner", joiner).outputs;
    const { hasHeader } = h.cut("decided", { decision, onward }).onward;
    const { release, closedUnit, sweptUnit, origin } = h.block("scheduler", scheduler).inputs;
    h.cut("frame", { release, closedUnit, sweptUnit, origin });
    const rewrite = h.block("rewrite", headerRewrite).inputs;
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
    ].map((port) => h.peek(port));
    h.assert({
      unitIsWithinLimit: Implies(valid, isWithinLimit(segCount, frameBytes)),
      noDuplicateAckIsCounted: Implies(valid, dupAckCount.eq(0)),
      lemmaExtents: ruleOfWords(h, "scheduler.extent", isShort),
      lemmaReadRequests: ruleOfWords(h, "scheduler.read_requests.words", isShort),
      lemmaSummaries: ruleOfWords(h, "reader.summaries", ({ hasData }: UnitHeader) => hasData),
      lemmaOutputQueue: ruleOfWords(h, "egress.queue.words", ({ meta }: OutputBeat) =>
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
