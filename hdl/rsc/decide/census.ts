import { Any, Gate, If, type Module, type Value } from "../../lang/index.js";
import type { Plan } from "../plan.js";
import { reasonCode } from "../records.js";
import type { Verdict } from "../seam.js";

export type CensusInputs = Pick<Verdict, "frame" | "swept"> & {
  readonly closedAll: Readonly<Record<"valid" | "reason", Value>>;
  readonly unitIsUdp: Value;
};

export function census(
  m: Module,
  plan: Plan,
  { frame, unitIsUdp, swept, closedAll }: CensusInputs,
): Readonly<Record<"sweeps" | "openUnits" | "aborts", Value>> {
  m.describe("Counts the open units, to know how many close at once.", {
    sweeps: "How many units closed other than by the frame.",
    aborts: "How many of those are of TCP, and closed for lack of room (T3).",
    openUnits: "How many units are open.",
  });
  const was = m.pipeWithReset("was", { evicted: swept.isEvicted, allClosed: closedAll.valid });
  const count = (event: Value): Value => event.extend(plan.bits.units);
  const tally = (
    name: string,
    opens: Value,
    closes: Value,
    wasEvicted: Value,
  ): Readonly<Record<"sweeps" | "openUnits", Value>> => {
    const open = m.register(`open_${name}`, plan.bits.units, 0);
    const { opened, closed } = m.pipeWithReset(name, { opened: opens, closed: closes });
    const change = m.wire(`${name}_change`, count(opened).sub(count(closed)).sub(count(wasEvicted)));
    m.update(open, If(was.allClosed, 0, open).add(change));
    return { openUnits: open, sweeps: m.wire(`swept_${name}`, If(was.allClosed, open, count(wasEvicted))) };
  };
  const all = tally("units", frame.opens, frame.closesUnit, was.evicted);

  const { isUdp } = frame.framing;
  const write = { enable: frame.opens, address: frame.entry, data: isUdp };
  const sweptIsUdp = m.ram("is_udp", { style: "distributed", write, read: { address: swept.entry } });
  const tcp = plan.udp
    ? tally(
        "tcp_units",
        frame.opens.andNot(isUdp),
        frame.closesUnit.andNot(unitIsUdp),
        was.evicted.andNot(sweptIsUdp),
      )
    : all;
  const cause = m.pipe("cause", If(closedAll.valid, closedAll.reason, swept.reason));
  return {
    ...all,
    aborts: Gate(Any(cause.eq(reasonCode("tableFull")), cause.eq(reasonCode("bufferShort"))), tcp.sweeps),
  };
}
