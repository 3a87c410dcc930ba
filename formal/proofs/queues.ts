import { All, type Value } from "../../hdl/lang/index.js";
import { dispatcher } from "../../hdl/rsc/stream/dispatcher.js";
import { ingress } from "../../hdl/rsc/parse/ingress.js";
import { slotAllocator } from "../../hdl/rsc/stream/slot-allocator.js";
import { scheduler } from "../../hdl/rsc/stream/scheduler.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { watchQueue } from "../queue.js";
import { forgetRams } from "../rams.js";

function watchFrameFifo(h: CoreHarness): Value {
  const depth = h.plan.frameFifoBeats;
  const fetch = h.cut("fetch", h.block("ingress", ingress).inputs.fetch);
  const [write, frameStart, read] = ["write", "frame_start", "read"].map((name) =>
    h.peek(`ingress.pointer_${name}_reg`),
  );
  const [used, admitted] = [write.sub(read), frameStart.sub(read)];
  h.assume({ fetchesAdmittedBeats: Implies(fetch, admitted.any()) });
  h.assert({
    frameFifoNeverOverflows: Implies(h.peek("ingress.frame_stores_reg"), used.lt(depth)),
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
    plant: (h) =>
      h.rewire("scheduler.read_requests.almost_full_reg", (_, named) => named("stored_reg").ge(14)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    // Only the flow control matters here, so all that is decided about a frame is the solver's choice.
    const { frame, sweeps, slot } = h.block("dispatcher", dispatcher).inputs;
    h.cut("decided", { frame: { ...frame, valid: [] }, sweeps, slot });
    const { closedUnit, sweptUnit, readerReady } = h.block("scheduler", scheduler).inputs;
    h.cut("scheduled", { closedUnit, sweptUnit, readerReady });
    const slotsRunLow = h.cut("slots_run_low", h.block("slot_allocator", slotAllocator).outputs.slotsRunLow);
    if (params.ingress === "stall") {
      const isOwedToTheSink = slotsRunLow.and(h.peek("egress.sink_is_slow"));
      h.assert({ inputWaitsForSlots: h.pastSinceReset(isOwedToTheSink).and(h.peek("s_axis_tready")).not() });
    }

    const fetch = watchFrameFifo(h);
    const [requests, releases, readRequests] = [
      "dispatcher.requests",
      "scheduler.releases",
      "scheduler.read_requests",
    ].map((path) => watchQueue(h, path));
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
