import { Any, type Value } from "../../hdl/lang/index.js";
import { walkProbe } from "../../hdl/lib/walk.js";
import { headerRewrite } from "../../hdl/rsc/stream/header-rewrite.js";
import { pageLinker } from "../../hdl/rsc/stream/page-linker.js";
import { reader, readerProbe } from "../../hdl/rsc/stream/reader.js";
import { scheduler, schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { sequencerProbe } from "../../hdl/rsc/stream/sequencer.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

/** Whether anything that was released is still on its way to the output. */
function isOwed(h: CoreHarness): Value {
  const { releases, readRequests, onTheirWay } = h.probe(schedulerProbe);
  return Any(
    ...[h.portsOf(pageLinker).outputs.release.valid, releases.busy, h.probe(sequencerProbe).isBusy],
    ...[...onTheirWay, readRequests.busy],
    ...[h.probe(walkProbe, h.portsOf(reader).module).last.not(), ...h.probe(readerProbe).onTheirWay],
    h.pastSinceReset(Any(...h.probe(readerProbe).onTheirWay)),
  );
}

export const bypassProof: Proof = {
  name: "bypass",
  claim:
    "A frame skips the buffer only when all that was released before it has gone to the output queue, to the last beat.",
  assumes: [],
  fault: {
    description: "A reader that waits for the sink in the middle of a frame counts as idle.",
    plant(h) {
      const { isBusy, onTheirWay } = h.probe(readerProbe);
      h.override(isBusy, () => Any(...onTheirWay));
    },
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { request, hasRoom, output } = h.portsOf(writer).inputs;
    h.cut("writer", { request, hasRoom });
    const { closedUnit, sweptUnit, extent, origin } = h.portsOf(scheduler).inputs;
    h.cut("scheduled", { closedUnit, sweptUnit, extent, origin });
    // The sink may make room, or none, in any cycle.
    const outputHasRoom = h.cut("output_has_room", output.hasRoom);
    h.replace(h.portsOf(reader).inputs.hasRoom, outputHasRoom);

    const { direct, beat } = h.lift(h.portsOf(headerRewrite).inputs);
    const isInStoredFrame = h.top.register("ghost_is_in_stored_frame", 1, 0);
    h.top.update(isInStoredFrame, beat.last.not(), beat.valid);
    const hasReadBeat = h.top.register("ghost_has_read_beat", 1, 0);
    h.top.update(hasReadBeat, hasReadBeat.or(beat.valid));
    h.assertOwn(h.portsOf(headerRewrite).module);
    h.assert({ nothingIsOvertaken: Implies(direct.valid, isOwed(h).not()) });
    h.cover({
      frameSkipsAfterAStoredOne: direct.valid.and(hasReadBeat),
      readerWaitsInAFrame: isInStoredFrame.andNot(beat.valid),
    });
    forgetRams(h);
    return { harness: h, method: { kind: "pdr" }, reach: 40, parameters: "this configuration" };
  },
};
