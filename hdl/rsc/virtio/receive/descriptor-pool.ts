import {
  Choose,
  Constant,
  If,
  Probe,
  range,
  selfStarting,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { counter } from "../../../lib/counters.js";
import { freeList } from "../../../lib/free-list.js";
import { LONGEST_CHAIN } from "../../../virtio/layout.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import { perQueue } from "./per-queue.js";
import { POOL_RESERVE, poolEntries, type Descriptor, type QueuedDescriptor } from "./shape.js";

export type LinkedDescriptor = Descriptor & { readonly next: Value };

/** What the scatter engine asks. It reads in first cycles, and writes in second ones. */
export type ScatterAccess = {
  /** Looks at the head of `queue`, or else at entry `index`. */
  readonly peek: Readonly<Record<"queue" | "isHead" | "index", Value>>;
  /** The entry whose address it wants. */
  readonly cursor: Value;
  /** Takes a queue's entries up to `data`. */
  readonly newHead: Flow<Readonly<Record<"queue" | "data", Value>>>;
  /** `valid` is announced a cycle ahead, in the first cycle. */
  readonly link: Flow<Readonly<Record<"from" | "to", Value>>>;
};

/** The answer to a peek, a cycle later. Unless it `isThere`, the queue has no whole buffer from `index` on. */
export type Peeked = Readonly<Record<"index" | "isThere" | "isDry", Value>>;

export type PoolInputs = {
  readonly isSecondCycle: Value;
  readonly isStopping: Value;
  readonly fetched: Channel<QueuedDescriptor>;
  readonly returned: Channel<QueuedDescriptor>;
  readonly dryQueues: Value;
  readonly scatter: ScatterAccess;
  /** The list reader reads this entry in a second cycle, which frees it. */
  readonly retired: Flow<Value>;
  /** A descriptor that it read is completed or returned. */
  readonly isSettled: Value;
};

export type PoolOutputs = Readonly<Record<"hasRoom" | "isTight" | "isFilling", Value>> & {
  readonly entry: LinkedDescriptor;
  readonly peeked: Peeked;
};

export const poolProbe = new Probe<{
  /** Each queue's list. The entries before `wholeEnd` belong to whole buffers. */
  readonly lists: readonly Readonly<Record<"head" | "wholeEnd" | "tail", Value>>[];
  /** A descriptor of this queue fills its tail, and `fresh` becomes the new one. */
  readonly arrival: Flow<Readonly<Record<"queue" | "fresh", Value>>>;
  readonly hasFree: Value;
  readonly links: Value;
}>("the descriptor pool");

/** Entries that may yet be taken after `hasRoom` was sampled, or that are still on their way to the free list's head. */
const SLACK = 16;

/**
 * Each queue's unused buffers are a linked list, and so is each unit. A queue's list ends in an empty entry, which the
 * next descriptor fills. Following a link takes two cycles, so two readers share the RAMs, each in every other cycle.
 */
export function descriptorPool(m: Module, plan: Plan, inputs: PoolInputs): PoolOutputs {
  m.describe("Keeps the descriptors that were fetched ahead and those of open units, in linked lists.", {
    entry: "The entry that was asked for in the cycle before.",
    peeked: "Whether the scatter engine's entry holds a descriptor.",
    hasRoom: "The longest chain would fit.",
    isTight: "Little more would.",
    isFilling: "A chain has begun to arrive.",
  });
  const { isSecondCycle, scatter, retired } = inputs;
  const { queuePairs } = cardOf(plan);
  const entries = poolEntries(plan);

  // One chain is not mixed with another. After a stop, the end of a fetched one may never come.
  const { fetched, returned } = inputs;
  const chain = m.register("chain", { isOpen: 1, isReturned: 1 }, 0);
  const takesReturned = m.wire(
    "takes_returned",
    If(chain.isOpen.andNot(inputs.isStopping), chain.isReturned, returned.valid),
  );
  const { queue, address, ...shape } = m.wire(
    "arriving",
    Choose(takesReturned, returned.payload, fetched.payload),
  );
  const arrives = m.wire("arrives", fetched.fires.or(returned.fires));
  m.update(chain, { isOpen: shape.isLast.not(), isReturned: takesReturned }, arrives);
  const free = m.child("free_list", { take: arrives, give: retired }, (child, ports) =>
    freeList(child, entries, "block", ports, queuePairs),
  );
  const links = m.pipeWithReset("links", scatter.link.valid);
  const hasFree = m.pipeWithReset("has_free", free.level.ge(SLACK / 2));
  const canTake = m.wire("can_take", hasFree.andNot(links));
  m.drive([returned.ready, fetched.ready], [canTake.and(takesReturned), canTake.andNot(takesReturned)]);

  const ownNumber = (number: number): number => number;
  const grown = { queue, data: free.next };
  const tailOf = perQueue(m, "tail", queuePairs, { valid: arrives, payload: grown }, ownNumber);
  const endsBuffer = m.wire("ends_buffer", arrives.and(shape.isLast));
  const wholeEndOf = perQueue(m, "whole_end", queuePairs, { valid: endsBuffer, payload: grown }, ownNumber);
  const headOf = perQueue(m, "head", queuePairs, scatter.newHead, ownNumber);

  const { peek, cursor, link } = scatter;
  const tail = m.wire("tail", tailOf(queue));
  const peekIndex = m.wire("peek_index", If(peek.isHead, headOf(peek.queue), peek.index));
  const read = { address: m.wire("read_index", If(isSecondCycle, retired.payload, peekIndex)) };
  const write = { enable: arrives, address: tail };
  const entry = {
    ...m.ram("shapes", { style: "block", write: { ...write, data: shape }, read }),
    address: m.ram("addresses", {
      style: "block",
      write: { ...write, data: address },
      read: { address: If(isSecondCycle, retired.payload, cursor) },
    }),
    next: m.ram("links", {
      style: "block",
      write: {
        enable: links.or(arrives),
        address: If(links, link.payload.from, tail),
        data: If(links, link.payload.to, free.next),
      },
      read,
    }),
  };

  const dryQueues = inputs.dryQueues;
  const seen = m.pipe("seen", {
    index: peekIndex,
    end: wholeEndOf(peek.queue),
    isDry: queuePairs > 1 ? dryQueues.at(peek.queue) : dryQueues,
  });
  const isThere = m.wire("is_there", seen.index.ne(seen.end));

  // A freed entry counts until its descriptor is settled, or one that comes back could take the room promised to a chain.
  const used = counter(m, "used", Math.log2(entries) + 1, {
    up: m.pipeWithReset("took", arrives),
    down: m.pipeWithReset("settled", inputs.isSettled),
  });
  poolProbe.offer(m, {
    lists: range(queuePairs)
      .map((number) => Constant(number, queue.width))
      .map((each) => ({ head: headOf(each), wholeEnd: wholeEndOf(each), tail: tailOf(each) })),
    arrival: { valid: arrives, payload: { queue, fresh: free.next } },
    ...{ hasFree, links },
  });
  const leaves = (spare: number): Value => used.le(entries - queuePairs - spare);
  const hasRoom = m.pipeWithReset("has_room", leaves(LONGEST_CHAIN + SLACK));
  selfStarting.offer(m, hasRoom);
  return {
    entry,
    hasRoom,
    peeked: { index: seen.index, isThere, isDry: seen.isDry },
    // The last chain that is fetched ahead must leave `hasRoom` for one that a frame waits for.
    isTight: m.pipeWithReset("is_tight", leaves(POOL_RESERVE + 2 * SLACK).not()),
    isFilling: chain.isOpen,
  };
}
