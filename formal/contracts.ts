// Rules at the borders between blocks. One proof asserts each, and another assumes it.
import { All, Any, leavesOf, range, type Value } from "../hdl/lang/index.js";
import type { Decision } from "../hdl/rsc/decide/joiner.js";
import type { FlowTableInputs } from "../hdl/rsc/decide/flow-table.js";
import { tunnelSpacing } from "../hdl/rsc/parse/frame.js";
import type { ParserOutputs } from "../hdl/rsc/parse/header-parser.js";
import type { CoreHarness } from "./blocks.js";
import { ALWAYS, Implies } from "./harness.js";

/** `keep` is packed low, and partial only in a last beat. */
export const isPacked = (keep: Value, last: Value): Value =>
  All(keep.and(keep.add(1)).eq(0), last.or(keep.all()));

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

/** Frames are spaced as the shortest of their kind takes, and each field stays for as many stages as it claims. */
export function parsedFramesAreApart(h: CoreHarness, { hasHeader, header, tunnel }: ParserOutputs): Value {
  const sinceHeader = [hasHeader];
  const frameIsIn = (stage: number): Value =>
    (sinceHeader[stage - h.stagesOf(hasHeader).first] ??= h.pastSinceReset(frameIsIn(stage - 1)));
  const holds = (field: Value): Value => {
    const { first, last } = h.stagesOf(field);
    if (first === last) return ALWAYS;
    return Implies(
      Any(...range(last - first).map((step) => frameIsIn(first + 1 + step))),
      field.eq(h.past(field)),
    );
  };
  return All(
    h.isSpaced(hasHeader, h.plan.lookupSpacing),
    tunnel ? h.isSpaced(tunnel.valid, tunnelSpacing(h.plan)) : ALWAYS,
    ...[...leavesOf([header, tunnel?.wrapping ?? []]).values()].map(holds),
  );
}

/** A narrow core keeps a decided frame's fields in registers that only the next frame with a header loads. */
export function decidedFramesAreKept(h: CoreHarness, decision: Decision, hasHeader: Value): Value {
  const updates = decision.joined.or(decision.opened);
  const isRecent = range(h.plan.lookupSpacing - 1).map((age) => h.pastSinceReset(updates, age + 1));
  return All(Implies(updates, hasHeader), Implies(hasHeader, Any(...isRecent).not()));
}
