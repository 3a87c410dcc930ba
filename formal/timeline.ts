import { stageOf, type Module } from "../hdl/lang/index.js";
import { evictor } from "../hdl/rsc/decide/evictor.js";
import { flowHash } from "../hdl/rsc/decide/flow-hash.js";
import { joiner } from "../hdl/rsc/decide/joiner.js";
import { checksumVerifier } from "../hdl/rsc/parse/checksum-verifier.js";
import { classifier } from "../hdl/rsc/parse/classifier.js";
import { headerParser } from "../hdl/rsc/parse/header-parser.js";
import { ingress } from "../hdl/rsc/parse/ingress.js";
import { placed } from "./placed.js";

type Input = "accepted" | "admitted" | "parsed" | "sampled" | "classified" | "verified";
type Table = "hashed" | "lookup" | "entry" | "decide" | "decided";

/** When things are known about a frame, in cycles after its last beat was accepted. */
export type Timeline = Readonly<Record<Input | Table, number>>;

/** Reads the stages from a core that has been built. */
export function timelineOf(core: Module): Timeline {
  const { beat, frame } = placed(core, ingress).outputs;
  const [causes, joining] = [placed(core, evictor), placed(core, joiner)];
  return {
    accepted: stageOf(beat.valid),
    admitted: stageOf(frame.valid),
    parsed: stageOf(placed(core, headerParser).outputs.outline.valid),
    sampled: stageOf(causes.inputs.settingsChanged),
    classified: stageOf(placed(core, classifier).outputs.classified.is.looksUp),
    verified: stageOf(placed(core, checksumVerifier).outputs.checksums.tcpIsGood),
    hashed: stageOf(placed(core, flowHash).outputs.hash),
    lookup: stageOf(causes.outputs.closesAll),
    entry: stageOf(joining.inputs.found.valid),
    decide: stageOf(joining.outputs.opens),
    decided: stageOf(joining.outputs.decision.opened),
  };
}
