// For the proofs of the virtio delivery, which still name RAMs, FIFOs and walks by their paths.
import { moduleOf, type Bundle, type Ram, type Value } from "../hdl/lang/index.js";
import type { FifoOutputs } from "../hdl/lib/fifo.js";
import * as beats from "./beats.js";
import type { Harness } from "./harness.js";
import * as queue from "./queue.js";
import * as rams from "./rams.js";

function ramAt<B extends Bundle>(h: Harness, path: string): B {
  const { ram, value } = h.signal(`${path}_word_reg`, `${path}_block_word_reg`);
  return (ram as Ram).fieldsOf(value) as B;
}

const fifoAt = <B extends Bundle>(h: Harness, path: string): FifoOutputs<B> =>
  h.ports<Bundle, FifoOutputs<B>>(path).outputs;

export const followWord = <B extends Bundle>(h: Harness, path: string, address: Value): B =>
  rams.followWord(h, ramAt<B>(h, path), address);

export const allWords = <B extends Bundle>(
  h: Harness,
  path: string,
  count?: number,
): Record<"now" | "next", B[]> => rams.allWords(h, ramAt<B>(h, path), count);

export const watchQueue = (h: Harness, path: string): queue.Queue => queue.watchQueue(h, fifoAt(h, path));

export const layOutQueue = <Word extends Bundle, Ghost extends Bundle>(
  h: Harness,
  path: string,
  size: number,
  ghost: Ghost,
): queue.LaidOut<Word, Ghost> => queue.layOutQueue(h, fifoAt<Word>(h, path), size, ghost);

export const followBeats = (h: Harness, path: string, next: beats.Run, go: Value): beats.Followed =>
  beats.followBeats(h, moduleOf(h.signal(`${path}.rst`)), next, go);
