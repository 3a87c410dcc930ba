import { All } from "../../hdl/lang/index.js";
import { evictor } from "../../hdl/rsc/decide/evictor.js";
import { HASH_BITS } from "../../hdl/rsc/decide/hash-taps.js";
import { flowTable } from "../../hdl/rsc/decide/flow-table.js";
import { openUnits } from "../../hdl/rsc/decide/open-units.js";
import { CoreHarness } from "../blocks.js";
import { checkCam } from "../cam.js";
import { lookupsAreOrderly } from "../contracts.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";

const MOST_FLOWS = 4;

/** Any segments, decisions, evictions and close-alls go in. */
function anyTraffic(h: CoreHarness): void {
  const { lookup, hash, mayDisplace } = h.portsOf(flowTable).inputs;
  const { inputs, outputs } = h.portsOf(openUnits);
  const { hiddenPorts, settingsChanged, room } = h.portsOf(evictor).inputs;
  h.cut("cause", { hiddenPorts, settingsChanged, room, eviction: inputs.eviction });
  const request = h.cut("table", { lookup, hash, mayDisplace }).lookup;
  const { opens, staysOpen } = h.cut("frame", { opens: inputs.opens, staysOpen: inputs.staysOpen });
  h.assume({
    lookupsAreOrderly: lookupsAreOrderly(h, request),
    opensInItsEntry: Implies(opens, h.pastSinceReset(h.lift(inputs.found.valid)), staysOpen),
    onlyUnitsStayOpen: Implies(staysOpen, opens.or(outputs.isOpen)),
  });
}

export const camProof: Proof = {
  name: "cam",
  claim:
    "A hash never has two open entries, finds the one that it has, and meets another's unit only to displace it. Each unit is handed on exactly once, and none outlives a change of a setting.",
  assumes: [
    "Lookups are as far apart as the shortest IP frame takes (axi-stream), and only they ask for entries.",
    "A frame opens a unit only in its own entry, and keeps open only what it opened or joined (comparator).",
  ],
  fault: {
    description: "The table forgets an entry that has a unit.",
    plant: (h) => h.override(h.portsOf(flowTable).inputs.open, (open) => open.and(1)),
  },
  setUp(params) {
    const flows = Math.min(params.flows, MOST_FLOWS);
    const h = new CoreHarness({ ...params, flows });
    anyTraffic(h);
    const { step } = checkCam(h, h.chosen("hash", HASH_BITS));
    const { isFollowed, wasOpen, open, swept, entries } = step;
    h.cover({
      tableIsFull: open.all(),
      backToBackHits: All(
        isFollowed,
        wasOpen,
        h.pastSinceReset(isFollowed.and(step.opened), h.plan.lookupSpacing),
      ),
      displaces: wasOpen.and(step.displaces),
      sweptEntryIsReused: step.opened.and(swept.and(entries).any()),
    });
    return {
      harness: h,
      method: { kind: "induction", depth: 2 * (h.stages.decided - h.stages.lookup) + 3 },
      reach: h.stages.decided + (flows + 2) * h.plan.lookupSpacing + 8,
      parameters: `this configuration, with flows = ${flows}`,
    };
  },
};
