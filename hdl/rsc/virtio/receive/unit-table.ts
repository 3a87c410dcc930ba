import { If, Probe, selfStarting, type Flow, type Module, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import type { Summary, Unit } from "./shape.js";

export type UnitTableInputs = {
  /** Whose summary to read, and whose words to write. */
  readonly entry: Value;
  readonly nextEntry: Value;
  readonly stored: Flow<Unit>;
  readonly joined: Flow<Summary>;
};

export type UnitTableOutputs = {
  readonly nextUnit: Unit;
  readonly summary: Summary;
  readonly isReady: Value;
};

/** The entries below `cleared` have been marked as closed. */
export const unitTableProbe = new Probe<{ readonly cleared: Value }>("the unit table");

export function unitTable(m: Module, plan: Plan, inputs: UnitTableInputs): UnitTableOutputs {
  m.describe("Keeps the buffers and the new header fields of each open unit.", {
    nextUnit: "The word of the next entry, a cycle later.",
    summary: "The summary of the entry, a cycle later.",
    isReady: "Every entry has been marked as closed since reset.",
  });
  const { entry, stored, joined } = inputs;
  const isReady = m.register("is_ready", 1, 0);
  const cleared = m.register("cleared", entry.width, 0);
  selfStarting.offer(m, cleared);
  m.when(isReady.not(), () => m.set([cleared, isReady], [cleared.add(1), cleared.eq(plan.flows - 1)]));
  unitTableProbe.offer(m, { cleared });

  const style = plan.entryStyle;
  const unit = { ...stored.payload, isOpen: stored.payload.isOpen.and(isReady) };
  return {
    isReady,
    nextUnit: m.ram("units", {
      style,
      write: { enable: stored.valid.or(isReady.not()), address: If(isReady, entry, cleared), data: unit },
      read: { address: inputs.nextEntry },
    }),
    summary: m.ram("summaries", {
      style,
      write: { enable: joined.valid, address: entry, data: joined.payload },
      read: { address: entry },
    }),
  };
}
