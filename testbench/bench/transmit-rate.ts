// How fast a virtio core sends.
import type { Config } from "../../hdl/rsc/config.js";
import { simulate, type HostProfile, type Step } from "../sim/index.js";
import { DEFAULT_SEGMENT, headerBytes } from "../packets/index.js";
import { BRIDGE } from "../sim/virtio/drivers.js";
import { segmentationRequest } from "../traffic/transmit-traffic.js";
import { wireCyclesOf } from "./wire-rate.js";
import type { TrialConditions } from "./wire-trial.js";
import { FULL_FRAME, JUMBO_FRAME, SHORTEST_FRAME, STEADY_BUFFERS, times } from "./workload.js";

export const MIDDLE_FRAME = 256;
const FEWEST_BUFFERS = 16;
/** Long frames take fewer buffers, and at most this many times a trial's cycles. */
const LONGEST_TRIAL = 4;
/** Meanwhile the device fetches its first receive buffers, which takes all the reads that a bridge allows. */
const START_UP_CYCLES = 20_000;
/** The most full frames that one IP packet holds. */
const SEGMENTS = 44;
/** Linux's longest chain. */
const MOST_DESCRIPTORS = 19;

export interface TransmitRate {
  readonly name: string;
  /** On the wire. */
  readonly frameBytes: number;
  readonly descriptors: number;
  readonly cyclesPerFrame: number;
  readonly wireShare: number;
}

export interface TransmitWorkload extends Pick<TransmitRate, "name" | "frameBytes" | "descriptors"> {
  readonly host: HostProfile;
  /** The frames that the core makes of each buffer. */
  readonly segments: number;
}

function workload(
  frameBytes: number,
  descriptors: number,
  { isIndirect = false, isBridged = false, segments = 1 } = {},
): TransmitWorkload {
  const name = [
    `transmit ${segments > 1 ? "64 KiB as " : ""}${frameBytes} B`,
    `${descriptors} descriptor${descriptors > 1 ? "s" : ""}`,
    ...(isIndirect ? ["indirect"] : []),
    ...(isBridged ? ["bridge"] : []),
  ].join(", ");
  const host: HostProfile = {
    ...(isBridged && BRIDGE),
    transmitPieces: descriptors,
    indirect: isIndirect ? "chains" : "never",
  };
  return { name, frameBytes, descriptors, host, segments };
}

export function transmitWorkloads({ maxFrame, transmitOffloads }: Config): TransmitWorkload[] {
  const chained = (frameBytes: number, descriptors: number, segments = 1): TransmitWorkload[] =>
    [false, true].map((isIndirect) => workload(frameBytes, descriptors, { isIndirect, segments }));
  return [
    ...[SHORTEST_FRAME, MIDDLE_FRAME, FULL_FRAME].flatMap((bytes) => [
      workload(bytes, 1),
      ...chained(bytes, 2),
    ]),
    ...chained(FULL_FRAME, 3),
    workload(FULL_FRAME, 1, { isBridged: true }),
    ...[1, 2].map((descriptors) => workload(JUMBO_FRAME, descriptors)),
    ...(transmitOffloads === "segmentation"
      ? [workload(FULL_FRAME, 1, { segments: SEGMENTS }), ...chained(FULL_FRAME, MOST_DESCRIPTORS, SEGMENTS)]
      : []),
  ].filter(({ frameBytes }) => frameBytes <= maxFrame);
}

function bufferOf({ frameBytes, segments }: TransmitWorkload): Step {
  if (segments === 1) return { kind: "transmit", bytes: new Uint8Array(frameBytes) };
  const size = frameBytes - headerBytes(DEFAULT_SEGMENT);
  const segment = { ...DEFAULT_SEGMENT, payload: new Uint8Array(segments * size) };
  return { kind: "transmit", ...segmentationRequest(segment, size) };
}

/** The driver keeps one queue full, and the MAC takes frames at the wire's pace. */
export async function measureTransmit(
  { config, host, cycles }: TrialConditions,
  sent: TransmitWorkload,
): Promise<TransmitRate> {
  const { name, frameBytes, descriptors, segments } = sent;
  const wireCycles = wireCyclesOf(config, frameBytes);
  const fitting = Math.ceil((LONGEST_TRIAL * cycles) / wireCycles / segments);
  const buffers = Math.max(FEWEST_BUFFERS, Math.min(STEADY_BUFFERS, fitting));
  const step = bufferOf(sent);
  const run = await simulate(
    config,
    [{ kind: "wait", cycles: START_UP_CYCLES }, ...times(buffers, () => step)],
    { host: { ...host, ...sent.host, pacesMac: true } },
  );
  const cyclesPerFrame = (run.host?.transmitCycles ?? 0) / (buffers * segments - 1);
  return {
    name,
    frameBytes,
    descriptors,
    cyclesPerFrame,
    wireShare: Math.min(1, wireCycles / cyclesPerFrame),
  };
}
