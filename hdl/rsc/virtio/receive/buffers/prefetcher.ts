import {
  All,
  Any,
  Concat,
  Constant,
  If,
  pack,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { addFifo } from "../../../../lib/fifo.js";
import { placer } from "../../../block.js";
import type { Plan } from "../../../plan.js";
import {
  INDEX_BITS,
  type FromReceivePath,
  type ReceiveQueue,
  type RingRead,
  type RingWord,
} from "../../records.js";
import { ringScanner } from "./ring-scanner.js";
import { LENGTH_BITS, NET_HEADER_BYTES, widthsOf, type Buffer, type BufferAddress } from "../shape.js";

export type PrefetcherInputs = {
  readonly queue: ReceiveQueue;
  readonly isEnabled: Value;
  readonly takesRead: Value;
  readonly word: RingWord;
  /** The buffer that was claimed two cycles before is the device's already. */
  readonly isRepeated: Value;
};

export type PrefetcherOutputs = {
  readonly read: Stream<RingRead>;
  readonly claim: Stream<Value>;
  readonly address: Stream<BufferAddress>;
  readonly posted: Stream<Buffer>;
  readonly faults: Omit<FromReceivePath["faults"], "writeError">;
  readonly isBusy: Value;
};

const DESCRIPTOR_BYTES = 16;
const FLAG = { next: 0, write: 1, indirect: 2 } as const;
/** With 250 cycles to each, that is a descriptor every four cycles. */
const DESCRIPTORS_IN_FLIGHT = 64;

export function prefetcher(m: Module, plan: Plan, inputs: PrefetcherInputs): PrefetcherOutputs {
  m.describe("Fetches and checks the descriptor of every buffer as soon as the driver posts it.", {
    read: "A read of the available ring or of a descriptor.",
    claim: "The device now holds this buffer.",
    address: "A buffer's address.",
    posted: "A buffer that passed the checks.",
    faults: "The driver's mistake.",
    isBusy: "More buffers are on their way.",
  });
  const { queue, word, isEnabled } = inputs;
  const { id: idBits } = widthsOf(plan);
  const hasFailed = m.register("has_failed", 1, 0);
  const isActive = m.wire("is_active", isEnabled.andNot(hasFailed));
  const arrived = m.pipeWithReset("arrived", {
    any: word.valid,
    bad: word.valid.and(word.isBad),
    entries: All(word.valid, word.isBad.not(), word.isDescriptor.not()),
    half: All(word.valid, word.isBad.not(), word.isDescriptor),
  });
  const data = m.pipe("data", word.data);

  const takes = m.forward("takes", { run: 1, id: 1, descriptor: 1 });
  const { run, id, isBusy } = placer(m, plan)("scanner", ringScanner, {
    queue,
    isActive,
    takesRun: takes.run,
    word: { valid: arrived.entries, payload: data },
    takesId: takes.id,
  });
  const isInRange = m.wire("is_in_range", id.payload.andNot(queue.sizeMask.extend(INDEX_BITS)).eq(0));
  const claim = {
    valid: m.pipeWithReset("claims", takes.id.and(isInRange)),
    payload: m.pipe("claimed", id.payload.truncate(idBits)),
  };
  const awaited = addFifo(
    m,
    "awaited",
    { depth: DESCRIPTORS_IN_FLIGHT, style: "distributed", margin: 2 },
    { push: claim, ready: takes.descriptor.or(isActive.not()) },
  );

  const hasRead = m.register("has_read", 1, 0);
  const offsetBits = idBits + Math.log2(DESCRIPTOR_BYTES);
  const { words, ...payload } = m.pipe(
    "read",
    {
      isDescriptor: run.valid.not(),
      offset: If(
        run.valid,
        run.payload.offset.extend(offsetBits),
        Concat(id.payload.truncate(idBits), Constant(0n, 4)),
      ),
      lastByte: If(run.valid, Concat(run.payload.lastSlot, Constant(1n, 1)), DESCRIPTOR_BYTES - 1),
      words: If(run.valid, run.payload.words, DESCRIPTOR_BYTES / 8),
    },
    hasRead.not(),
  );
  m.update(hasRead, isActive.and(Any(takes.run, takes.id.and(isInRange), hasRead.andNot(inputs.takesRead))));
  const wordsDue = m.register("words_due", 8, 0);
  const asked = If(hasRead.and(inputs.takesRead), words, 0).extend(wordsDue.width);
  m.update(wordsDue, wordsDue.add(asked).sub(arrived.any.extend(wordsDue.width)));

  // A descriptor's first word is its address. The second holds its length and its flags.
  const isSecond = m.register("is_second", 1, 0);
  m.update(isSecond, isActive.and(isSecond.xor(arrived.half)));
  m.drive(takes, {
    run: run.valid.andNot(hasRead),
    id: id.valid.andNot(Any(run.valid, hasRead, awaited.almostFull)),
    descriptor: All(arrived.half, isSecond, isActive),
  });
  const [length, flags] = data.split(32);
  const isLong = length.slice(LENGTH_BITS).any();
  const faults = m.pipeWithReset("fault", {
    idOutOfRange: takes.id.andNot(isInRange),
    idRepeated: inputs.isRepeated,
    chained: takes.descriptor.and(flags.bit(FLAG.next).or(flags.bit(FLAG.indirect))),
    readOnly: takes.descriptor.andNot(flags.bit(FLAG.write)),
    tooShort: All(takes.descriptor, length.slice(4).eq(0), length.truncate(4).lt(NET_HEADER_BYTES)),
  });
  const fails = m.wire("fails", pack(faults).any());
  m.update(hasFailed, isEnabled.and(Any(hasFailed, fails, arrived.bad, inputs.isRepeated)));
  const hasBuffer = m.pipeWithReset("has_buffer", takes.descriptor);
  const buffer = m.pipe("buffer", {
    id: awaited.head.payload,
    length: If(isLong, 2 ** LENGTH_BITS - 1, length.truncate(LENGTH_BITS)),
  });
  return {
    read: { valid: hasRead, payload },
    claim,
    address: {
      valid: All(arrived.half, isSecond.not(), isActive),
      payload: { id: awaited.head.payload, address: data },
    },
    posted: { valid: hasBuffer.andNot(fails), payload: buffer },
    faults,
    isBusy: m.pipeWithReset(
      "is_busy",
      Any(isBusy, hasRead, wordsDue.any(), claim.valid, awaited.busy, hasBuffer),
    ),
  };
}
