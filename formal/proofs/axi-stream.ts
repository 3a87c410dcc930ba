import { All, If } from "../../hdl/lang/index.js";
import { egress, egressProbe } from "../../hdl/rsc/stream/egress.js";
import { longestHeaderBytes } from "../../hdl/rsc/framing.js";
import { headerParser } from "../../hdl/rsc/parse/header-parser.js";
import { headerRewrite, headerRewriteProbe } from "../../hdl/rsc/stream/header-rewrite.js";
import { ingress } from "../../hdl/rsc/parse/ingress.js";
import { portsOf } from "../../hdl/rsc/ports.js";
import { CoreHarness } from "../blocks.js";
import { isPacked, parsedFramesAreApart } from "../contracts.js";
import { ALWAYS, Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { insideOf } from "../queue.js";
import { forgetRams } from "../rams.js";

function checkInput(h: CoreHarness): void {
  const [valid, ready, keep, last] = ["tvalid", "tready", "tkeep", "tlast"].map((name) =>
    h.port(`s_axis_${name}`),
  );
  const { congested, fetch } = h.portsOf(ingress).inputs;
  h.cut("ingress", { congested, fetch });
  const parsed = h.portsOf(headerParser).outputs;
  const { hasHeader } = parsed;
  const { lookupSpacing } = h.plan;
  h.assume({ inputIsPacked: Implies(valid, isPacked(keep, last)) });
  h.assert({
    parsedFramesAreApart: parsedFramesAreApart(h, parsed),
    ...(h.plan.ingress === "drop"
      ? { inputIsAlwaysReady: ready }
      : { resetTakesNoBeat: ready.and(h.top.reset).not() }),
  });
  h.cover({ closestHeaders: hasHeader.and(h.pastSinceReset(hasHeader, lookupSpacing)) });
}

function checkOutput(h: CoreHarness): void {
  const [valid, ready] = [h.port("m_axis_tvalid"), h.port("m_axis_tready")];
  const payload = portsOf(h.plan)
    .filter(({ name, direction }) => direction === "output" && name.startsWith("m_"))
    .map(({ name }) => h.port(name));
  h.assert({
    beatHoldsUntilTaken: h.holdsUntilReady(valid, ready, payload),
    resetClearsValid: Implies(h.past(h.top.reset), valid.not()),
  });
  h.cover({ beatWaits: All(valid, ready, h.pastSinceReset(valid.andNot(ready))) });
}

/** At the output queue's input. The queue hands its words on unchanged. */
function checkFrames(h: CoreHarness): void {
  h.cut("rewrite", h.portsOf(headerRewrite).inputs);
  const { inputs } = h.portsOf(egress);
  const { valid, payload } = h.lift(inputs.push);
  const isInFrame = h.top.pipeWithReset("ghost_is_in_frame", payload.last.not(), valid);
  h.assert({
    outputIsPacked: Implies(valid, isPacked(payload.keep, payload.last), payload.keep.bit(0)),
    metadataIsConstant: Implies(isInFrame, Same(payload.meta, h.past(payload.meta))),
    lemmaFrameStarts: h.probe(headerRewriteProbe).startsFrame.eq(If(valid, payload.last, isInFrame.not())),
  });
  h.cover({ frameEndsInMidBeat: All(isInFrame, valid, payload.last, payload.keep.all().not()) });
}

export const axiStreamProof: Proof = {
  name: "axi-stream",
  claim:
    "An output beat and its metadata hold until they are taken, and reset withdraws them. tkeep is packed, and the metadata constant within a frame. Frames with an IP header end as far apart as the shortest takes, and their fields hold for as long as the parser says.",
  assumes: [
    "s_axis_tkeep is packed, and partial only with tlast.",
    "The output queue hands its words on unchanged (fifo, output-queue).",
  ],
  fault: {
    description: "The output queue does not wait for tready.",
    plant: (h) => h.override(insideOf(h, h.probe(egressProbe).queue).ready, () => ALWAYS),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    checkInput(h);
    checkOutput(h);
    checkFrames(h);
    forgetRams(h);
    const headerBeats = Math.ceil(longestHeaderBytes(h.plan) / h.plan.beatBytes);
    const depth = h.stages.parsed + headerBeats;
    return {
      harness: h,
      method: { kind: "induction", depth },
      reach: 3 * depth,
      parameters: "this configuration",
    };
  },
};
