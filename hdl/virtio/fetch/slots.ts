// A class's part of the descriptor store is a ring of equal slots, one for each buffer in flight. Chains fill their slots
// in any order, and leave in the order of the ring. The slots are as large as recent chains were long.
import {
  All,
  Any,
  Constant,
  Gate,
  If,
  Join,
  range,
  selfStarting,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { counter, flag } from "../../lib/index.js";
import { LONGEST_CHAIN } from "../layout.js";
import { log2, RUN_ENTRIES, storeEntries, type QueueClass } from "../shape.js";
import type { Progress } from "./chain-follower.js";

/** An entry to read. Its buffer `overflows` if the slot could not hold it. */
export type Reading = Readonly<Record<"place" | "isFirst" | "overflows", Value>>;

export type SlotInputs = Readonly<Record<"placesHead" | "frees" | "withholds" | "grows", Value>> & {
  /** So many buffers are to be fetched. */
  readonly run: Flow<Value>;
  readonly progress: Flow<Omit<Progress, "row">>;
};

export type SlotOutputs = Readonly<
  Record<"mask" | "runMask" | "headPlace" | "inFlight" | "isOpen" | "isWithholding", Value>
> & { readonly reading: Channel<Reading> };

/** Slots grow through these sizes. Each step costs the class a few round trips. */
const GROWTH = [2, 4, 32, LONGEST_CHAIN];
/** They shrink if, in 2 to this many entries, no chain needed more than half of one. */
const REVIEW_BITS = 11;
/** The planner hears of a pause, and of the last delivery, within 2 to this many cycles. */
const SETTLING_BITS = 3;
const MASK_BITS = log2(LONGEST_CHAIN);

const grown = (mask: Value): Value =>
  Join(
    range(MASK_BITS).map((bit) => {
      const below = GROWTH.findLast((size) => size <= 2 ** bit);
      return below ? mask.bit(log2(below) - 1) : Constant(1n, 1);
    }),
  );

/** Ones from the highest one down. */
const covering = (bits: Value): Value => Join(range(bits.width).map((bit) => bits.slice(bit).any()));

/** The size changes only in a pause: no run is taken until the ring is empty. */
function sizing(
  m: Module,
  kind: QueueClass,
  inputs: SlotInputs,
  isEmpty: Value,
): Record<"mask" | "isPaused" | "resumes", Value> {
  const { progress } = inputs;
  const least = kind.usualChain - 1;
  const size = m.register("size_mask", MASK_BITS, least);
  const mask = m.wire("slot_mask", size.or(least));
  const resumes = m.register("resumes", 1, 0);
  const isPaused = m.register("is_paused", 1, 0);
  const isCalm = isPaused.and(isEmpty);
  m.update(resumes, counter(m, "calm", SETTLING_BITS, { up: isCalm, clear: isCalm.not() }).all());

  const sinceReview = counter(m, "since_review", REVIEW_BITS, { up: inputs.frees, clear: resumes });
  const reviews = m.pipeWithReset("reviews", inputs.frees.and(sinceReview.all()));
  const seen = m.register("seen", MASK_BITS, 0);
  const needed = m.pipe("needed", covering(seen).or(least));
  const isTooLarge = m.pipeWithReset("is_too_large", needed.ne(mask));
  const reached = progress.payload.place
    .truncate(MASK_BITS)
    .and(mask)
    .or(progress.payload.isIndirect.extend(MASK_BITS));
  const forgets = Any(resumes, reviews.andNot(isTooLarge.or(isPaused)));
  m.update(seen, Gate(forgets.not(), seen).or(Gate(progress.valid, reached)));

  const grows = flag(m, "grows", { set: inputs.grows, clear: resumes });
  const shrinks = flag(m, "shrinks", { set: reviews.and(isTooLarge), clear: resumes });
  m.update(isPaused, Any(isPaused, inputs.withholds, shrinks).andNot(resumes));
  m.update(size, If(grows, grown(mask), needed), resumes.and(grows.or(shrinks)));
  return { mask, isPaused, resumes };
}

export function slots(m: Module, kind: QueueClass, inputs: SlotInputs): SlotOutputs {
  m.describe(
    `Gives each ${kind.name} buffer in flight a slot of the descriptor store, and says which entry leaves next.`,
    {
      placesHead: "A buffer takes the next slot.",
      frees: "An entry has left.",
      withholds: "Its buffer is not delivered, so neither is any other in flight.",
      grows: "That is because its slot was too small.",
      mask: "The entries of a slot, less one.",
      runMask: "The most buffers that may be asked for at once, less one.",
      headPlace: "The next slot.",
      inFlight: "The entries of all buffers that were asked for.",
      isOpen: "There is room for a run.",
      reading: "The next entry, at most in every other cycle.",
    },
  );
  const { run, progress } = inputs;
  const placeBits = log2(storeEntries(kind));
  const width = placeBits + 1;
  const inFlight = m.register("in_flight", width, 0);
  const { mask, isPaused, resumes } = sizing(m, kind, inputs, inFlight.eq(0));
  const wideMask = mask.extend(width);
  const longestRun = 2 ** (run.payload.width - 1);
  const takesRuns = kind.window < longestRun ? Constant(0n, 1) : mask.bit(2).not();
  // Slots of up to four entries are filled in runs, each of which fits RUN_ENTRIES.
  const runMask = Gate(
    takesRuns,
    Join(range(log2(longestRun)).map((bit) => mask.bit(log2(RUN_ENTRIES) - 1 - bit).not())),
  );
  const count = run.payload.extend(width);
  const several = If(
    mask.bit(1),
    count.shiftLeft(Constant(2n, 2)),
    If(mask.bit(0), count.shiftLeft(Constant(1n, 1)), count),
  );
  const taken = m.pipeWithReset("taken", If(run.valid, If(takesRuns, several, wideMask.add(1)), 0));
  m.update(inFlight, inFlight.add(taken).sub(inputs.frees.extend(width)));

  m.assert("runs_fit", inFlight.le(storeEntries(kind)));

  const pointer = (name: string, moves: Value, next: (now: Value) => Value): Value => {
    const now = m.register(name, width, 0);
    m.update(now, If(resumes, 0, next(now)), moves.or(resumes));
    return now;
  };
  const nextSlot = (now: Value): Value => now.or(wideMask).add(1);
  const placed = pointer("placed", inputs.placesHead, nextSlot);
  const arrived = pointer("arrived", progress.valid.and(progress.payload.isHead), nextSlot);
  const moves = m.forward("moves", 1);
  const read = pointer("read", moves, (now) => now.add(1));

  // A slot's state is stale until its head has arrived.
  const slotOf = (place: Value): Value =>
    place.truncate(placeBits).andNot(mask.extend(placeBits)).slice(log2(kind.usualChain));
  const { isDone, overflows } = progress.payload;
  const write = {
    enable: progress.valid,
    address: slotOf(progress.payload.place),
    data: { isDone, overflows },
  };
  const state =
    write.address.width > 0
      ? m.ram("states", { style: "distributed", write, read: { address: slotOf(read) } })
      : m.pipe("state", write.data, write.enable);
  const isKnown = m.pipeWithReset("is_known", read.ne(arrived).andNot(moves));
  const reading = m.offer("reading", All(isKnown, state.isDone), {
    place: read.truncate(placeBits),
    isFirst: read.and(wideMask).eq(0),
    overflows: state.overflows,
  });
  m.drive(moves, reading.fires);
  const hasRoom = m.pipeWithReset("has_room", inFlight.add(wideMask.or(RUN_ENTRIES - 1)).msb.not());
  selfStarting.offer(m, hasRoom);
  return {
    ...{ mask, runMask, inFlight, reading },
    headPlace: placed.truncate(placeBits),
    isOpen: hasRoom.andNot(isPaused),
    isWithholding: flag(m, "is_withholding", { set: inputs.withholds, clear: resumes }),
  };
}
