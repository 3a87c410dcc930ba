import type { Value } from "../hdl/lang/index.js";
import { evictor } from "../hdl/rsc/decide/evictor.js";
import { flowTable } from "../hdl/rsc/decide/flow-table.js";
import { joiner } from "../hdl/rsc/decide/joiner.js";
import { openUnits } from "../hdl/rsc/decide/open-units.js";
import { classifier } from "../hdl/rsc/parse/classifier.js";
import { headerParser } from "../hdl/rsc/parse/header-parser.js";
import { ingress } from "../hdl/rsc/parse/ingress.js";
import type { CoreHarness } from "./blocks.js";
import { lookupsAreOrderly, parsedFramesAreApart } from "./contracts.js";

/** Any beats, settings, checksums, evictions and answers from the delivery go in, and the hash is any. Returns that hash. */
export function anyFrames(h: CoreHarness): Value {
  const { beat, frame } = h.portsOf(ingress).outputs;
  const parser = h.portsOf(headerParser);
  const classified = h.portsOf(classifier);
  const { hash, mayDisplace, lookup } = h.portsOf(flowTable).inputs;
  const { checksums, canOpen } = h.portsOf(joiner).inputs;
  const { settingsChanged, room } = h.portsOf(evictor).inputs;
  const { eviction } = h.portsOf(openUnits).inputs;
  h.replace(classified.inputs.settings, h.cut("parser", { settings: parser.inputs.settings }).settings);
  h.assume({ parsedFramesAreApart: parsedFramesAreApart(h, parser.outputs) });
  h.assert({ lookupsAreOrderly: lookupsAreOrderly(h, h.lift(lookup)) });
  return h.cut("input", {
    beat,
    frame,
    hash,
    mayDisplace,
    checksums,
    canOpen,
    settingsChanged,
    room,
    eviction,
  }).hash;
}
