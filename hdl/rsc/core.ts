import {
  Any,
  anyStage,
  Constant,
  If,
  inStage,
  mapBundle,
  Module,
  printVerilog,
  type Value,
  type VerilogFile,
} from "../lang/index.js";
import { AXI_LITE_REQUESTS } from "../lib/axi-lite.js";
import { registerFile, type RegisterFileInputs, type RegisterFileOutputs } from "../lib/register-file.js";
import { placer, type Block } from "./block.js";
import { decide } from "./decide/index.js";
import { idleMonitor } from "./idle-monitor.js";
import type { CoreParams } from "./params.js";
import { parse } from "./parse/index.js";
import { ingress } from "./parse/ingress.js";
import { planOf, type Plan } from "./plan.js";
import { portsOf } from "./ports.js";
import type { SettingValues } from "./records.js";
import { countersFor, registerMap, type CounterName, type UdpCounterName } from "./registers.js";
import type { Delivery } from "./seam.js";
import { deliverStream } from "./stream/index.js";
import { TopPorts } from "./top-ports.js";
import { virtioDelivery } from "./virtio/index.js";

/** The width of what a counter can grow by in one cycle. */
function stepBits(plan: Plan, counter: string): number {
  const { frameBytes, unitBytes, units } = plan.bits;
  const wide = {
    coalescedPkts: unitBytes,
    coalescedOctets: unitBytes,
    udpCoalescedPkts: unitBytes,
    udpCoalescedOctets: unitBytes,
    aborts: units + 2,
    receiveBytes: frameBytes,
    transmitBytes: frameBytes,
  };
  return wide[counter as keyof typeof wide] ?? 2;
}

function deliveryOf(top: Module, plan: Plan): Delivery {
  if (plan.delivery === "virtio") return virtioDelivery(top, plan);
  return {
    fetchBits: 1,
    readsAnyBeat: false,
    statuses: {},
    permit: (settings) => settings,
    deliver: (inputs) => ({
      ...deliverStream(top, plan, inputs),
      counts: { coalescedPkts: top.pipeWithReset("window_update_joined", inputs.windowUpdateJoined) },
    }),
  };
}

export const coreRegisters: Block<RegisterFileInputs, RegisterFileOutputs> = (m, plan, inputs) =>
  registerFile(m, registerMap(plan), inputs);

/** A frame is parsed, decided and delivered. Only the delivery's room and status flow back. */
function connect(top: Module, plan: Plan, ports: TopPorts): void {
  const place = placer(top, plan);
  const { fetchBits, readsAnyBeat, statuses, permit, deliver } = deliveryOf(top, plan);
  const room = top.forward("room", { canOpen: 1, isShort: 1, isExhausted: 1 });
  const back = top.forward("delivery", { isCongested: 1, fetch: fetchBits });
  const chosenBeat = readsAnyBeat ? { beatAddress: top.forward("beat_address", fetchBits) } : {};
  const increments = top.forward(
    "count",
    Object.fromEntries(Object.keys(countersFor(plan)).map((name) => [name, stepBits(plan, name)])),
  );

  const axil = ports.read("s_axil", ...AXI_LITE_REQUESTS);
  const registers = place("registers", coreRegisters, { axil, increments, statuses });
  const permitted = permit(registers);
  const settings = permitted.fields as SettingValues;
  const stream = inStage(ports.read("s_axis", "tdata", "tkeep", "tvalid", "tlast", "tuser", "tid"), 0);
  const { tready, beat, frame, dropped, fetchedData, isHalfFull } = place("ingress", ingress, {
    stream,
    congested: back.isCongested,
    fetch: back.fetch,
    ...chosenBeat,
  });

  const { flow, ...parsed } = parse(top, plan, { beat, frame }, settings);
  const { flush } = ports.read("", "flush");
  const { verdict, windowUpdateJoined, ...decided } = decide(top, plan, {
    ...parsed,
    flush,
    settings,
    settingsChanged: permitted.changed,
    room,
  });
  const {
    status,
    counts = {},
    ...delivered
  } = deliver({ verdict, flow, windowUpdateJoined, isHalfFull, fetchedData, ports });
  top.drive(room, delivered.room);
  top.drive(back, status);
  if (chosenBeat.beatAddress && delivered.beatAddress)
    top.drive(chosenBeat.beatAddress, delivered.beatAddress);

  const isDropped = Any(dropped.forLength, dropped.forRoom);
  const { idle } = place("monitor", idleMonitor, {
    accepts: stream.tvalid.and(tready),
    starts: beat.valid.and(beat.first),
    ends: { dropped: isDropped, joined: verdict.frame.joins, left: status.frameLeft },
    isReading: status.isBusy,
  });
  const { isUdp, ...coalesced } = status.coalesced;
  const only = (name: string, isOfKind: Value): typeof coalesced =>
    top.pipeWithReset(
      name,
      mapBundle(coalesced, "", (step) => If(isOfKind, step, 0)),
    );
  const [tcp, udp] = plan.udp
    ? [only("tcp_step", isUdp.not()), only("udp_step", isUdp)]
    : [coalesced, coalesced];
  const steps: Record<CounterName | UdpCounterName, readonly Value[]> = {
    coalesceEvents: [tcp.events],
    coalescedPkts: [tcp.frames],
    coalescedOctets: [tcp.octets],
    udpCoalesceEvents: [udp.events],
    udpCoalescedPkts: [udp.frames],
    udpCoalescedOctets: [udp.octets],
    aborts: top.pipeWithReset("aborts", decided.aborts),
    lengthDrops: [dropped.forLength],
    overflowDrops: [dropped.forRoom],
  };
  for (const [name, increment] of Object.entries(increments)) {
    const parts = anyStage([steps[name as keyof typeof steps] ?? [], counts[name] ?? []].flat());
    top.drive(
      increment,
      parts.reduce((sum, part) => sum.add(part.extend(increment.width)), Constant(0n, increment.width)),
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
  const room =
    params.delivery === "virtio" ? `virtio-net over ${params.transport}` : `${params.bufferKib} KiB`;
  top.description = `TCP receive segment coalescing: ${params.dataWidth} bits, ${params.flows} flows, ${room}.`;
  connect(top, plan, new TopPorts(top, portsOf(plan)));
  return top;
}

export const coreVerilog = (params: CoreParams): VerilogFile[] => printVerilog(buildCore(params));
