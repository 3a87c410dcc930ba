import { Any, Gate, If, type Module, type Value } from "../../lang/index.js";
import type { Plan } from "../plan.js";
import { reasonCode } from "../records.js";
import type { Verdict } from "../seam.js";

export type CensusInputs = Pick<Verdict, "frame" | "swept"> & {
  readonly closedAll: Readonly<Record<"valid" | "reason", Value>>;
};

export function census(
  m: Module,
  plan: Plan,
  { frame, swept, closedAll }: CensusInputs,
): Readonly<Record<"sweeps" | "openUnits" | "aborts", Value>> {
  m.describe("Counts the open units, to know how many close at once.", {
    sweeps: "How many units closed other than by the frame.",
    openUnits: "How many are open.",
    aborts: "How many of those closed for lack of room (T3).",
  });
  const was = m.pipeWithReset("was", { evicted: swept.isEvicted, allClosed: closedAll.valid });
  const openUnits = m.register("open_units", plan.bits.units, 0);
  const count = (event: Value): Value => event.extend(openUnits.width);
  const change = m.pipeWithReset(
    "change",
    count(frame.opens).sub(count(frame.closesUnit)).sub(count(swept.isEvicted)),
  );
  m.update(openUnits, If(was.allClosed, change, openUnits.add(change)));
  const sweeps = m.wire("sweeps", If(was.allClosed, openUnits, count(was.evicted)));
  const cause = m.pipe("cause", If(closedAll.valid, closedAll.reason, swept.reason));
  return {
    sweeps,
    openUnits,
    aborts: Gate(Any(cause.eq(reasonCode("tableFull")), cause.eq(reasonCode("bufferShort"))), sweeps),
  };
}
