// What a virtio core is held to. The round robin is for any core with room for it, the others for the nic presets.
import type { Config } from "../../hdl/rsc/config.js";
import type { PresetName } from "../../hdl/rsc/params.js";
import type { HostRows, WireRow } from "./host-bench.js";
import { fullFrames, roundRobin } from "./host-workloads.js";
import type { Target } from "./targets.js";
import { MIDDLE_FRAME } from "./transmit-rate.js";
import { FULL_FRAME, SHORTEST_FRAME } from "./workload.js";

const LEAST_RATIO = 40;
/** The first and last frames of a trial blur a rate by this share. */
const WHOLE_WIRE = 0.995;

/** The frame length from which a preset must keep up with the wire, and its rate with the shortest frames. */
type Rate = { readonly wireFrom: number; readonly shortestMpps?: number };

const PROMISES: Partial<Record<PresetName, Readonly<Record<"receive" | "transmit", Rate>>>> = {
  "nic-10g": { receive: { wireFrom: SHORTEST_FRAME }, transmit: { wireFrom: MIDDLE_FRAME } },
  "nic-100g": {
    receive: { wireFrom: MIDDLE_FRAME, shortestMpps: 105 },
    transmit: { wireFrom: FULL_FRAME, shortestMpps: 30 },
  },
};

function ratio(name: Target["name"], row: WireRow): Target {
  const finding =
    `${row.name}: ${row.ratio.toFixed(1)} to 1, with no loss up to ${row.losslessGbps.toFixed(1)} Gb/s; ` +
    `the target is ${LEAST_RATIO} to 1 on a full wire.`;
  return { name, met: row.losslessShare === 1 && row.ratio >= LEAST_RATIO, finding };
}

function noLoss({ workloads, lengths }: HostRows, from: number): Target {
  const rows = [...workloads, ...lengths].filter(({ frameBytes = from }) => frameBytes >= from);
  const lossy = rows.filter(({ losslessShare }) => losslessShare < 1);
  const finding =
    lossy.length === 0
      ? `No loss on a full wire in ${rows.length} workloads: from ${from} bytes on, IMIX, and half ACKs.`
      : `Loss on a full wire in ${lossy.length} of ${rows.length} workloads from ${from} bytes on, the first being "${lossy[0].name}".`;
  return { name: "noLoss", met: lossy.length === 0, finding };
}

function shortestFrames({ lengths }: HostRows, mpps: number): Target {
  const rates = lengths
    .filter(({ frameBytes }) => frameBytes === SHORTEST_FRAME)
    .map((row) => row.losslessMpps);
  const least = Math.min(...rates);
  const finding = `${SHORTEST_FRAME}-byte frames with no loss: ${least.toFixed(1)} Mpps; the target is ${mpps}.`;
  return { name: "shortestFrames", met: least >= mpps, finding };
}

function fillsWire({ transmit }: HostRows, from: number): Target {
  const rows = transmit.filter(({ frameBytes }) => frameBytes >= from);
  const slow = rows.filter(({ wireShare }) => wireShare < WHOLE_WIRE);
  const finding =
    slow.length === 0
      ? `Transmitting fills the wire in ${rows.length} workloads, from ${from} bytes on.`
      : `Transmitting does not fill the wire in ${slow.length} of ${rows.length} workloads from ${from} bytes on, the first being "${slow[0].name}".`;
  return { name: "transmit", met: slow.length === 0, finding };
}

function shortestTransmit({ transmit }: HostRows, { clockMhz }: Config, mpps: number): Target {
  const rows = transmit.filter(({ frameBytes }) => frameBytes === SHORTEST_FRAME);
  const least = clockMhz / Math.max(...rows.map(({ cyclesPerFrame }) => cyclesPerFrame));
  const finding = `Transmitting ${SHORTEST_FRAME}-byte frames: at least ${least.toFixed(1)} Mpps; the target is ${mpps}.`;
  return { name: "shortestTransmit", met: least >= mpps, finding };
}

function bothWays(
  { name, losslessShare, losslessGbps, transmitShare = 0 }: WireRow,
  { linkGbps }: Config,
): Target {
  const finding =
    `${name}: ${losslessGbps.toFixed(1)} Gb/s in with no loss and ${(transmitShare * linkGbps).toFixed(1)} out; ` +
    "the target is the whole wire each way.";
  return { name: "bothWays", met: losslessShare === 1 && transmitShare >= WHOLE_WIRE, finding };
}

/** For all rows of a bench. The first is the round robin with Linux's buffers. */
export function hostTargets(config: Config, rows: HostRows): Target[] {
  const rowOf = ({ name }: { name: string }): WireRow =>
    rows.workloads.find((row) => row.name === name) as WireRow;
  const linux = ratio("roundRobin", rowOf(roundRobin(config, "linux")));
  const promise = PROMISES[config.preset];
  if (!promise) return [linux];
  const { receive, transmit } = promise;
  return [
    linux,
    ratio("windowsRoundRobin", rowOf(roundRobin(config, "windows"))),
    noLoss(rows, receive.wireFrom),
    ...(receive.shortestMpps ? [shortestFrames(rows, receive.shortestMpps)] : []),
    fillsWire(rows, transmit.wireFrom),
    ...(transmit.shortestMpps ? [shortestTransmit(rows, config, transmit.shortestMpps)] : []),
    ...[fullFrames(false, 2), fullFrames(true, 1)].map((workload) => bothWays(rowOf(workload), config)),
  ];
}
