import { All, Any, If, type Value } from "../../hdl/lang/index.js";
import { INDEX_BITS } from "../../hdl/rsc/virtio/records.js";
import { RECEIPTS } from "../../hdl/rsc/virtio/receive/shape.js";
import type { Burst } from "../../hdl/rsc/virtio/receive/write/burster.js";
import type { WritePortInputs, WritePortOutputs } from "../../hdl/rsc/virtio/receive/write/port.js";
import { CoreHarness } from "../blocks.js";
import { layOutQueue } from "../by-name.js";
import { ALWAYS, Implies, NEVER } from "../harness.js";
import { lineUp } from "../line.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

const QUEUE_WORDS = 4;

/** The bursts and the used ring's elements that come before some burst. */
type Counts = Readonly<Record<"bursts" | "elements", Value>>;

const isElement = (receipt: Value): Value =>
  Any(receipt.eq(RECEIPTS.element), receipt.eq(RECEIPTS.lastElement));

const after = ({ bursts, elements }: Counts, receipt: Value): Counts => ({
  bursts: bursts.add(1),
  elements: If(isElement(receipt), elements.add(1), elements),
});

export const usedOrderProof: Proof = {
  name: "used-order",
  claim:
    "The used index moves only to the end of a chain's elements, and only when the last of them and every burst before it has been answered, none with an error.",
  assumes: [
    "The bus answers bursts in order, each after its address was taken.",
    "A stop lasts, and the device is not reset: that sets the index to 0.",
    "A FIFO hands its words on unchanged (fifo).",
  ],
  fault: {
    description: "The used index goes on after a write has failed.",
    plant: (h) => h.rewire("receive.port.has_failed_reg", (hasFailed) => hasFailed.and(0)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top } = h;
    const { inputs, outputs } = h.ports<WritePortInputs, WritePortOutputs>("receive.port");
    const { burst, stopsWrites } = h.cut("port", {
      burst: inputs.burst,
      beat: inputs.beat,
      stopsWrites: inputs.stopsWrites,
    });
    h.replace(inputs.clears, NEVER);
    const { awready, bvalid, bresp } = h.lift(inputs.bus);
    const { bus, usedIndex } = h.lift(outputs);
    const made = top.register("ghost_made", { bursts: INDEX_BITS, elements: INDEX_BITS }, 0);
    top.update(made, after(made, burst.payload.receipt), burst.valid);
    const queued = layOutQueue<Burst, Counts>(h, "receive.port.bursts", QUEUE_WORDS, made);
    const sent = layOutQueue<Value, Counts>(h, "receive.port.receipts", QUEUE_WORDS, queued.places[0].ghost);

    const hasStopped = h.pastSinceReset(stopsWrites);
    const unanswered = h.count("unanswered", sent.count.width, [bus.awvalid.and(awready)], [bvalid]);
    const answers = h.count("answers", INDEX_BITS, [bvalid], []);
    const hasFailed = top.pipeWithReset("ghost_has_failed", ALWAYS, bvalid.and(bresp.msb));
    h.assume({
      answersWhatWasSent: Implies(bvalid, unanswered.any()),
      stopLasts: Implies(hasStopped, stopsWrites),
    });

    const legs = (
      places: readonly { valid: Value; ghost: Counts; receipt: Value }[],
    ): { valid: Value; before: Counts; after: Counts }[] =>
      places.map(({ valid, ghost, receipt }) => ({ valid, before: ghost, after: after(ghost, receipt) }));
    const offered = top.register("ghost_offered", { bursts: INDEX_BITS, elements: INDEX_BITS }, 0);
    top.update(offered, after(queued.places[0].ghost, queued.places[0].word.receipt), sent.pushes);
    const [waiting] = lineUp(
      h,
      "queued",
      legs(queued.places.map((place) => ({ ...place, receipt: place.word.receipt }))),
      made,
      () => ALWAYS,
    );
    const [oldest] = lineUp(
      h,
      "sent",
      legs(sent.places.map((place) => ({ ...place, receipt: place.word }))),
      offered,
      () => ALWAYS,
    );

    // An answer takes a cycle to reach the queue of receipts, and two more to reach the index.
    const own = (register: string): Value => h.peek(`receive.port.${register}_reg`);
    const answered = h.pastSinceReset(
      {
        ...after(oldest, sent.places[0].word),
        endsChain: sent.pops.and(sent.places[0].word.eq(RECEIPTS.lastElement)),
      },
      2,
    );
    const then = h.pastSinceReset({ answers, hasFailed }, 2);
    const moves = h.pastSinceReset(ALWAYS).and(usedIndex.ne(h.past(usedIndex)));
    const wide = (flag: Value, { width }: Value): Value => flag.extend(width);
    h.assert({
      indexFollowsTheAnswers: Implies(
        moves,
        answered.endsChain,
        usedIndex.eq(answered.elements),
        then.answers.eq(answered.bursts),
        then.hasFailed.not(),
      ),
      eachAnswerHasItsReceipt: Implies(own("is_answered"), sent.head.valid),
      lemmaOffered: Implies(
        hasStopped.not(),
        All(waiting.bursts.eq(offered.bursts), waiting.elements.eq(offered.elements)),
      ),
      lemmaAnswers: All(
        answers.eq(oldest.bursts.add(wide(own("is_answered"), answers))),
        sent.count.eq(
          unanswered.add(wide(bus.awvalid, unanswered)).add(wide(own("is_answered"), unanswered)),
        ),
        unanswered.le(sent.count),
        hasFailed.eq(own("error").or(own("has_failed"))),
        Implies(own("error"), own("is_answered")),
      ),
      lemmaElements: Implies(
        own("has_failed").not(),
        own("count_elements")
          .add(wide(own("acknowledged_element"), answers))
          .eq(oldest.elements),
      ),
    });
    h.cover({
      indexMovesByTwo: moves.and(usedIndex.eq(h.past(usedIndex).add(2))),
      indexMovesAfterAStop: moves.and(hasStopped),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 4 },
      reach: 16,
      parameters: `this configuration, with queues of ${QUEUE_WORDS} words`,
    };
  },
};
