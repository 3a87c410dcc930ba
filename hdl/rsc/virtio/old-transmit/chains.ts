// The chains in flight lie in a ring of slots. One pointer for each step of their way counts those that are past it.
import {
  All,
  Concat,
  Constant,
  If,
  Join,
  snakeCase,
  type Module,
  type Stream,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { chainsInFlight, type ByAccess, type Requests, type RingAnswer } from "../bus/accesses.js";
import { request } from "../bus/request.js";
import { INDEX_BITS } from "../records.js";

export const DESCRIPTOR_BYTES = 16;
/** Lengths saturate here, which is above any `max-frame`. */
const LENGTH_BITS = 15;
const RING_START = 4;

export type Descriptor = Readonly<
  Record<"address" | "length" | "hasNext" | "isWritable" | "isIndirect" | "next" | "nextIsOutside", Value>
>;

type Own = "readEntry" | "readHead" | "writeElement";

export type ChainInputs = {
  readonly sizeMask: Value;
  readonly availableIndex: Value;
  readonly isControl: Value;
  /** No more chains are fetched. */
  readonly isYielding: Value;
  /** Forgets the chains that were fetched and not walked, and goes on at this index. Only while `isDrained`. */
  readonly resume: Stream<Value>;
  readonly grants: ByAccess<Own>;
  readonly answers: ByAccess<Own | "readLink">;
  readonly ring: RingAnswer;
  readonly chainIsWalked: Value;
  readonly chainIsRead: Value;
};

export type ChainOutputs = {
  readonly requests: Requests<Own>;
  /** The latest descriptor of the chain to walk. It follows a change after two cycles. */
  readonly descriptor: Stream<Descriptor>;
  readonly usedIndex: Value;
  /** Nothing is in flight, and every chain that was walked is used. */
  readonly isDrained: Value;
  /** So is every chain that is available. */
  readonly isExhausted: Value;
  readonly headIsOutside: Value;
};

export function chains(m: Module, plan: Plan, inputs: ChainInputs): ChainOutputs {
  const slots = chainsInFlight(plan.beatBytes);
  const slotBits = Math.log2(slots);
  m.describe(
    `Fetches the first descriptors of up to ${slots} chains ahead, and returns the chains as used.`,
    {
      requests: "Reads a ring entry or a first descriptor, or writes a used element.",
      descriptor: "The latest descriptor of the chain to walk.",
      usedIndex: "The elements before it are acknowledged.",
      isDrained: "Nothing is in flight, and every chain that was walked is used.",
      isExhausted: "So is every chain that is available.",
      headIsOutside: "A ring entry names no descriptor.",
    },
  );
  const { sizeMask, resume, grants, answers, ring, isYielding } = inputs;
  const pointer = (name: string, steps: Value, width = slotBits + 1): Value => {
    const count = m.register(name, width, 0);
    m.update(count, If(resume.valid, resume.payload.truncate(width), count.add(1)), resume.valid.or(steps));
    return count;
  };
  const positionBits = sizeMask.width + 1;
  const asked = pointer("asked", grants.readEntry, positionBits);
  const named = pointer("named", answers.readEntry);
  const requested = pointer("requested", grants.readHead);
  const described = pointer("described", answers.readHead.and(ring.isLast));
  const walked = pointer("walked", inputs.chainIsWalked);
  const read = pointer("read", inputs.chainIsRead);
  const returned = pointer("returned", grants.writeElement, positionBits);
  const used = pointer("used", answers.writeElement, INDEX_BITS);

  const slotOf = (count: Value): Value => count.truncate(slotBits);
  const laps = (count: Value): Value => count.truncate(slotBits + 1);
  const isOutside = (id: Value): Value => id.andNot(sizeMask.extend(id.width)).any();
  const headAt = (name: string, count: Value): Value =>
    m.ram(name, {
      style: "distributed",
      write: { enable: answers.readEntry, address: slotOf(named), data: ring.index.truncate(sizeMask.width) },
      read: { address: slotOf(count) },
    });

  // A later descriptor of the chain takes the place of the one before.
  const arrives = m.wire("arrives", answers.readHead.or(answers.readLink));
  const slot = m.wire("slot", slotOf(If(answers.readLink, walked, described)));
  const stored = <B extends Record<string, Value>>(name: string, isItsWord: Value, data: B): B =>
    m.ram(name, {
      style: "distributed",
      write: { enable: arrives.and(isItsWord), address: slot, data },
      read: { address: slotOf(walked) },
    });
  const [length, flags, next] = [ring.word.truncate(32), ring.word.slice(32, 16), ring.word.slice(48)];
  const descriptor = {
    ...stored("places", ring.isLast.not(), { address: ring.word }),
    ...stored("kinds", ring.isLast, {
      length: Concat(length.slice(LENGTH_BITS).any(), length.truncate(LENGTH_BITS)),
      hasNext: flags.bit(0),
      isWritable: flags.bit(1),
      isIndirect: flags.bit(2),
      next: next.truncate(sizeMask.width),
      nextIsOutside: isOutside(next),
    }),
  };

  const isDue = (name: Own, holds: Value): Value =>
    m.pipeWithReset(`${snakeCase(name)}_is_due`, holds.andNot(grants[name]).andNot(resume.valid));
  const isAsked = m.wire("is_asked", asked.eq(inputs.availableIndex.truncate(positionBits)));
  const isFull = m.wire("is_full", laps(asked).xor(laps(returned)).eq(slots));
  const offsetOf = (count: Value, entryBytes: number): Value =>
    Join([
      Constant(0n, Math.log2(entryBytes)),
      count.truncate(sizeMask.width).and(sizeMask),
      Constant(0n, 1),
    ]).add(RING_START);
  // A command has had one byte written to it, a frame none.
  const element = Concat(inputs.isControl, headAt("used_heads", returned).extend(32));
  const isDrained = All(laps(asked).eq(named), requested.eq(described), laps(used).eq(walked));
  return {
    requests: {
      readEntry: request(
        isDue("readEntry", isAsked.or(isFull).not()).andNot(isYielding),
        m.pipe("entry_offset", offsetOf(asked, 2)),
        2,
      ),
      readHead: request(
        isDue("readHead", named.ne(requested)).andNot(isYielding),
        descriptorOffset(headAt("heads", requested)),
        DESCRIPTOR_BYTES,
      ),
      writeElement: request(
        isDue("writeElement", read.ne(laps(returned))),
        m.pipe("element_offset", offsetOf(returned, 8)),
        8,
        element,
      ),
    },
    descriptor: {
      valid: m.pipeWithReset("is_described", described.ne(walked).andNot(resume.valid)),
      payload: descriptor,
    },
    usedIndex: used,
    isDrained,
    isExhausted: isAsked.and(laps(asked).eq(laps(used))),
    headIsOutside: m.pipeWithReset("head_is_outside", answers.readEntry.and(isOutside(ring.index))),
  };
}

export const descriptorOffset = (id: Value): Value => Concat(id, Constant(0n, Math.log2(DESCRIPTOR_BYTES)));
