import { All, Gate, If, type Value } from "../../hdl/lang/index.js";
import { inserterProbe } from "../../hdl/rsc/virtio/transmit/checksum-inserter.js";
import { frameStore, storeProbe, type Stage } from "../../hdl/rsc/virtio/transmit/frame-store.js";
import { headerSplitter, splitterProbe } from "../../hdl/rsc/virtio/transmit/header-splitter.js";
import { transmitter } from "../../hdl/rsc/virtio/transmit/index.js";
import { transmitShapeOf } from "../../hdl/rsc/virtio/transmit/shape.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";

/** The registers from the store's RAM to the MAC. `isFed` says that a beat is there for the stage to load. */
function stagesOf(h: CoreHarness): (Stage & { readonly isFed: Value })[] {
  const { read, committed, stages } = h.probe(storeProbe);
  const [fetched, whole] = stages;
  const store = [
    { ...fetched, isFed: read.ne(committed) },
    { ...whole, isFed: fetched.valid },
  ];
  if (!transmitShapeOf(h.plan).hasChecksum) return store;
  const inserter = h.probe(inserterProbe);
  const [located, patched] = inserter.stages;
  return [
    ...store,
    { ...located, isFed: whole.valid.and(inserter.keeps) },
    { ...patched, isFed: located.valid },
  ];
}

/** Follows the word at `address` to the MAC, and says when it is offered there. */
function followBeat(h: CoreHarness, address: Value): Value {
  const wasRead = h.probe(storeProbe).read.eq(address.add(1));
  return stagesOf(h).reduce((before, { valid, isLast, loads, isFed }, at) => {
    const holdsIt = valid.and(at === 0 ? before : h.top.pipe(`ghost_stage${at}_holds_it`, before, loads));
    h.assert({ [`lemma_stage${at}_goes_on`]: Implies(holdsIt.andNot(isLast), isFed) });
    return holdsIt;
  }, wasRead);
}

export const transmitProof: Proof = {
  name: "transmit",
  claim:
    "A transmitted beat holds until it is taken. A frame begins only when its last beat is stored, and has no gap, wherever a bus error stops the reading and whenever the driver resets the device. A reset leaves no part of a frame to run into the next.",
  assumes: [
    "The store is never written when it is full.",
    "No frame is longer than its count of beats can say.",
  ],
  fault: {
    description: "A reset by the driver forgets the whole frames in the store too.",
    plant(h) {
      const { committed, read } = h.probe(storeProbe);
      h.override(committed, (next) => If(h.port("any_clears"), read, next));
    },
  },
  setUp(params) {
    const h = new CoreHarness(params);
    // A bus error, a stop or a refusal only makes beats stay away, which the solver may do at any point.
    h.cut("packed", h.portsOf(headerSplitter).inputs.packed);
    const clears = h.cut("clears", h.portsOf(transmitter).inputs.clears);
    const beat = h.lift(h.portsOf(frameStore).inputs.beat);
    const { written, committed, read, stages } = h.probe(storeProbe);
    const { index, isHeader } = h.probe(splitterProbe);
    const [tvalid, tready, tlast] = ["tvalid", "tready", "tlast"].map((name) => h.port(`m_axis_${name}`));

    // The solver picks one word. What holds for the beat after it holds for every beat.
    const address = h.chosen("address", read.width);
    const word = followWord(h, { isLast: stages[0].isLast }, address);
    const goesOn = All(followBeat(h, address), tready, tlast.not());
    const ahead = (pointer: Value): Value => pointer.sub(read);

    h.assume({
      storeHasRoom: Implies(beat.valid, written.add(1).ne(read)),
      framesAreShort: Implies(beat.valid.and(index.add(1).msb), beat.payload.isLast),
    });
    h.assert({
      beatHolds: h.holdsUntilReady(tvalid, tready, [h.port("m_axis_tdata"), h.port("m_axis_tkeep"), tlast]),
      resetWithdraws: Implies(h.past(h.top.reset), tvalid.not()),
      frameHasNoGap: Implies(h.pastSinceReset(goesOn), tvalid),
      lastBeatComes: Implies(read.ne(committed).and(committed.eq(address.add(1))), word.isLast),
      onlyThisFrameIsUnfinished: written
        .sub(committed)
        .eq(Gate(isHeader.not(), index.truncate(index.width - 1)).extend(written.width)),
      lemmaPointersKeepOrder: ahead(committed).le(ahead(written)),
    });
    h.cover({
      frameOutlastsReset: goesOn.and(h.past(clears)),
      halfFrameIsForgotten: clears.and(written.ne(committed)),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 2 },
      reach: 30,
      parameters: "this configuration",
    };
  },
};
