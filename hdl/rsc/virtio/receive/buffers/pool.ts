import { All, Any, Choose, First, If, type Module, type Stream, type Value } from "../../../../lang/index.js";
import { occupancy } from "../../../../lib/counters.js";
import { loadEither } from "../../../../lib/delay.js";
import type { Plan } from "../../../plan.js";
import { bufferLayout, widthsOf, type Buffer, type BufferRequest } from "../shape.js";

export type PoolInputs = {
  readonly clears: Value;
  /** It cannot be refused. */
  readonly posted: Stream<Buffer>;
  /** It is taken in any cycle in which none is `posted`. */
  readonly returned: Stream<Buffer>;
  readonly request: BufferRequest;
  /** Looked up in each cycle with `canLookUp`. */
  readonly retiredId: Value;
};

export type PoolOutputs = {
  readonly free: Stream<Buffer>;
  readonly freeBuffers: Value;
  readonly freeBytes: Value;
  readonly link: Stream<Buffer>;
  readonly canLookUp: Value;
};

export function pool(m: Module, plan: Plan, inputs: PoolInputs): PoolOutputs {
  m.describe("Links each buffer to the next: in its unit's chain, or in the list of free buffers.", {
    free: "The oldest free buffer.",
    freeBuffers: "How many buffers are free.",
    freeBytes: "The sum of their lengths.",
    link: "The buffer after the one looked up in the cycle before. It is valid if the walker asked.",
    canLookUp: "The read port is the retirer's.",
  });
  const { clears, posted, returned, request } = inputs;
  const widths = widthsOf(plan);

  // No buffer is taken in a cycle in which one is added, so the two share the write port and the adders.
  const adds = m.pipeWithReset("adds", posted.valid.or(returned.valid));
  const added = m.pipe("added", Choose(posted.valid, posted.payload, returned.payload));
  const freeBuffers = occupancy(m, "free_buffers", widths.buffers, {
    enters: adds,
    leaves: request.takes,
    clears,
  });
  const head = m.forward("head", bufferLayout(plan));
  const tail = m.pipe("tail", added.id, adds);
  const state = m.register("state", { hasHead: 1, looksUp: 1, arrives: 1 }, 0);
  const startsList = m.wire("starts_list", adds.andNot(Any(state.hasHead, state.looksUp, state.arrives)));
  m.update(state, {
    hasHead: Any(startsList, state.arrives, state.hasHead.andNot(request.takes)).andNot(clears),
    looksUp: request.takes.and(freeBuffers.slice(1).any()),
    arrives: state.looksUp,
  });

  const link = m.ram("links", {
    style: "block",
    write: {
      enable: adds.andNot(startsList).or(request.extends),
      address: If(adds, tail, request.id),
      data: Choose(adds, added, head),
    },
    read: {
      address: First(
        [
          [state.looksUp, head.id],
          [request.follows, request.id],
        ],
        inputs.retiredId,
      ),
    },
  });
  m.drive(
    head,
    loadEither(
      m,
      "next",
      { takesWord: state.arrives, word: link, other: added },
      state.arrives.or(startsList),
    ),
  );

  const freeBytes = m.register("free_bytes", widths.freeBytes, 0);
  const change = If(adds, added.length.extend(freeBytes.width), head.length.extend(freeBytes.width).not());
  const sum = freeBytes.add(change).add(adds.not().extend(freeBytes.width));
  m.update(freeBytes, If(clears, 0, sum), Any(clears, adds, request.takes));
  return {
    free: { valid: state.hasHead.andNot(adds), payload: head },
    freeBuffers,
    freeBytes,
    link: { valid: m.pipeWithReset("link_valid", request.follows.andNot(state.looksUp)), payload: link },
    canLookUp: All(state.looksUp.not(), request.follows.not()),
  };
}
