import { All, type Module, type Stream, type Value } from "../../lang/index.js";
import { addFifo } from "../../lib/fifo.js";
import type { OutputBeat } from "./header-rewrite.js";

export type EgressInputs = {
  readonly push: Stream<OutputBeat>;
  readonly tready: Value;
  readonly isBusy: Value;
};

export type EgressOutputs = {
  readonly head: Stream<OutputBeat>;
  readonly hasRoom: Value;
  readonly sinkIsSlow: Value;
  readonly frameLeft: Value;
};

/** In the pipelines that feed this queue. */
const BEATS_ON_THEIR_WAY = 12;

export function egress(m: Module, { push, tready, isBusy }: EgressInputs): EgressOutputs {
  m.describe("The output queue, which is all that ever waits for the sink.", {
    tready: "The sink takes the beat.",
    isBusy: "More beats will come.",
    head: "The beat on offer.",
    hasRoom: "There is room for all the beats on their way.",
    sinkIsSlow: "The sink has refused a beat since the output was last empty.",
    frameLeft: "A frame's last beat was taken.",
  });
  const { head, almostFull, busy } = addFifo(
    m,
    "queue",
    { depth: 32, style: "distributed", margin: BEATS_ON_THEIR_WAY },
    { push, ready: tready },
  );
  const sinkIsSlow = m.register("sink_is_slow", 1, 0);
  m.update(sinkIsSlow, head.valid.andNot(tready).or(sinkIsSlow.and(busy.or(isBusy))));
  return {
    head,
    hasRoom: almostFull.not(),
    sinkIsSlow,
    frameLeft: m.pipeWithReset("frame_left", All(head.valid, tready, head.payload.last)),
  };
}
