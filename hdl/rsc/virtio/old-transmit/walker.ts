import {
  All,
  Any,
  Constant,
  First,
  Gate,
  If,
  type Module,
  type Stream,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { burstBytes, MARK_BITS, MARKS, type ByAccess, type Requests } from "../bus/accesses.js";
import { request } from "../bus/request.js";
import { steps } from "../steps.js";
import { DESCRIPTOR_BYTES, descriptorOffset, type Descriptor } from "./chains.js";
import { COMMAND_BYTES } from "./command.js";

/** No offload for sending is offered, so a frame's virtio header says nothing and is not read. */
const HEADER_BYTES = 12;
/** Signed, and enough for the longest descriptor after the longest frame. */
const END_BITS = 18;
const ALWAYS = Constant(1n, 1);

type Own = "readBuffer" | "readLink" | "writeAnswer" | "endChain";

export type WalkerInputs = {
  readonly descriptor: Stream<Descriptor>;
  readonly sizeMask: Value;
  readonly isControl: Value;
  readonly mayStart: Value;
  readonly grants: ByAccess<Own>;
  readonly linkHasArrived: Value;
  /** The byte to write back, once the command has been carried out. */
  readonly answer: Stream<Value>;
};

export type WalkerOutputs = {
  readonly requests: Requests<Own>;
  readonly isWaiting: Value;
  readonly chainIsWalked: Value;
  /** High for a cycle for each frame that will be sent, with the number of its last beat. */
  readonly promise: Stream<Value>;
  readonly drops: Value;
  readonly commandIsWhole: Value;
  readonly faults: Readonly<Record<"badIndex" | "badChain" | "badDirection" | "shortBuffer", Value>>;
};

export const WALKER_STEPS = [
  ...["waiting", "checking", "measuring", "sizing", "reading"],
  ...["submitting", "answering"],
  ...["leaving", "linking", "awaitingLink", "fetching", "ending", "advancing", "stuck"],
] as const;

export function walker(m: Module, plan: Plan, inputs: WalkerInputs): WalkerOutputs {
  m.describe("Walks one chain at a time: checks each descriptor, and cuts its buffer into bursts.", {
    requests: "Reads bytes or the next descriptor, writes an answer, or marks the end.",
    isWaiting: "It is between two chains.",
    chainIsWalked: "All reads of a chain are asked for.",
    promise: "A frame will be sent, and this is the number of its last beat.",
    drops: "A frame is empty or too long.",
    commandIsWhole: "The chain is long enough for the command.",
    faults: "The driver's mistakes.",
  });
  const { isControl, grants, answer } = inputs;
  const descriptor = inputs.descriptor.payload;
  const { is, go } = steps(m, WALKER_STEPS);

  // The place of the last byte so far, counted from the end of the header.
  const end = m.register("end", END_BITS);
  const start = If(isControl, Constant(2 ** END_BITS - 1, END_BITS), 2 ** END_BITS - 1 - HEADER_BYTES);
  const isTooLong = m.register("is_too_long", 1);
  const counts = is.checking.andNot(descriptor.isWritable.or(isTooLong));
  m.update(end, If(is.waiting, start, end.add(descriptor.length.extend(END_BITS))), is.waiting.or(counts));
  const headerLeft = m.wire("header_left", Gate(end.msb, end.truncate(4).not()));
  m.update(isTooLong, isTooLong.or(end.ge(plan.maxFrame).andNot(end.msb)).andNot(is.waiting));

  const burstBits = Math.log2(burstBytes(plan.beatBytes));
  const { width } = descriptor.length;
  const offset = m.register("offset", width);
  const lastOfBuffer = m.pipe(
    "last_of_buffer",
    descriptor.length.extend(width + 1).add(offset.extend(width + 1).not()),
  );
  const lastOfBlock = m.pipe(
    "last_of_block",
    descriptor.address.truncate(burstBits).add(offset.truncate(burstBits)).not(),
  );
  const fillsBlock = lastOfBuffer.gt(lastOfBlock.extend(width + 1));
  const lastByte = m.pipe("last_byte", If(fillsBlock, lastOfBlock, lastOfBuffer.truncate(burstBits)));
  const isSpent = m.wire("is_spent", lastOfBuffer.msb.or(isTooLong));
  m.update(
    offset,
    If(is.checking, headerLeft.extend(width), offset.sub(lastByte.extend(width).not())),
    is.checking.or(grants.readBuffer),
  );

  const links = m.register("links", inputs.sizeMask.width);
  m.update(links, If(is.waiting, 0, links.add(1)), is.waiting.or(grants.readLink));
  const isAnswered = m.register("is_answered", 1);
  m.update(isAnswered, grants.writeAnswer, is.waiting.or(grants.writeAnswer));
  const isLast = descriptor.hasNext.not();
  const faults = m.wire("finds", {
    badIndex: All(is.checking, descriptor.hasNext, descriptor.nextIsOutside),
    badChain: is.checking.and(descriptor.isIndirect.or(descriptor.hasNext.and(links.eq(inputs.sizeMask)))),
    badDirection: is.checking.and(If(descriptor.isWritable, isControl.not(), isAnswered)),
    shortBuffer: All(is.leaving, isLast, If(isControl, isAnswered.not(), headerLeft.any())),
  });
  const isSound = m.wire("is_sound", Any(faults.badIndex, faults.badChain, faults.badDirection).not());
  const takesAnswer = m.wire("takes_answer", descriptor.length.any().andNot(isAnswered));

  go([
    ["waiting", inputs.descriptor.valid.and(inputs.mayStart), "checking"],
    ["checking", isSound.not(), "stuck"],
    ["checking", isSound.andNot(descriptor.isWritable), "measuring"],
    ["checking", All(isSound, descriptor.isWritable, takesAnswer), "submitting"],
    ["checking", All(isSound, descriptor.isWritable, takesAnswer.not()), "leaving"],
    ["measuring", ALWAYS, "sizing"],
    ["sizing", isSpent.not(), "reading"],
    ["sizing", isSpent, "leaving"],
    ["reading", grants.readBuffer, "measuring"],
    ["submitting", grants.endChain, "answering"],
    ["answering", grants.writeAnswer, "leaving"],
    ["leaving", descriptor.hasNext, "linking"],
    ["leaving", faults.shortBuffer, "stuck"],
    ["leaving", isLast.andNot(faults.shortBuffer), "ending"],
    ["linking", grants.readLink, "awaitingLink"],
    ["awaitingLink", inputs.linkHasArrived, "fetching"],
    ["fetching", ALWAYS, "checking"],
    ["ending", grants.endChain, "advancing"],
    ["advancing", ALWAYS, "waiting"],
  ]);

  const hasBytes = m.wire("has_bytes", end.msb.or(isTooLong).not());
  const isSent = m.wire("is_sent", hasBytes.andNot(isControl));
  const chainIsWalked = m.wire("chain_is_walked", is.ending.and(grants.endChain));
  const mark = First(
    [
      [is.submitting, MARKS.command],
      [isSent, MARKS.frame],
    ],
    Constant(MARKS.waste, MARK_BITS),
  );
  return {
    requests: {
      readBuffer: { ...request(is.reading, offset, 1), lastByte },
      readLink: request(is.linking, descriptorOffset(descriptor.next), DESCRIPTOR_BYTES),
      writeAnswer: request(is.answering.and(answer.valid), 0, 1, answer.payload),
      endChain: request(is.submitting.or(is.ending), 0, 1, mark),
    },
    isWaiting: is.waiting,
    chainIsWalked,
    promise: { valid: chainIsWalked.and(isSent), payload: end.slice(plan.bits.lane) },
    drops: m.pipeWithReset("drops", All(chainIsWalked, hasBytes.not(), isControl.not())),
    commandIsWhole: hasBytes.and(end.ge(COMMAND_BYTES - 1)),
    faults: m.pipeWithReset("faults", faults),
  };
}
