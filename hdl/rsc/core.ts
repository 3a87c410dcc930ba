import { Any, anyStage, inStage, Module, printVerilog, type Value, type VerilogFile } from "../lang/index.js";
import { registerFile } from "../lib/register-file.js";
import { placer } from "./block.js";
import { decide } from "./decide/index.js";
import { idleMonitor } from "./idle-monitor.js";
import type { CoreParams } from "./params.js";
import { parse } from "./parse/index.js";
import { ingress } from "./parse/ingress.js";
import { planOf, type Plan } from "./plan.js";
import { portsOf } from "./ports.js";
import type { SettingValues } from "./records.js";
import { COUNTERS, registerMap, type CounterName } from "./registers.js";
import { deliverStream } from "./stream/index.js";
import { TopPorts } from "./top-ports.js";

const COUNTER_STEP_BITS = 17;

/** A frame is parsed, decided and delivered. Only the delivery's room and status flow back. */
function connect(top: Module, plan: Plan, ports: TopPorts): void {
  const place = placer(top, plan);
  const room = top.forward("room", { canOpen: 1, isShort: 1, isExhausted: 1 });
  const back = top.forward("delivery", { isCongested: 1, fetch: 1 });
  const increments = top.forward(
    "count",
    Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, COUNTER_STEP_BITS])),
  );

  const axil = ports.read(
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
  const registers = top.child("registers", { axil, increments }, (m, inputs) =>
    registerFile(m, registerMap(plan), inputs),
  );
  const settings = registers.fields as SettingValues;
  const stream = inStage(ports.read("s_axis", "tdata", "tkeep", "tvalid", "tlast", "tuser", "tid"), 0);
  const { tready, beat, frame, dropped, fetchedData } = place("ingress", ingress, {
    stream,
    congested: back.isCongested,
    fetch: back.fetch,
  });

  const parsed = parse(top, plan, { beat, frame }, settings);
  const { flush } = ports.read("", "flush");
  const { verdict, ...decided } = decide(top, plan, {
    ...parsed,
    flush,
    settings,
    settingsChanged: registers.changed,
    room,
  });
  const { status, ...delivered } = deliverStream(top, plan, { verdict, fetchedData, ports });
  top.drive(room, delivered.room);
  top.drive(back, status);

  const isDropped = Any(dropped.forLength, dropped.forRoom);
  const { idle } = place("monitor", idleMonitor, {
    accepts: stream.tvalid.and(tready),
    starts: beat.valid.and(beat.first),
    ends: { dropped: isDropped, joined: verdict.frame.joins, left: status.frameLeft },
    isReading: status.isBusy,
  });
  const { events, frames, octets } = status.coalesced;
  const steps: Record<CounterName, readonly Value[]> = {
    coalesceEvents: [events],
    coalescedPkts: [frames, top.pipeWithReset("window_update_joined", decided.windowUpdateJoined)],
    coalescedOctets: [octets],
    aborts: top.pipeWithReset("aborts", decided.aborts),
    lengthDrops: [dropped.forLength],
    overflowDrops: [dropped.forRoom],
  };
  for (const [name, parts] of Object.entries(anyStage(steps))) {
    top.drive(
      increments[name],
      parts.map((part) => part.extend(COUNTER_STEP_BITS)).reduce((a, b) => a.add(b)),
    );
  }

  ports.drive("s_axis", { tready });
  ports.drive("s_axil", registers.axil);
  ports.drive("", { idle });
  top.expose("trace", { admitted: frame.valid, dropped: isDropped, ...decided.trace });
}

/** The whole core, as a module named `params.name` with the ports of `portsOf`. Proofs may shrink its plan. */
export function buildCore(params: CoreParams, plan: Plan = planOf(params)): Module {
  const top = new Module(params.name);
  top.description = `TCP receive segment coalescing: ${params.dataWidth} bits, ${params.flows} flows, ${params.bufferKib} KiB.`;
  connect(top, plan, new TopPorts(top, portsOf(plan)));
  return top;
}

export const coreVerilog = (params: CoreParams): VerilogFile[] => printVerilog(buildCore(params));
