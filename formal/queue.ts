// A FIFO of the core, as the proofs around it see it.
import { All, type Value } from "../hdl/lang/index.js";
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
