import {
  All,
  Any,
  Concat,
  Constant,
  If,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { occupancy } from "../../../../lib/counters.js";
import { loadEither } from "../../../../lib/delay.js";
import { addFifo } from "../../../../lib/fifo.js";
import { powerOfTwoAtLeast } from "../../../geometry.js";
import type { Plan } from "../../../plan.js";
import { widthsOf, type Buffer, type Chain, type Element } from "../shape.js";

export type RetirerInputs = {
  readonly clears: Value;
  readonly sizeMask: Value;
  readonly closed: Stream<Chain>;
  /** The last piece of a closed chain is on its way, so its elements may follow. */
  readonly isWritten: Value;
  readonly canLookUp: Value;
  readonly link: Buffer;
  readonly takesElement: Value;
  readonly takesReturned: Value;
};

export type RetirerOutputs = {
  readonly element: Stream<Element>;
  readonly returned: Stream<Buffer>;
  readonly release: Stream<Value>;
  readonly hasSpace: Value;
  readonly isBusy: Value;
};

export const MOST_CLOSED_CHAINS = 512;

export function retirer(m: Module, plan: Plan, inputs: RetirerInputs): RetirerOutputs {
  m.describe("Goes down each closed chain: its buffers enter the used ring, and spare ones are free again.", {
    element: "An element of the used ring.",
    returned: "A buffer that held only a trailer.",
    release: "The buffer whose link is wanted. If valid, it is the driver's again.",
    hasSpace: "Another chain may close.",
    isBusy: "A chain is inside.",
  });
  const widths = widthsOf(plan);
  // In round robin all units fill up together. They wait here, and leave in the gaps between later frames.
  const depth = Math.min(MOST_CLOSED_CHAINS, powerOfTwoAtLeast(plan.flows + 8));
  const endsChain = m.forward("ends_chain", 1);
  const queue = addFifo(
    m,
    "chains",
    { depth, style: depth > 128 ? "block" : "distributed", margin: 2 },
    { push: inputs.closed, ready: endsChain },
  );
  const { payload: chain } = queue.head;

  const is = m.register("is", { inChain: 1, following: 1, spare: 1 }, 0);
  const has = m.register("has", { element: 1, returned: 1 }, 0);
  const count = m.register("count", widths.chain);
  const starts = m.forward("starts", 1);
  const written = occupancy(m, "written", Math.log2(depth) + 1, { enters: inputs.isWritten, leaves: starts });
  m.drive(starts, All(queue.head.valid, written.any(), is.inChain.not()));
  const steps = m.wire(
    "steps",
    All(is.inChain, inputs.canLookUp, Any(is.following, has.element, has.returned).not()),
  );
  const isLast = m.wire("is_last", count.eq(chain.used));
  m.drive(endsChain, steps.and(count.eq(chain.total)));
  m.update(is, {
    inChain: starts.or(is.inChain.andNot(endsChain)),
    following: steps.andNot(endsChain),
    spare: is.inChain.and(is.spare.or(steps.and(isLast))).andNot(endsChain),
  });
  const buffer = loadEither(
    m,
    "buffer",
    { takesWord: is.following, word: inputs.link, other: chain.head },
    is.following.or(starts),
  );
  m.update(count, If(is.inChain, count.add(steps.extend(count.width)), 1));
  m.update(has, {
    element: steps.andNot(is.spare).or(has.element.andNot(inputs.takesElement)),
    returned: steps.and(is.spare).or(has.returned.andNot(inputs.takesReturned)),
  });

  const out = m.pipe(
    "out",
    { id: buffer.id, length: If(isLast, chain.filled, buffer.length), isLast },
    steps,
  );
  const slot = m.register("slot", widths.id, 0);
  m.update(slot, If(inputs.clears, 0, slot.add(has.element.and(inputs.takesElement).extend(widths.id))));
  // The elements, of 8 bytes each, come after the ring's flags and its index.
  const offset = Concat(slot.and(inputs.sizeMask), Constant(4n, 3));
  return {
    element: {
      valid: has.element,
      payload: { offset, data: Concat(out.length, out.id.extend(32)), isLast: out.isLast },
    },
    returned: { valid: has.returned, payload: { id: out.id, length: out.length } },
    release: { valid: steps.andNot(is.spare), payload: buffer.id },
    hasSpace: queue.almostFull.not(),
    isBusy: Any(inputs.closed.valid, queue.busy, has.element, has.returned),
  };
}
