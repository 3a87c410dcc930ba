// Rules at the borders between blocks. One proof asserts each, and another assumes it.
import { All, type Value } from "../hdl/lang/index.js";
import type { FlowTableInputs } from "../hdl/rsc/decide/flow-table.js";
import type { CoreHarness } from "./blocks.js";
import { ALWAYS, Implies } from "./harness.js";

/** Lookups are spaced, were parsed after the last reset, and alone ask for entries. */
export function lookupsAreOrderly(h: CoreHarness, { valid, wantsEntry }: FlowTableInputs["lookup"]): Value {
  const { stages } = h;
  const { lookupSpacing } = h.plan;
  return All(
    h.isSpaced(valid, lookupSpacing),
    Implies(valid, h.pastSinceReset(ALWAYS, stages.classified - stages.parsed)),
    Implies(wantsEntry, valid),
  );
}
