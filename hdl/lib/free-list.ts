import {
  anyStage,
  bitsFor,
  If,
  Probe,
  selfStarting,
  type Module,
  type RamStyle,
  type Flow,
  type Value,
} from "../lang/index.js";
import { flowFifo, type Fifo } from "./fifo.js";

export type FreeListInputs = { readonly take: Value; readonly give: Flow<Value> };

/** `next` may be taken in every cycle in which `level` is 4 or more. Below that it may still be on its way. */
export type FreeListOutputs = { readonly next: Value; readonly level: Value };

export const freeListProbe = new Probe<
  FreeListInputs &
    Readonly<Record<"unissued" | "issues" | "pushes" | "pushed", Value>> & { readonly queue: Fifo<Value> }
>("a free list");

/**
 * Lends out the numbers below `size`, a power of two. After reset those below `first` are already lent, and it fills
 * itself with the others, one a cycle.
 */
export function freeList(
  m: Module,
  size: number,
  style: RamStyle,
  inputs: FreeListInputs,
  first = 0,
): FreeListOutputs {
  m.describe(`Lends out the numbers below ${size}.`, {
    take: "Takes the next number.",
    give: "A number that comes back.",
    next: "A free number.",
    level: "How many are free.",
  });
  const { take, give } = anyStage(inputs);
  const bits = bitsFor(size - 1);
  const unissued = m.register("unissued", bits + 1, first);
  const issues = m.wire("issues", unissued.msb.or(give.valid).not());
  m.update(unissued, unissued.add(1), issues);
  const push = {
    valid: m.pipeWithReset("push_valid", give.valid.or(issues)),
    payload: m.pipe("push", If(give.valid, give.payload, unissued.truncate(bits))),
  };
  const queue = flowFifo(m, "queue", { depth: size, style }, push);
  m.drive(queue.head.ready, take);
  selfStarting.offer(m, [unissued, push.valid]);
  freeListProbe.offer(m, { take, give, unissued, issues, pushes: push.valid, pushed: push.payload, queue });
  return { next: queue.head.payload, level: queue.level };
}
