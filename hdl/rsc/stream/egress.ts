import { Probe, type Channel, type Flow, type Module, type Value } from "../../lang/index.js";
import { flag, flowFifo, type Fifo } from "../../lib/index.js";
import type { Plan } from "../plan.js";
import type { OutputBeat } from "./header-rewrite.js";

export type EgressInputs = {
  readonly push: Flow<OutputBeat>;
  readonly isBusy: Value;
};

export type EgressOutputs = {
  readonly head: Channel<OutputBeat>;
  readonly hasRoom: Value;
  readonly sinkIsSlow: Value;
  readonly frameLeft: Value;
};

/** In the pipelines that feed this queue. */
const BEATS_ON_THEIR_WAY = 12;

export const egressProbe = new Probe<{ readonly queue: Fifo<OutputBeat> }>("the egress");

export function egress(m: Module, _: Plan, { push, isBusy }: EgressInputs): EgressOutputs {
  m.describe("The output queue, which is all that ever waits for the sink.", {
    isBusy: "More beats will come.",
    head: "The beat on offer.",
    hasRoom: "There is room for all the beats on their way.",
    sinkIsSlow: "The sink has refused a beat since the output was last empty.",
    frameLeft: "A frame's last beat was taken.",
  });
  const queue = flowFifo(m, "queue", { depth: 32, style: "distributed", margin: BEATS_ON_THEIR_WAY }, push);
  const { head, almostFull, busy } = queue;
  const sinkIsSlow = flag(m, "sink_is_slow", {
    set: head.valid.andNot(head.ready),
    clear: busy.or(isBusy).not(),
  });
  egressProbe.offer(m, { queue });
  return {
    head,
    hasRoom: almostFull.not(),
    sinkIsSlow,
    frameLeft: m.pipeWithReset("frame_left", head.fires.and(head.payload.last)),
  };
}
