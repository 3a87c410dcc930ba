// A buffer's round: from the available ring to the free list, and from a closed chain to the used ring.
import type { Module, Stream, Value } from "../../../../lang/index.js";
import { placer } from "../../../block.js";
import type { Plan } from "../../../plan.js";
import type { ToReceivePath } from "../../records.js";
import { bufferLayout, type BufferRequest, type Chain, type Element } from "../shape.js";
import { ownership } from "./ownership.js";
import { pool, type PoolOutputs } from "./pool.js";
import { prefetcher, type PrefetcherOutputs } from "./prefetcher.js";
import { retirer } from "./retirer.js";

export type BuffersInputs = Pick<ToReceivePath, "queue" | "word" | "takesRead"> &
  Readonly<Record<"clears" | "isWritten" | "takesElement", Value>> & {
    readonly request: BufferRequest;
    readonly closed: Stream<Chain>;
  };

export type BuffersOutputs = Omit<PoolOutputs, "canLookUp"> &
  Pick<PrefetcherOutputs, "read" | "address" | "faults"> &
  Readonly<Record<"canClose" | "isFetching" | "isRetiring", Value>> & { readonly element: Stream<Element> };

export function keepBuffers(m: Module, plan: Plan, inputs: BuffersInputs): BuffersOutputs {
  const place = placer(m, plan);
  const { queue, word, takesRead, clears, request, closed, isWritten, takesElement } = inputs;
  const owned = m.forward("owned", { isRepeated: 1, isClearing: 1 });
  const links = m.forward("links", { canLookUp: 1, link: bufferLayout(plan) });

  const { claim, posted, ...fetched } = place("prefetcher", prefetcher, {
    ...{ queue, word, takesRead, isRepeated: owned.isRepeated },
    isEnabled: queue.isRunning.andNot(owned.isClearing),
  });
  const { element, returned, release, ...retired } = place("retirer", retirer, {
    ...{ clears, closed, isWritten, takesElement, sizeMask: queue.sizeMask, link: links.link },
    canLookUp: links.canLookUp.andNot(claim.valid),
    takesReturned: posted.valid.not(),
  });
  const { canLookUp, ...pooled } = place("pool", pool, {
    ...{ clears, posted, returned, request },
    retiredId: release.payload,
  });
  m.drive(owned, place("ownership", ownership, { clears, claim, release }));
  m.drive(links, { canLookUp, link: pooled.link.payload });
  return {
    ...{ ...pooled, ...fetched, element },
    canClose: retired.hasSpace,
    isFetching: fetched.isBusy,
    isRetiring: retired.isBusy,
  };
}
