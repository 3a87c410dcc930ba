import { All, Any, Choose, First, If, type Module, type Stream, type Value } from "../../../lang/index.js";
import { occupancy } from "../../../lib/counters.js";
import type { Plan } from "../../plan.js";
import { bufferLayout, LENGTH_BITS, widthsOf, type Buffer } from "./shape.js";
import type { WalkerOutputs } from "./walker.js";

export type PoolInputs = {
  readonly clears: Value;
  /** It cannot be refused. */
  readonly posted: Stream<Buffer>;
  /** It is taken in any cycle in which none is `posted`. */
  readonly returned: Stream<Buffer>;
  readonly walker: WalkerOutputs["request"];
  /** Looked up in each cycle with `canLookUp`. */
  readonly retiredId: Value;
};

export type PoolOutputs = {
  readonly free: Stream<Buffer>;
  readonly freeBuffers: Value;
  readonly freeBytes: Value;
  /** The buffer after the one looked up in the cycle before; `valid` if the walker asked. */
  readonly link: Stream<Buffer>;
  readonly canLookUp: Value;
};

export function pool(m: Module, plan: Plan, inputs: PoolInputs): PoolOutputs {
  m.description = "Links each buffer to the next: in its unit's chain, or in the list of free buffers.";
  const { clears, posted, returned, walker } = inputs;
  const widths = widthsOf(plan);

  // No buffer is taken in a cycle in which one is added, so the two share the write port and the adders.
  const adds = m.pipeWithReset("adds", posted.valid.or(returned.valid));
  const added = m.pipe("added", Choose(posted.valid, posted.payload, returned.payload));
  const freeBuffers = occupancy(m, "free_buffers", widths.buffers, {
    enters: adds,
    leaves: walker.takes,
    clears,
  });
  const head = m.register("head", bufferLayout(plan));
  const tail = m.pipe("tail", added.id, adds);
  const state = m.register("state", { hasHead: 1, looksUp: 1, arrives: 1 }, 0);
  const startsList = m.wire("starts_list", adds.andNot(Any(state.hasHead, state.looksUp, state.arrives)));
  m.update(state, {
    hasHead: Any(startsList, state.arrives, state.hasHead.andNot(walker.takes)).andNot(clears),
    looksUp: walker.takes.and(freeBuffers.slice(1).any()),
    arrives: state.looksUp,
  });

  const link = m.ram("links", {
    style: "block",
    write: {
      enable: adds.andNot(startsList).or(walker.extends),
      address: If(adds, tail, walker.id),
      data: Choose(adds, added, head),
    },
    read: {
      address: First(
        [
          [state.looksUp, head.id],
          [walker.follows, walker.id],
        ],
        inputs.retiredId,
      ),
    },
  });
  m.update(head, Choose(state.arrives, link, added), state.arrives.or(startsList));

  const freeBytes = m.register("free_bytes", widths.id + LENGTH_BITS, 0);
  const change = If(adds, added.length.extend(freeBytes.width), head.length.extend(freeBytes.width).not());
  const sum = freeBytes.add(change).add(adds.not().extend(freeBytes.width));
  m.update(freeBytes, If(clears, 0, sum), Any(clears, adds, walker.takes));
  return {
    free: { valid: state.hasHead.andNot(adds), payload: head },
    freeBuffers,
    freeBytes,
    link: { valid: m.pipeWithReset("link_valid", walker.follows.andNot(state.looksUp)), payload: link },
    canLookUp: All(state.looksUp.not(), walker.follows.not()),
  };
}
