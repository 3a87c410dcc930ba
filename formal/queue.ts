// A FIFO of the core, as the proofs around it see it.
import { All, Choose, range, type Bundle, type Value } from "../hdl/lang/index.js";
import type { FifoInputs, FifoOutputs } from "../hdl/lib/fifo.js";
import { Implies, Sum, type Harness } from "./harness.js";

export interface Queue extends FifoOutputs<Value> {
  readonly depth: number;
  readonly pushes: Value;
  readonly pops: Value;
  /** The words in its RAM and in the registers after it. */
  readonly words: Value;
}

/** Asserts that the FIFO at `path` never overflows. */
export function watchQueue(h: Harness, path: string): Queue {
  const name = path.replaceAll(".", "_");
  const { inputs, outputs } = h.ports<FifoInputs<Value>, FifoOutputs<Value>>(path);
  const { level, head, busy, almostFull } = h.lift(outputs);
  const { pushes, ready } = h.lift({ pushes: inputs.push.valid, ready: inputs.ready });
  const depth = 2 ** (level.width - 1);
  const [didFetch, hasWords, fetched] = ["did_fetch", "has_words", "fetched"].map((register) =>
    h.peek(`${path}.${register}_reg`),
  );
  const inRam = level.sub(didFetch.extend(level.width));
  const hasHeadRegister = h.signal(`${path}.words_word_reg`).ram?.style === "block";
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

/**
 * Lays the words of the FIFO at `path` out in a row, the oldest first, for runs in which it has at most `size`. Its own
 * logic still says when the oldest is offered. That it is this word is the claim of the proof `fifo`.
 */
export function layOutQueue<Word extends Bundle, Ghost extends Bundle>(
  h: Harness,
  path: string,
  size: number,
  ghost: Ghost,
): {
  readonly places: Place<Word, Ghost>[];
  readonly pushed: Place<Word, Ghost>;
  readonly count: Value;
} & Queue {
  const name = path.replaceAll(".", "_");
  const { inputs, outputs } = h.ports<FifoInputs<Word>, FifoOutputs<Word>>(path);
  const queue = watchQueue(h, path);
  const { pushes, pops, words } = queue;
  const count = h.count(`${name}_words`, Math.log2(size) + 1, [pushes], [pops]);
  const staying = h.shared(count.sub(pops.extend(count.width)));
  const pushed = { word: h.lift(inputs.push.payload), ghost };
  const places: Place<Word, Ghost>[] = [];
  for (const at of range(size).toReversed()) {
    const isEnd = staying.eq(at);
    const behind = places.at(0) ?? pushed;
    const next = Choose(isEnd, pushed, { word: behind.word, ghost: behind.ghost });
    places.unshift({ valid: count.gt(at), ...h.top.pipe(`ghost_${name}${at}`, next, pops.or(isEnd)) });
  }
  const junk = h.anyLike(`${name}_junk`, outputs.head.payload);
  h.replace(outputs.head.payload, Choose(queue.head.valid, places[0].word, junk));
  h.assume({ [`${name}_is_short`]: Implies(pushes, staying.lt(size), queue.level.lt(queue.depth)) });
  h.assert({ [`lemma_${name}_words`]: All(count.le(size), words.eq(count.extend(words.width))) });
  return { ...queue, places, pushed: { valid: pushes, ...pushed }, count };
}
