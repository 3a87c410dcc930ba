import { All, type Value } from "../../hdl/lang/index.js";
import { frameStore } from "../../hdl/rsc/virtio/old-transmit/frame-store.js";
import type { PackedBeat } from "../../hdl/rsc/virtio/old-transmit/packer.js";
import { CoreHarness } from "../blocks.js";
import { followWord } from "../by-name.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

const STORE = "device.outgoing.store";

export const transmitProof: Proof = {
  name: "transmit",
  claim:
    "A transmitted beat holds until it is taken, and a frame has no gap, whenever frames are thrown away or the device is reset.",
  assumes: ["The store is never written when it is full, nor in the last cycle of a reset."],
  fault: {
    description: "A reset of the device cuts off the frame that is leaving.",
    plant: (h) => h.rewire(`${STORE}.tvalid_reg`, (isValid, named) => isValid.andNot(named("clears"))),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { inputs, outputs } = h.block(STORE, frameStore);
    const { beat, clears } = h.cut("store", {
      beat: inputs.beat,
      promise: inputs.promise,
      clears: inputs.clears,
    });
    const { tvalid, ...payload } = h.lift(outputs.axis);
    const tready = h.peek("m_axis_tready");
    const [written, committed, read, isFetched] = ["written", "committed", "read", "is_fetched"].map((name) =>
      h.peek(`${STORE}.${name}_reg`),
    );
    const fetchedIsLast = h.peek(`${STORE}.beats_is_last`);

    // The solver picks one word. What holds for the beat after it holds for every beat.
    const address = h.chosen("address", read.width);
    const word = followWord<Pick<PackedBeat, "isLast">>(h, `${STORE}.beats`, address);
    const fetchedIsIt = isFetched.and(read.eq(address.add(1)));
    const offeredIsIt = h.top.pipeWithReset("ghost_offered_is_it", fetchedIsIt, tvalid.not().or(tready));
    const ahead = (pointer: Value): Value => pointer.sub(read);
    const hasBeats = read.ne(committed);

    h.assume({
      storeHasRoom: Implies(beat.valid, written.add(1).ne(read), clears.not()),
    });
    h.assert({
      beatHolds: h.holdsUntilReady(tvalid, tready, payload),
      frameHasNoGap: Implies(h.pastSinceReset(All(offeredIsIt, tready, payload.tlast.not())), tvalid),
      lemmaPointersKeepOrder: ahead(committed).le(ahead(written)),
      lemmaStoreEndsWithFrame: Implies(hasBeats.and(committed.eq(address.add(1))), word.isLast),
      lemmaFetchedGoesOn: Implies(fetchedIsIt.andNot(fetchedIsLast), hasBeats),
      lemmaOfferedGoesOn: Implies(offeredIsIt, tvalid, payload.tlast.or(isFetched)),
    });
    h.cover({ frameOutlastsReset: All(offeredIsIt, tready, payload.tlast.not(), h.past(clears)) });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 2 },
      reach: 10,
      parameters: "this configuration",
    };
  },
};
