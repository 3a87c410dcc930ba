import { All, If, Module, type Value } from "../../hdl/lang/index.js";
import { fifoProbe, flowFifo } from "../../hdl/lib/fifo.js";
import { Harness, Implies } from "../harness.js";
import type { Proof } from "../proof.js";

const DEPTH = 4;

/** Marks one word with a 1 among 0s. The FIFO never looks at its words, so one bit stands for any. */
function followOneWord(h: Harness, style: "block" | "distributed"): void {
  const { top } = h;
  const { valid, ready, mark } = h.free(style, { valid: 1, ready: 1, mark: 1 });
  const { head, level, busy } = flowFifo(top, style, { depth: DEPTH, style }, { valid, payload: mark });
  top.drive(head.ready, ready);
  const pops = head.fires;
  const count = (event: Value): Value => event.extend(4);
  const { inside, ahead, isMarked } = top.register(`${style}_ghost`, { inside: 4, ahead: 4, isMarked: 1 }, 0);
  const marks = valid.and(mark);
  const isDue = isMarked.and(ahead.eq(0));
  top.update(inside, inside.add(count(valid)).sub(count(pops)));
  top.update(ahead, If(marks, inside, ahead).sub(count(pops.and(marks.or(isMarked.andNot(isDue))))));
  top.update(isMarked, marks.or(isMarked.andNot(isDue.and(pops))));

  h.assume({
    [`${style}HasRoom`]: Implies(valid, level.lt(DEPTH)),
    [`${style}MarksOneWord`]: marks.and(isMarked).not(),
  });
  const waited = h.pastSinceReset(All(inside.any(), head.valid.not()));
  h.assert({
    [`${style}KeepsOrder`]: Implies(head.valid, inside.any(), head.payload.eq(isDue)),
    [`${style}CountsWords`]: busy.eq(inside.any()),
    [`${style}Delivers`]: Implies(waited.and(h.pastSinceReset(waited)), head.valid),
  });
  h.cover({ [`${style}DeliversWhenFull`]: All(level.eq(DEPTH), pops, head.payload) });
}

export const fifoProof: Proof = {
  name: "fifo",
  claim: "A FIFO gives each word back once, unchanged and in order.",
  assumes: ["No word is pushed into a full FIFO (queues, reserves, output-queue)."],
  fault: {
    description: "A FIFO with two words believes that it has one.",
    plant(h) {
      for (const { hasTwo, level } of h.lift(fifoProbe.allIn(h.top))) h.override(hasTwo, () => level.gt(2));
    },
  },
  setUp() {
    const harness = new Harness(new Module("fifos"));
    followOneWord(harness, "block");
    followOneWord(harness, "distributed");
    return { harness, method: { kind: "pdr" }, reach: 16, parameters: `${DEPTH} words, both kinds of RAM` };
  },
};
