import { egressProbe } from "../../hdl/rsc/stream/egress.js";
import { headerRewrite } from "../../hdl/rsc/stream/header-rewrite.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { CoreHarness } from "../blocks.js";
import type { Proof } from "../proof.js";
import { watchQueue } from "../queue.js";
import { forgetRams } from "../rams.js";

export const outputQueueProof: Proof = {
  name: "output-queue",
  claim: "The output queue never overflows, whatever the sink does, also with a frame that skips the buffer.",
  assumes: [],
  fault: {
    description: "A frame that has begun to skip the buffer goes on when the queue is nearly full.",
    plant: (h) => h.override(h.portsOf(writer).inputs.output.hasRoom, (hasRoom) => hasRoom.or(1)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { request, hasRoom, output } = h.portsOf(writer).inputs;
    h.cut("writer", { request, hasRoom, isBusy: output.isBusy });
    h.cut("read_request", h.portsOf(reader).inputs.readRequest);
    const { direct, beat } = h.lift(h.portsOf(headerRewrite).inputs);
    const { almostFull } = watchQueue(h, h.probe(egressProbe).queue);
    h.cover({
      directBeatWhenFull: almostFull.and(direct.valid),
      storedBeatWhenFull: almostFull.and(beat.valid),
    });
    forgetRams(h);
    return { harness: h, method: { kind: "pdr" }, reach: 40, parameters: "this configuration" };
  },
};
