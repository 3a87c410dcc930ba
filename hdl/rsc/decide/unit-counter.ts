import { Gate, If, stageOf, type Module, type Value } from "../../lang/index.js";
import { readCycles, swapTable } from "../../lib/state-table.js";
import type { Plan } from "../plan.js";
import { reasonCode } from "../records.js";
import type { Verdict } from "../seam.js";

export type UnitCounterInputs = Pick<Verdict, "frame" | "swept"> & {
  readonly closedAll: Readonly<Record<"valid" | "reason", Value>>;
  readonly unitIsUdp: Value;
};

export function unitCounter(
  m: Module,
  plan: Plan,
  { frame, unitIsUdp, swept, closedAll }: UnitCounterInputs,
): Readonly<Record<"sweeps" | "openUnits" | "aborts", Value>> {
  m.describe("Counts the open units, to know how many close at once.", {
    sweeps: "How many units closed other than by the frame.",
    aborts: "How many of those are of TCP, and closed for lack of room (T3).",
    openUnits: "How many units are open.",
  });
  const count = (event: Value): Value => event.extend(plan.bits.units);
  /** The counts follow `wasEvicted`, in its stage. */
  const tally = (
    name: string,
    events: Record<"opens" | "closes", Value>,
    wasEvicted: Value,
  ): Readonly<Record<"sweeps" | "openUnits", Value>> => {
    const open = m.register(`open_${name}`, plan.bits.units, 0);
    const { opens, closes, all } = m.atWithReset(
      { ...m.wire(name, events), all: closedAll.valid },
      stageOf(wasEvicted),
    );
    const change = m.wire(`${name}_change`, count(opens).sub(count(closes)).sub(count(wasEvicted)));
    m.update(open, If(all, 0, open).add(change));
    return { openUnits: open, sweeps: m.wire(`swept_${name}`, If(all, open, count(wasEvicted))) };
  };
  const evictedIn = (stage: number): Value => m.atWithReset(swept.isEvicted, stage);
  const stage = stageOf(frame.opens);
  const all = tally("units", { opens: frame.opens, closes: frame.closesUnit }, evictedIn(stage + 1));

  const tallyTcp = (): Value => {
    const [{ isUdp }, style] = [frame.framing, plan.entryStyle];
    const known = stage + readCycles(style);
    const write = {
      enable: m.atWithReset(frame.opens, known - 1),
      ...m.at({ address: frame.entry, data: isUdp }, known - 1),
    };
    const sweptIsUdp = swapTable(m, "is_udp", { style, write, readAddress: swept.entry, collides: true });
    const events = { opens: frame.opens.andNot(isUdp), closes: frame.closesUnit.andNot(unitIsUdp) };
    return tally("tcp_units", events, evictedIn(known).andNot(sweptIsUdp)).sweeps;
  };
  const tcpSweeps = plan.udp ? tallyTcp() : all.sweeps;
  const isForRoom = m.wire(
    "is_for_room",
    If(closedAll.valid, closedAll.reason, swept.reason).eq(reasonCode("bufferShort")),
  );
  return { ...all, aborts: Gate(m.at(isForRoom, stageOf(tcpSweeps)), tcpSweeps) };
}
