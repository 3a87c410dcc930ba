// A FIFO of the core, as the proofs around it see it.
import { All, Choose, range, type Bundle, type Value } from "../hdl/lang/index.js";
import { fifoProbe, type FifoInside, type FifoOutputs } from "../hdl/lib/fifo.js";
import { Implies, Sum, type Harness } from "./harness.js";

export interface Queue extends FifoOutputs<Bundle> {
  readonly depth: number;
  readonly pushes: Value;
  readonly pops: Value;
  /** The words in its RAM and in the registers after it. */
  readonly words: Value;
}

/** What a FIFO returned, as a block's probe has it. */
export type ProbedFifo<Word extends Bundle> = Pick<FifoOutputs<Word>, "head" | "level">;

/** The inner values and the ports of that FIFO. */
export const insideOf = (h: Harness, { level }: ProbedFifo<Bundle>): FifoInside =>
  h.probe(fifoProbe, h.blockBehind(level));

/** Its RAM. */
export const wordsOf = <Word extends Bundle>(h: Harness, fifo: ProbedFifo<Word>): Word =>
  insideOf(h, fifo).word as Word;

/** Asserts that a FIFO never overflows. */
export function watchQueue(h: Harness, fifo: ProbedFifo<Bundle>): Queue {
  const name = h.nameOf(h.blockBehind(fifo.level));
  const { push, ready, level, busy, almostFull, didFetch, hasWords, fetched } = insideOf(h, fifo);
  const [head, pushes] = [h.lift(fifo.head), push.valid];
  const depth = 2 ** (level.width - 1);
  const inRam = level.sub(didFetch.extend(level.width));
  const hasHeadRegister = insideOf(h, fifo).head.valid.node !== fetched.node;
  h.assert({
    [`${name}_never_overflows`]: Implies(pushes, level.lt(depth)),
    [`lemma_${name}_level`]: All(level.le(depth), inRam.le(level), hasWords.eq(inRam.any())),
  });
  const words = Sum(level.width + 1, inRam, fetched, ...(hasHeadRegister ? [head.valid] : []));
  return { level, head, busy, almostFull, depth, pushes, pops: head.valid.and(ready), words };
}

/** A word in a queue, and what the proof sent along with it. */
export type Place<Word extends Bundle, Ghost extends Bundle> = {
  readonly valid: Value;
  readonly word: Word;
  readonly ghost: Ghost;
};

export type LaidOut<Word extends Bundle, Ghost extends Bundle> = Queue & {
  readonly places: Place<Word, Ghost>[];
  readonly pushed: Place<Word, Ghost>;
  readonly count: Value;
};

/**
 * Lays the words of a FIFO out in a row, the oldest first, for runs in which it has at most `size`. Its own
 * logic still says when the oldest is offered. That it is this word is the claim of the proof `fifo`.
 */
export function layOutQueue<Word extends Bundle, Ghost extends Bundle>(
  h: Harness,
  fifo: ProbedFifo<Word>,
  size: number,
  ghost: Ghost,
): LaidOut<Word, Ghost> {
  const name = h.nameOf(h.blockBehind(fifo.level));
  const queue = watchQueue(h, fifo);
  const { pushes, pops, words } = queue;
  const count = h.count(`${name}_words`, Math.log2(size) + 1, [pushes], [pops]);
  const staying = h.shared(count.sub(pops.extend(count.width)));
  const pushed = { word: insideOf(h, fifo).push.payload as Word, ghost };
  const places: Place<Word, Ghost>[] = [];
  for (const at of range(size).toReversed()) {
    const isEnd = staying.eq(at);
    const behind = places.at(0) ?? pushed;
    const next = Choose(isEnd, pushed, { word: behind.word, ghost: behind.ghost });
    places.unshift({ valid: count.gt(at), ...h.top.pipe(`ghost_${name}${at}`, next, pops.or(isEnd)) });
  }
  const junk = h.anyLike(`${name}_junk`, fifo.head.payload);
  h.replace(fifo.head.payload, Choose(queue.head.valid, places[0].word, junk));
  h.assume({ [`${name}_is_short`]: Implies(pushes, staying.lt(size), queue.level.lt(queue.depth)) });
  h.assert({ [`lemma_${name}_words`]: All(count.le(size), words.eq(count.extend(words.width))) });
  return { ...queue, places, pushed: { valid: pushes, ...pushed }, count };
}
