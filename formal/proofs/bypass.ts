import { Any, type Value } from "../../hdl/lang/index.js";
import { headerRewrite } from "../../hdl/rsc/stream/header-rewrite.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { scheduler } from "../../hdl/rsc/stream/scheduler.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

/** Whether anything that was released is still on its way to the output. */
function isOwed(h: CoreHarness): Value {
  const stagesOf = (block: string): string[] =>
    [...(h.top.children.get(block)?.signals.keys() ?? [])].flatMap((name) =>
      /^valid_s\d+_reg$/.test(name) ? `${block}.${name}` : [],
    );
  const waiting = [
    ...[
      "page_linker.releases_reg",
      "scheduler.releases_busy",
      "scheduler.read_requests_busy",
      "reader.stepped_reg",
    ],
    ...stagesOf("scheduler"),
    ...stagesOf("reader"),
  ];
  const done = ["scheduler.is_empty_reg", "reader.at_last_reg"];
  return Any(...waiting.map((path) => h.peek(path)), ...done.map((path) => h.peek(path).not()));
}

export const bypassProof: Proof = {
  name: "bypass",
  claim:
    "A frame skips the buffer only when all that was released before it has gone to the output queue, to the last beat.",
  assumes: [],
  fault: {
    description: "A reader that waits for the sink in the middle of a frame counts as idle.",
    plant: (h) =>
      h.rewire("reader.is_busy_reg", (_, named) =>
        Any(...["stepped_reg", "valid_s2_reg", "valid_s3_reg"].map(named)),
      ),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { request, hasRoom, output } = h.block("writer", writer).inputs;
    h.cut("writer", { request, hasRoom });
    const { closedUnit, sweptUnit, extent, origin } = h.block("scheduler", scheduler).inputs;
    h.cut("scheduled", { closedUnit, sweptUnit, extent, origin });
    // The sink may make room, or none, in any cycle.
    const outputHasRoom = h.cut("output_has_room", output.hasRoom);
    h.replace(h.block("reader", reader).inputs.hasRoom, outputHasRoom);

    const { direct, beat } = h.lift(h.block("rewrite", headerRewrite).inputs);
    const isInStoredFrame = h.top.register("ghost_is_in_stored_frame", 1, 0);
    h.top.update(isInStoredFrame, beat.last.not(), beat.valid);
    const hasReadBeat = h.top.register("ghost_has_read_beat", 1, 0);
    h.top.update(hasReadBeat, hasReadBeat.or(beat.valid));
    h.assert({
      directBeatsAreAlone: direct.valid.and(beat.valid).not(),
      nothingIsOvertaken: Implies(direct.valid, isOwed(h).not()),
    });
    h.cover({
      frameSkipsAfterAStoredOne: direct.valid.and(hasReadBeat),
      readerWaitsInAFrame: isInStoredFrame.andNot(beat.valid),
    });
    forgetRams(h);
    return { harness: h, method: { kind: "pdr" }, reach: 40, parameters: "this configuration" };
  },
};
