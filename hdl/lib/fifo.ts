import {
  anyStage,
  bitsFor,
  Concat,
  Repeat,
  sharedStage,
  type Bundle,
  type Channel,
  type Flow,
  type Module,
  type RamStyle,
  type Stream,
  type Value,
} from "../lang/index.js";

export interface FifoShape {
  /** A power of two. */
  readonly depth: number;
  readonly style: RamStyle;
  /** The pushes that may still come in the cycles after `almostFull` rose. */
  readonly margin?: number;
}

export type FifoInputs<B extends Bundle> = { readonly push: Stream<B>; readonly ready: Value };

export type FifoOutputs<B extends Bundle> = {
  readonly head: Stream<B>;
  readonly almostFull: Value;
  /** The words in the RAM, or one more. Up to two others are on their way to `head`. */
  readonly level: Value;
  /** Whether any word is inside. */
  readonly busy: Value;
};

/**
 * A FIFO whose writer never waits: it must heed `almostFull`, or know that the depth is enough.
 * A word reaches `head` two cycles after its push, or three from block RAM, whose slow output is registered again.
 */
function storage<B extends Bundle>(m: Module, shape: FifoShape, inputs: FifoInputs<B>): FifoOutputs<B> {
  const { depth, style, margin = 0 } = shape;
  m.describe(`A FIFO of ${depth} words in ${style} RAM.`, {
    push: "The word to store.",
    ready: "Takes the head.",
    head: "The oldest word.",
    almostFull: "The writer must stop.",
    level: "The words in the RAM.",
    busy: "Some word is inside.",
  });
  // A word is pushed in one stage, and belongs to none while it waits.
  sharedStage(inputs.push);
  const { push, ready } = anyStage(inputs);
  const addressBits = bitsFor(depth - 1);
  const writeAddress = m.register("write_address", addressBits, 0);
  const readAddress = m.register("read_address", addressBits, 0);
  const level = m.register("stored", addressBits + 1, 0);
  const hasWords = m.register("has_words", 1, 0);
  const fetched = m.register("fetched", 1, 0);
  const taken = m.forward("fetched_is_taken", 1);

  const advance = m.wire("advance", fetched.not().or(taken));
  const fetch = m.wire("fetch", hasWords.and(advance));
  const word = m.ram("words", {
    style,
    write: { enable: push.valid, address: writeAddress, data: push.payload },
    read: { enable: advance, address: readAddress },
  });
  m.update(writeAddress, writeAddress.add(1), push.valid);
  m.update(readAddress, readAddress.add(1), fetch);
  m.update(fetched, hasWords, advance);
  // Fetches are counted a cycle late, which keeps the reader's ready away from the counter.
  const didFetch = m.pipeWithReset("did_fetch", fetch);
  m.update(
    level,
    level.add(Concat(Repeat(didFetch.andNot(push.valid), addressBits), didFetch.xor(push.valid))),
  );
  const hasTwo = m.wire(
    "has_two",
    level
      .slice(2)
      .any()
      .or(level.bit(1).and(level.bit(0).or(didFetch.not()))),
  );
  m.update(hasWords, push.valid.or(hasTwo).or(hasWords.andNot(advance)));

  let head: Stream<B> = { valid: fetched, payload: word };
  if (style === "block") {
    head = { valid: m.pipeWithReset("head_valid", fetched, taken), payload: m.pipe("head", word, taken) };
  }
  m.drive(taken, style === "block" ? head.valid.not().or(ready) : ready);
  return {
    head,
    almostFull: m.pipeWithReset("almost_full", level.ge(Math.max(depth - margin - 2, 0))),
    level,
    busy: hasWords.or(fetched).or(head.valid),
  };
}

/** Places a FIFO in `m` as the child `name`. */
export const addFifo = <B extends Bundle>(
  m: Module,
  name: string,
  shape: FifoShape,
  inputs: FifoInputs<B>,
): FifoOutputs<B> => m.child(name, inputs, (child, ports) => storage(child, shape, ports));

export type Fifo<B extends Bundle> = Omit<FifoOutputs<B>, "head"> & { readonly head: Channel<B> };

/** A FIFO whose writer never waits: it must heed `almostFull`, or know that the depth is enough. */
export const flowFifo = <B extends Bundle>(
  m: Module,
  name: string,
  shape: FifoShape,
  push: Flow<B>,
): Fifo<B> =>
  m.child(name, { push }, (child, ports) => {
    const ready = child.forward("ready", 1);
    const { head, ...status } = storage(child, shape, { ...ports, ready });
    const channel = child.offer("head", head.valid, head.payload);
    child.drive(ready, channel.ready);
    return { head: channel, ...status };
  });

/** A FIFO that refuses words when it is full. Its ready comes from a register. */
export function fifo<B extends Bundle>(
  m: Module,
  name: string,
  shape: FifoShape,
  input: Channel<B>,
): Fifo<B> {
  const outputs = flowFifo(m, name, shape, input.transfers);
  m.drive(input.ready, outputs.level.msb.not());
  return outputs;
}
