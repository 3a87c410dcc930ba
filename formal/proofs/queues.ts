import { All, type Value } from "../../hdl/lang/index.js";
import { dispatcher, dispatcherProbe } from "../../hdl/rsc/stream/dispatcher.js";
import { ingress, ingressProbe } from "../../hdl/rsc/parse/ingress.js";
import { egress } from "../../hdl/rsc/stream/egress.js";
import { slotAllocator } from "../../hdl/rsc/stream/slot-allocator.js";
import { scheduler, schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { insideOf, watchQueue } from "../queue.js";
import { forgetRams } from "../rams.js";

function watchFrameFifo(h: CoreHarness): Value {
  const depth = h.plan.frameFifoBeats;
  const fetch = h.cut("fetch", h.portsOf(ingress).inputs.fetch);
  const { stores, pointers } = h.probe(ingressProbe);
  const { write, frameStart, read } = pointers;
  const [used, admitted] = [write.sub(read), frameStart.sub(read)];
  h.assume({ fetchesAdmittedBeats: Implies(fetch, admitted.any()) });
  h.assert({
    frameFifoNeverOverflows: Implies(stores, used.lt(depth)),
    lemmaFramePointers: All(admitted.le(used), used.le(depth)),
  });
  return fetch;
}

export const queuesProof: Proof = {
  name: "queues",
  claim:
    "The frame FIFO and the queues of requests, releases and read requests never overflow, whatever the ports do. The input stalls when a slow sink has made the slots run low.",
  assumes: ["The writer fetches only beats of frames that were admitted (bytes)."],
  fault: {
    description: "The scheduler goes on when the queue of read requests is nearly full.",
    plant(h) {
      const { almostFull, level } = insideOf(h, h.probe(schedulerProbe).readRequests);
      h.override(almostFull, () => level.ge(14));
    },
  },
  setUp(params) {
    const h = new CoreHarness(params);
    // Only the flow control matters here, so all that is decided about a frame is the solver's choice.
    const { frame, sweeps, slot } = h.portsOf(dispatcher).inputs;
    h.cut("decided", { frame: { ...frame, valid: [] }, sweeps, slot });
    const { closedUnit, sweptUnit } = h.portsOf(scheduler).inputs;
    const queues = h.probe(schedulerProbe);
    h.cut("scheduled", { closedUnit, sweptUnit, readerReady: insideOf(h, queues.readRequests).ready });
    const slotsRunLow = h.cut("slots_run_low", h.portsOf(slotAllocator).outputs.slotsRunLow);
    if (params.ingress === "stall") {
      const isOwedToTheSink = slotsRunLow.and(h.portsOf(egress).outputs.sinkIsSlow);
      h.assert({ inputWaitsForSlots: h.pastSinceReset(isOwedToTheSink).and(h.port("s_axis_tready")).not() });
    }

    const fetch = watchFrameFifo(h);
    const [requests, releases, readRequests] = [
      h.probe(dispatcherProbe).requests,
      queues.releases,
      queues.readRequests,
    ].map((fifo) => watchQueue(h, fifo));
    h.cover({
      beatIsFetched: fetch,
      requestIsTaken: requests.pops,
      releaseIsTaken: releases.pops,
      readRequestsFill: readRequests.almostFull,
    });
    forgetRams(h);
    const depth = h.stages.decided + 8;
    return { harness: h, method: { kind: "induction", depth }, reach: 80, parameters: "this configuration" };
  },
};
