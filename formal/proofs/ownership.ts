import { All, Constant, Gate, OneHot, type Value } from "../../hdl/lang/index.js";
import { ownership } from "../../hdl/rsc/virtio/receive/buffers/ownership.js";
import { prefetcher } from "../../hdl/rsc/virtio/receive/buffers/prefetcher.js";
import { ringScanner } from "../../hdl/rsc/virtio/receive/buffers/ring-scanner.js";
import { NET_HEADER_BYTES } from "../../hdl/rsc/virtio/receive/shape.js";
import { CoreHarness } from "../blocks.js";
import { BUFFERS } from "../buffers/ledger.js";
import { allWords, layOutQueue } from "../by-name.js";
import { Implies, NEVER } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

const QUEUE_WORDS = 2;

export const ownershipProof: Proof = {
  name: "ownership",
  claim:
    "Whatever the driver puts in its rings, a buffer gets its address and joins the free list only while the device does not hold it, and only with room for a virtio header.",
  assumes: [
    "A descriptor comes no sooner than three cycles after it was asked for.",
    "Only a buffer that is held is given back (buffer-chains).",
    "A FIFO hands its words on unchanged (fifo).",
    "The queue is not stopped: that forgets all buffers.",
  ],
  fault: {
    description: "A buffer that is posted twice goes unnoticed.",
    plant: (h) => h.rewire("receive.ownership.is_repeated_reg", (isRepeated) => isRepeated.and(0)),
  },
  setUp(params) {
    const h = new CoreHarness({ ...params, queueSize: 64 });
    const { inputs, outputs } = h.block("receive.prefetcher", prefetcher);
    const owned = h.block("receive.ownership", ownership);
    const { release } = h.cut("driver", {
      ...{ word: inputs.word, takesRead: inputs.takesRead, release: owned.inputs.release },
      scanned: h.block("receive.prefetcher.scanner", ringScanner).outputs,
    });
    const { sizeMask } = inputs.queue;
    h.replace(
      [sizeMask, inputs.isEnabled, owned.inputs.clears],
      [Constant(BUFFERS - 1, sizeMask.width), h.lift(owned.outputs.isClearing).not(), NEVER],
    );
    h.assume({
      scannerRests: Implies(h.lift(owned.outputs.isClearing), h.peek("receive.prefetcher.takes_id").not()),
    });
    allWords(h, "receive.ownership.bits", BUFFERS);
    const { head, count, pushes } = layOutQueue(h, "receive.prefetcher.awaited", QUEUE_WORDS, []);

    const { claim, posted, address } = h.lift(outputs);
    const only = (valid: Value, id: Value): Value => Gate(valid, OneHot(id, BUFFERS));
    const held = h.top.register("ghost_held", BUFFERS, 0);
    h.top.update(
      held,
      held.or(only(posted.valid, posted.payload.id)).andNot(only(release.valid, release.payload)),
    );
    const isFresh = ({ valid, payload }: typeof posted | typeof address): Value =>
      Implies(valid, only(valid, payload.id).andNot(held).any());
    const tooYoung = h
      .pastSinceReset(pushes, 1)
      .extend(count.width)
      .add(h.pastSinceReset(pushes, 2).extend(count.width));
    h.assume({
      descriptorWasAskedFor: Implies(
        h.peek("receive.prefetcher.arrived_half_reg"),
        head.valid,
        count.gt(tooYoung),
      ),
      givesBackWhatIsHeld: Implies(
        release.valid,
        claim.valid.not(),
        only(release.valid, release.payload).and(held).any(),
      ),
    });
    h.assert({
      postsWhatIsNotHeld: isFresh(posted),
      heldBuffersKeepTheirAddresses: isFresh(address),
      bufferHoldsAHeader: Implies(posted.valid, posted.payload.length.ge(NET_HEADER_BYTES)),
    });
    h.cover({
      repeatIsRefused: All(h.lift(outputs.faults.idRepeated), held.any()),
      bufferIsGivenBack: release.valid,
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "pdr" },
      reach: 52,
      parameters: `a ring of ${BUFFERS} in a core for 64, ${QUEUE_WORDS} descriptors in flight`,
    };
  },
};
