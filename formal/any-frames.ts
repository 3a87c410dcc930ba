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
  const { beat, frame } = h.block("ingress", ingress).outputs;
  const parser = h.block("parser", headerParser);
  const classified = h.block("classifier", classifier);
  const { hash, mayDisplace, lookup } = h.block("flow_table", flowTable).inputs;
  const { checksums, canOpen } = h.block("joiner", joiner).inputs;
  const { settingsChanged, room } = h.block("evictor", evictor).inputs;
  const { eviction } = h.block("open_units", openUnits).inputs;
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
