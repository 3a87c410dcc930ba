import {
  Any,
  Constant,
  Module,
  printVerilog,
  snakeCase,
  type Value,
  type VerilogFile,
} from "../lang/index.js";
import { registerFile, type AxiLiteRequests } from "../lib/register-file.js";
import { placer } from "./block.js";
import { decisionPath } from "./decide/index.js";
import { idleMonitor } from "./idle-monitor.js";
import { ingress, type AxiStream } from "./parse/ingress.js";
import type { CoreParams } from "./params.js";
import { planOf, type Plan } from "./plan.js";
import { portsOf } from "./ports.js";
import type { SettingValues } from "./records.js";
import { COUNTERS, registerMap, type CounterName } from "./registers.js";
import { storagePath } from "./stream/index.js";

type Ports = Readonly<Record<string, Value>>;

const COUNTER_STEP_BITS = 17;

/** Declares the described ports. Outputs are wires, for the core to drive. */
function declarePorts(top: Module, plan: Plan): Ports {
  const ports = portsOf(plan).filter(({ name }) => name !== "clk" && name !== "rst");
  return Object.fromEntries(
    ports.map(({ name, direction, width }) => [
      name,
      direction === "input" ? top.input(name, width) : top.output(name, top.forward(name, width)),
    ]),
  );
}

function connect(top: Module, plan: Plan, ports: Ports): void {
  const inputs = <K extends string>(prefix: string, ...names: K[]): Record<K, Value> =>
    Object.fromEntries(names.map((name) => [name, ports[`${prefix}_${name}`] ?? Constant(0n, 0)])) as Record<
      K,
      Value
    >;
  const outputs = (prefix: string, values: Ports): void => {
    for (const [name, value] of Object.entries(values)) {
      const port = ports[prefix + snakeCase(name)];
      if (port) top.drive(port, value.extend(port.width));
    }
  };
  const place = placer(top, plan);
  const back = top.forward("feedback", {
    congested: 1,
    fetch: 1,
    jobDone: 1,
    freedSlot: { valid: 1, payload: plan.bits.slot },
  });
  const increments = top.forward(
    "count",
    Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, COUNTER_STEP_BITS])),
  );

  const axil: AxiLiteRequests = inputs(
    "s_axil",
    "awaddr",
    "awvalid",
    "wdata",
    "wstrb",
    "wvalid",
    "bready",
    "araddr",
    "arvalid",
    "rready",
  );
  const registers = top.child("registers", { axil, increments }, (m, ports) =>
    registerFile(m, registerMap(plan), ports),
  );
  const stream: AxiStream = inputs("s_axis", "tdata", "tkeep", "tvalid", "tlast", "tuser", "tid");
  const { tready, beat, frame, dropped, fetchedData } = place("ingress", ingress, {
    stream,
    congested: back.congested,
    fetch: back.fetch,
  });
  const decided = decisionPath(top, plan, {
    beat,
    frame,
    flush: ports.flush,
    settings: registers.fields as SettingValues,
    settingsChanged: registers.changed,
    jobDone: back.jobDone,
    freedSlot: back.freedSlot,
  });
  const stored = storagePath(top, plan, {
    orders: decided.orders,
    frameData: fetchedData,
    tready: ports.m_axis_tready,
  });

  // Out of slots, segments leave alone. If that is the sink's doing, waiting for it is the better choice.
  const waitsForSlots =
    plan.ingress === "stall" ? decided.slotsRunLow.and(stored.output.sinkIsSlow) : Constant(0n, 1);
  top.drive(back, { ...stored, congested: decided.jobsRunHigh.or(waitsForSlots) });

  const isDropped = Any(dropped.forLength, dropped.forRoom);
  const { idle } = place("monitor", idleMonitor, {
    accepts: stream.tvalid.and(tready),
    starts: beat.valid.and(beat.first),
    ends: { dropped: isDropped, joined: decided.trace.joined, left: stored.output.frameLeft },
    isReading: stored.isReading,
  });
  const { events, frames, octets } = stored.coalesced;
  const steps: Record<CounterName, readonly Value[]> = {
    coalesceEvents: [events],
    coalescedPkts: [frames, top.pipeWithReset("window_update_joined", decided.windowUpdateJoined)],
    coalescedOctets: [octets],
    aborts: top.pipeWithReset("aborts", decided.aborts),
    lengthDrops: [dropped.forLength],
    overflowDrops: [dropped.forRoom],
  };
  for (const [name, parts] of Object.entries(steps)) {
    top.drive(
      increments[name],
      parts.map((part) => part.extend(COUNTER_STEP_BITS)).reduce((a, b) => a.add(b)),
    );
  }

  const {
    valid,
    payload: {
      data,
      keep,
      last,
      meta: { user, id, ...meta },
    },
  } = stored.output.head;
  outputs("s_axis_", { tready });
  outputs("m_axis_", { tdata: data, tkeep: keep, tvalid: valid, tlast: last, tuser: user, tid: id });
  outputs("m_meta_", meta);
  outputs("s_axil_", registers.axil);
  outputs("", { idle });
  top.expose("trace", { admitted: frame.valid, dropped: isDropped, ...decided.trace });
}

/** The whole core, as a module named `params.name` with the ports of `portsOf`. Proofs may shrink its plan. */
export function buildCore(params: CoreParams, plan: Plan = planOf(params)): Module {
  const top = new Module(params.name);
  top.description = `TCP receive segment coalescing: ${params.dataWidth} bits, ${params.flows} flows, ${params.bufferKib} KiB.`;
  connect(top, plan, declarePorts(top, plan));
  return top;
}

export const coreVerilog = (params: CoreParams): VerilogFile[] => printVerilog(buildCore(params));
