import {
  anyStage,
  bitsFor,
  Channel,
  ElaborationError,
  Probe,
  sharedStage,
  type Bundle,
  type Flow,
  type Module,
  type RamStyle,
  type Value,
} from "../lang/index.js";
import { counter } from "./counters.js";

export interface FifoShape {
  /** A power of two. From 4 on, a word can pass in every cycle. */
  readonly depth: number;
  readonly style: RamStyle;
  /** The pushes that may still come in the cycles after `almostFull` rose. */
  readonly margin?: number;
}

export type Fifo<B extends Bundle> = {
  /** A word arrives here two cycles after its push, or three from block RAM, whose slow output is registered again. */
  readonly head: Channel<B>;
  readonly almostFull: Value;
  /** The words in the RAM, or one more. Up to two others are on their way to `head`. */
  readonly level: Value;
  /** Whether any word is inside. */
  readonly busy: Value;
};

/** The ports of a FIFO's module. */
export type FifoInputs<B extends Bundle> = { readonly push: Flow<B>; readonly ready: Value };
export type FifoOutputs<B extends Bundle> = Omit<Fifo<B>, "head"> & { readonly head: Flow<B> };

export type FifoInside = FifoInputs<Bundle> &
  FifoOutputs<Bundle> &
  Readonly<Record<"hasWords" | "hasTwo" | "fetched" | "didFetch", Value>> & { readonly word: Bundle };

export const fifoProbe = new Probe<FifoInside>("a FIFO");

function storage<B extends Bundle>(
  m: Module,
  shape: FifoShape,
  { push, ready }: FifoInputs<B>,
): FifoOutputs<B> {
  const { depth, style, margin = 0 } = shape;
  m.describe(`A FIFO of ${depth} words in ${style} RAM.`, {
    push: "The word to store.",
    ready: "Takes the head.",
    head: "The oldest word.",
    almostFull: "The writer must stop.",
    level: "The words in the RAM.",
    busy: "Some word is inside.",
  });
  const hasWords = m.register("has_words", 1, 0);
  const fetched = m.register("fetched", 1, 0);
  const taken = m.forward("fetched_is_taken", 1);
  const advance = m.wire("advance", fetched.not().or(taken));
  const fetch = m.wire("fetch", hasWords.and(advance));

  const addressBits = bitsFor(depth - 1);
  const writeAddress = counter(m, "write_address", addressBits, { up: push.valid });
  const readAddress = counter(m, "read_address", addressBits, { up: fetch });
  const word = m.ram("words", {
    style,
    write: { enable: push.valid, address: writeAddress, data: push.payload },
    read: { enable: advance, address: readAddress },
  });
  m.update(fetched, hasWords, advance);

  // Fetches are counted a cycle late, which keeps the reader's ready away from the counter.
  const didFetch = m.pipeWithReset("did_fetch", fetch);
  const level = counter(m, "stored", addressBits + 1, { up: push.valid, down: didFetch });
  const isTwoOrThree = level.bit(1).and(level.bit(0).or(didFetch.not()));
  const hasTwo = m.wire("has_two", level.slice(2).any().or(isTwoOrThree));
  m.update(hasWords, push.valid.or(hasTwo).or(hasWords.andNot(advance)));
  // LUT RAM may be written at the word that is being fetched.
  const isFull = level.msb.andNot(style === "block" ? didFetch : didFetch.or(fetch));
  m.assert("does_not_overflow", push.valid.and(isFull).not());

  const head =
    style === "block"
      ? { valid: m.pipeWithReset("head_valid", fetched, taken), payload: m.pipe("head", word, taken) }
      : { valid: fetched, payload: word };
  m.drive(taken, style === "block" ? head.valid.not().or(ready) : ready);
  const outputs = {
    head,
    almostFull: m.pipeWithReset("almost_full", level.ge(Math.max(depth - margin - 2, 0))),
    level,
    busy: hasWords.or(fetched).or(head.valid),
  };
  fifoProbe.offer(m, { ...outputs, push, ready, word, hasWords, hasTwo, fetched, didFetch });
  return outputs;
}

/** A FIFO whose writer never waits: it must heed `almostFull`, or know that the depth is enough. */
export function flowFifo<B extends Bundle>(
  m: Module,
  name: string,
  shape: FifoShape,
  push: Flow<B>,
): Fifo<B> {
  if (shape.depth < 2 || !Number.isInteger(Math.log2(shape.depth)))
    throw new ElaborationError(`a FIFO's depth is a power of two from 2 up, not ${shape.depth}`);
  // A word is pushed in one stage, and belongs to none while it waits.
  sharedStage(push);
  const inputs = { push: anyStage(push), ready: m.forward(`${name}_head_ready`, 1) };
  const { head, ...status } = m.child(name, inputs, (child, ports) => storage(child, shape, ports));
  // A reader may know that a word is there. The port stays, so that FIFOs of one shape remain one module.
  m.kept.push(head.valid);
  return { head: new Channel(head.valid, head.payload, inputs.ready), ...status };
}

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
